//! Preparing a run, and driving it from its start or from a checkpoint. Start at `driver.rs`.

pub(super) mod actors;
pub(super) mod checkpoint;
pub(super) mod controls;
pub(super) mod driver;
pub(super) mod first_state;
pub(super) mod footprint;
pub(super) mod hostile;
pub(super) mod outline;
pub(super) mod prepared;
pub(super) mod starting_state;
pub(super) mod threads;
