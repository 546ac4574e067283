//! All that a finished run has to show.

use std::path::Path;

use super::predictor::Predictor;
use crate::emulation::{RoundReport, Summary};
use crate::error::Error;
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
    pub(crate) scenario: String,
    /// The files of the export, if it says what a model's inputs are.
    pub(crate) export: Vec<Vec<u8>>,
}

impl Outcome {
    /// For new rows, if the run trained a built-in model on a table or on arrays.
    pub fn predictor(&self) -> Result<Predictor, Error> {
        Predictor::of_export(&self.export, &self.scenario, Path::new(""))
    }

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
