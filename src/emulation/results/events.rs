//! What a run tells the thread that started it.

use std::collections::BTreeMap;

use ndarray::Array2;
use serde::{Deserialize, Serialize};

use crate::trainer::Snapshot;

/// Something that happened during a run.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// A round has ended.
    Round(RoundReport),
    /// The run goes on, but not quite as it was asked to.
    Warning(String),
    /// The last round is over, and these are the parameters that the shares rebuild: a row for each
    /// submodel, in the order of the summary, as [`Snapshot::of_submodel`] gives its values, but
    /// without the tensors of a table.
    Trained(Array2<f32>),
    /// The same model with all of its parts, and each user's local tensors. It comes last.
    Model(Snapshot),
}

/// One round. Databases count from 1.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RoundReport {
    /// From 1.
    pub round: u32,
    /// Users that were invited.
    pub sampled: u64,
    /// Reads that were decoded.
    pub reads: u64,
    /// Users that began to send an update.
    pub writes_attempted: u64,
    /// Updates that took effect.
    pub writes_committed: u64,
    /// The users' mean loss while they trained, if any did.
    pub loss: Option<f64>,
    /// The loss on the test examples, if this round was scored.
    pub test_loss: Option<f64>,
    /// The headline score, such as the accuracy, if this round was scored.
    pub quality: Option<f64>,
    /// What users sent in this round.
    pub bytes_up: u64,
    /// What users were sent in this round.
    pub bytes_down: u64,
    /// Virtual time until the last user that met the deadline had read and trained.
    pub read_seconds: f64,
    /// Virtual time from then until the commit.
    pub write_seconds: f64,
    /// Users that vanished.
    pub vanished: u64,
    /// Users that missed the deadline.
    pub stragglers: u64,
    /// Databases that were left out of some or all of the round.
    pub absent: Vec<usize>,
    /// Databases that were caught lying.
    pub suspects: Vec<usize>,
    /// Databases whose shares were rebuilt.
    pub repaired: Vec<usize>,
    /// Whether too few databases were present to go on.
    pub skipped: bool,
    /// All scores by name, if this round was scored. One that is not finite is `None`.
    #[serde(default)]
    pub scores: Option<BTreeMap<String, Option<f64>>>,
}
