//! How databases test a write, and learn nothing from the test. Start at `report.rs`.

mod balance;
pub(super) mod bound;
pub(super) mod challenges;
pub(super) mod chunks;
pub(super) mod proof;
pub(super) mod report;
mod signs;
mod sketch;
