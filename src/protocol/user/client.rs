//! A user, as far as the algebra knows it.

use crate::ids::Access;
use crate::protocol::algebra::sharing::Shares;
use crate::protocol::layout::agreement::Agreement;
use crate::protocol::routes::approach::Approach;
use crate::protocol::routes::positions::disguise::Permutation;
use crate::protocol::routes::target::Target;
use crate::protocol::schemes::stored_part::StoredPart;
use crate::streams::Entropy;

/// One user at one part. `read.rs` and `write.rs` have what it does.
#[derive(Clone, Copy)]
pub(crate) struct Client<'a> {
    pub part: &'a StoredPart,
    pub target: &'a Target,
    /// Where positions travel.
    pub disguise: Option<&'a Permutation>,
    pub entropy: &'a dyn Entropy,
}

impl<'a> Client<'a> {
    pub(crate) fn approach(self, agreement: &'a Agreement, access: Access) -> Approach<'a> {
        let Self { target, disguise, entropy, .. } = self;
        Approach { agreement, access, target, disguise, entropy }
    }

    /// For every database.
    pub(crate) fn pointers(self, access: Access) -> Vec<Shares> {
        self.target.share_pointer(&self.part.layout, access, self.entropy)
    }
}
