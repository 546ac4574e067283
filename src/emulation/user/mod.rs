//! A user. Start at `turn.rs`, which has the steps of a turn; `actor.rs` puts them on the network.

pub(super) mod actor;
pub(super) mod draft;
pub(super) mod learner;
pub(super) mod memory;
pub(super) mod part_turn;
pub(super) mod rounding;
pub(super) mod training;
pub(super) mod turn;
