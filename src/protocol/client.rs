//! A user, as far as the algebra knows it.

use super::layout::Layout;
use crate::ids::SubmodelId;
use crate::streams::Entropy;

/// One user at one part. `read.rs` and `write.rs` have what it does.
#[derive(Clone, Copy)]
pub(crate) struct Client<'a> {
    pub layout: &'a Layout,
    pub submodel: SubmodelId,
    pub entropy: &'a dyn Entropy,
}
