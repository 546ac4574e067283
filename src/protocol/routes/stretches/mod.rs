//! Accesses along a whole submodel.

pub(crate) mod stretch;
pub(crate) mod sums;
