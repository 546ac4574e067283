//! Samples users, opens and closes the phases of a round, and decides what commits. It sees no share
//! and no secret. Start at `round.rs`.

pub(super) mod actor;
pub(super) mod calls;
pub(super) mod checks;
pub(super) mod cohorts;
pub(super) mod dealing;
mod decisions;
pub(super) mod forecast;
pub(super) mod memory;
pub(super) mod reads;
pub(super) mod repairs;
pub(super) mod round;
pub(super) mod teams;
mod timeline;
pub(super) mod waiting;
pub(super) mod writes;
