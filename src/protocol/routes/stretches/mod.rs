//! Accesses along a whole submodel: section 2 of the paper, and section 4 where they are thinned.
//! Start at `route.rs`.

pub(crate) mod route;
pub(crate) mod stretch;
pub(crate) mod sums;
pub(crate) mod thinning;
