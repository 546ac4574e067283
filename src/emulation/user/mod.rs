//! A user. Start at `step.rs`, which takes a turn of `turn.rs` from message to message.

pub(super) mod draft;
pub(super) mod learner;
pub(super) mod memory;
pub(super) mod part_turn;
pub(super) mod rounding;
pub(super) mod step;
pub(super) mod training;
pub(super) mod turn;
