//! A database on the network. Start at `actor.rs`; its state is a `protocol::Database`.

pub(super) mod actor;
pub(super) mod dealing;
pub(super) mod repair;
