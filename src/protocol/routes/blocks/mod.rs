//! Writes to the largest blocks of neighbouring values, at which the user points with shares of its own. It is
//! our own addition to the paper. Start at `route.rs`.

pub(crate) mod route;
pub(crate) mod shape;
mod sums;
