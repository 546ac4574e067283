//! A user's side of an access. Start at `read.rs`.

pub(super) mod client;
pub(super) mod query;
pub(super) mod read;
pub(super) mod write;
