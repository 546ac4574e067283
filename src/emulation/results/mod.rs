//! What a run has to show: a report of each round, warnings, and the summary. Start at `summary.rs`.

pub(super) mod conclusion;
pub(super) mod counts;
pub(super) mod events;
pub(super) mod feed;
pub(super) mod progress;
pub(super) mod summary;
pub(super) mod warning;
