//! The ways in which an access reaches stored places.

pub(super) mod batch;
pub(super) mod positions;
pub(super) mod rows;
pub(super) mod stretches;
