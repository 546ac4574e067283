//! Stands outside the protocol and checks it. Start at `ledger.rs`.

pub(super) mod actor;
pub(super) mod ledger;
pub(super) mod overlap;
mod tally;
pub(super) mod truth;
