//! How well a model does, and how well users do alone. Start at `score.rs`.

pub(super) mod alone;
mod metrics;
pub(super) mod recommendations;
pub(super) mod score;
