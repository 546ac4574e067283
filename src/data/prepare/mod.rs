//! From rows as they were read to users' examples. Start at `numeric.rs`.

pub(super) mod copies;
pub(super) mod curvature;
mod hold_out;
pub(super) mod labels;
mod lots;
pub(super) mod numeric;
pub(super) mod partition;
pub(super) mod scaling;
pub(super) mod skew;
pub(super) mod split;
pub(super) mod vocabulary;
