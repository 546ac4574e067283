//! How databases test a write, and learn nothing from the test. Start at `report.rs`.

pub(super) mod balance;
pub(super) mod report;
pub(super) mod sketch;
