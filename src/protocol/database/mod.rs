//! A database as a plain struct. Start at `step.rs`.

pub(super) mod commit;
pub(super) mod dealing;
pub(super) mod pending;
pub(super) mod piece;
pub(super) mod repair;
pub(super) mod state;
pub(super) mod step;
pub(super) mod store;
