//! Reading results back.

use std::path::Path;

use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::names::{FAILURE, ROUNDS, SCENARIO, SUMMARY};
use super::rounds_csv;
use crate::emulation::{RoundReport, Summary};
use crate::error::{Error, Result};
use crate::version::{FORMAT, check_format};

pub(crate) struct FinishedRun {
    pub name: String,
    pub summary: Summary,
    pub rounds: Vec<RoundReport>,
    pub scenario: String,
}

impl FinishedRun {
    pub(crate) fn read(folder: &Path) -> Result<Self> {
        let problem = match (folder.join(SUMMARY).exists(), folder.join(SCENARIO).exists()) {
            (true, _) => return Self::with_summary(folder, read_json(&folder.join(SUMMARY))?),
            (false, true) if folder.join(FAILURE).exists() => {
                "this run failed, and its failure.txt says why"
            }
            (false, true) => "this run has not finished. Finish it with pruw resume",
            (false, false) => "there is no run in it",
        };
        Err(Error::input(folder, problem))
    }

    pub(super) fn with_summary(folder: &Path, summary: Summary) -> Result<Self> {
        let (scenario, whole_path) =
            (folder.join(SCENARIO), folder.canonicalize().unwrap_or_default());
        Ok(Self {
            name: whole_path.file_name().unwrap_or_default().to_string_lossy().into_owned(),
            rounds: rounds_csv::read(&folder.join(ROUNDS), summary.rounds)?,
            scenario: std::fs::read_to_string(&scenario)
                .map_err(|error| Error::input(&scenario, error))?,
            summary,
        })
    }

    /// For the start and each scored round: the round, the megabytes and the simulated seconds so
    /// far, and the quality.
    pub(crate) fn curve(&self) -> Vec<[f64; 4]> {
        let mut points = vec![[0.0, 0.0, 0.0, self.summary.quality.initial]];
        let (mut megabytes, mut seconds) = (0.0, 0.0);
        for row in &self.rounds {
            megabytes += (row.bytes_up as f64 + row.bytes_down as f64) / 1e6;
            seconds += row.read_seconds + row.write_seconds;
            // A run that was ended early is scored after its last round.
            let last = (row.round == self.summary.rounds).then_some(self.summary.quality.r#final);
            points.extend(
                row.quality.or(last).map(|quality| [row.round.into(), megabytes, seconds, quality]),
            );
        }
        points
    }
}

/// One of our JSON files, unless its format is newer than this version.
pub(crate) fn read_json<T: DeserializeOwned>(path: &Path) -> Result<T> {
    #[derive(Deserialize)]
    struct Versioned {
        format: i64,
    }
    let bytes = std::fs::read(path).map_err(|error| Error::input(path, error))?;
    let damaged = |error| Error::input(path, format!("this file is damaged: {error}"));
    let Versioned { format } = serde_json::from_slice(&bytes).map_err(damaged)?;
    check_format(path, format, FORMAT)?;
    serde_json::from_slice(&bytes).map_err(damaged)
}
