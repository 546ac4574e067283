//! All that a finished run has to show.

use crate::emulation::{RoundReport, Summary};
use crate::report::FinishedRun;
use crate::report::html::runs_page;
use crate::trainer::Snapshot;

/// What a run's folder would hold, in memory.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// As `summary.json`.
    pub summary: Summary,
    /// As `rounds.csv`. A resumed run has its earlier rounds too.
    pub rounds: Vec<RoundReport>,
    /// As `model.safetensors`.
    pub model: Snapshot,
    pub(super) scenario: String,
}

impl Outcome {
    /// As `report.html`.
    pub fn report(&self) -> String {
        runs_page(&[FinishedRun {
            name: self.summary.variant_or_scheme().to_owned(),
            summary: self.summary.clone(),
            rounds: self.rounds.clone(),
            scenario: self.scenario.clone(),
        }])
    }
}
