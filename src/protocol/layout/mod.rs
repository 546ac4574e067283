//! What is public about a part and about an access to it. Start at `geometry.rs`.

pub(super) mod agreement;
pub(super) mod bundle;
pub(super) mod cost;
pub(super) mod geometry;
pub(super) mod groups;
pub(super) mod order;
