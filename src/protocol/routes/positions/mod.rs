//! Accesses at disguised positions.

pub(crate) mod disguise;
pub(crate) mod downlink;
pub(crate) mod sums;
