//! A user, as far as the algebra knows it.

use crate::ids::SubmodelId;
use crate::protocol::layout::geometry::Layout;
use crate::protocol::routes::rows::seats::Seats;
use crate::streams::Entropy;

/// One user at one part. `read.rs` and `write.rs` have what it does.
#[derive(Clone, Copy)]
pub(crate) struct Client<'a> {
    pub layout: &'a Layout,
    pub submodel: SubmodelId,
    /// Only at a table, where they take the place of the submodel.
    pub seats: Option<&'a Seats>,
    pub entropy: &'a dyn Entropy,
}
