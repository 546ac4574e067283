//! What the Python package needs beyond the API.

mod pickle;
mod sweep;

pub use pickle::{pickle, unpickle};
pub use sweep::{Grid, LaidOut, Swept};

use std::path::Path;

use crate::data::Brought;
use crate::error::{Cause, Error, Result};
use crate::library::{Outcome, Predictions, Predictor};
use crate::planner::Plan;
use crate::protocol::{Reading, Terms, Writing};
use crate::scenario::{OpenSettings, PublicData, Scenario};
use crate::trainer::{Federation, Trainer};

pub use crate::trainer::FormerTensor;

/// Whether `name` can only be meant for a trainer. One that is nearly a scenario's key is refused.
pub fn is_foreign(name: &str) -> Result<bool> {
    Scenario::is_foreign(name)
}

/// Whether epsilon has to cover all of a trainer's data, which then must not shape its tensors.
pub fn is_data_private(scenario: &Scenario) -> bool {
    OpenSettings::for_own_trainer(scenario)
        .is_ok_and(|settings| settings.public_data != PublicData::Own)
}

/// Marks the last tensor of `federation` as measured and not learnt.
pub fn with_statistic(federation: Federation) -> Federation {
    federation.with_statistic()
}

/// Adds the ways in which earlier releases may have listed the tensors, so that their runs open.
pub fn listed_before(
    federation: Federation,
    former_listings: Vec<Vec<FormerTensor>>,
) -> Federation {
    Federation { former_listings, ..federation }
}

/// Trains on a table, given as the bytes of a Parquet file.
pub fn with_parquet(scenario: Scenario, file: &[u8]) -> Scenario {
    scenario.with_brought(Brought::Parquet(file.to_vec().into()))
}

/// The `question` is JSON, with the options of `pruw plan`.
pub fn plan(question: &str, scenario: &Scenario, trainer: Option<&dyn Trainer>) -> Result<Plan> {
    let question = serde_json::from_str(question).map_err(|error| Error::setting("plan", error))?;
    Plan::answering(&question, scenario, trainer)
}

/// All that [`predict`] needs of a run: the files of its export, and its scenario.
pub fn export(outcome: &Outcome) -> (Vec<Vec<u8>>, String) {
    (outcome.export.clone(), outcome.scenario.clone())
}

/// Of the rows that a `scenario` has. Its other keys override how the run read its own.
pub fn predict(
    (files, stored): &(Vec<Vec<u8>>, String),
    scenario: &Scenario,
) -> Result<Predictions> {
    let predictor = Predictor::of_export(files, stored, Path::new(""))?;
    predictor.predict_from(&predictor.reading.clone().under(scenario))
}

/// For work that an exception in Python has cut short.
pub fn interruption() -> Error {
    Cause::Interrupted("by the caller".to_owned()).into()
}

/// Has the summary say that the trainer scores so many `examples`.
pub fn tested_on(federation: Federation, examples: usize) -> Federation {
    Federation { tested: examples, ..federation }
}

/// All sizes at once, so that a refusal says how many databases they take together.
pub fn terms(
    databases: usize,
    submodels: usize,
    length: usize,
    collusion: usize,
    coding: usize,
    reshare: bool,
) -> Result<Terms> {
    Terms::fit([databases, collusion, coding], reshare, submodels, length)
}

/// Whether `reading` would take these `answers`. Python keeps a secret that bad input has not used.
pub fn check_answers(reading: &Reading, answers: &[impl AsRef<[u8]>]) -> Result<()> {
    reading.check(answers)
}

/// The same for a write.
pub fn check_delta(writing: &Writing, delta: &[f64]) -> Result<()> {
    writing.encode(delta).map(drop)
}
