//! `rounds.csv`: one row for each round.

use std::fs::File;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::emulation::RoundReport;
use crate::error::{Error, Result};
use crate::text::joined;

#[derive(Serialize, Deserialize)]
pub(crate) struct Row {
    pub round: u32,
    pub sampled: u64,
    pub reads: u64,
    pub writes_attempted: u64,
    pub writes_committed: u64,
    pub loss: Option<f64>,
    pub test_loss: Option<f64>,
    pub quality: Option<f64>,
    pub bytes_up: u64,
    pub bytes_down: u64,
    pub read_seconds: f64,
    pub write_seconds: f64,
    pub vanished: u64,
    pub stragglers: u64,
    /// Database numbers, with spaces between.
    pub absent: String,
    pub suspects: String,
    pub repaired: String,
    pub skipped: bool,
}

pub(crate) struct RoundsCsv {
    path: PathBuf,
    writer: csv::Writer<File>,
}

impl RoundsCsv {
    /// Starts the file anew with `history`, which drops any rounds that a resumed run will repeat.
    pub(crate) fn create(path: PathBuf, history: &[RoundReport]) -> Result<Self> {
        let writer = csv::Writer::from_path(&path).map_err(|error| Error::output(&path, error))?;
        let mut file = Self { path, writer };
        history.iter().try_for_each(|report| file.append(report))?;
        Ok(file)
    }

    pub(crate) fn append(&mut self, report: &RoundReport) -> Result<()> {
        let written = self.writer.serialize(Row::from(report)).map_err(Into::into);
        written.and_then(|()| self.writer.flush()).map_err(|error| Error::output(&self.path, error))
    }
}

/// The file of a run that has finished all of its `rounds`.
pub(crate) fn read(path: &Path, rounds: u32) -> Result<Vec<Row>> {
    let rows = csv::Reader::from_path(path).and_then(|reader| reader.into_deserialize().collect());
    let rows: Vec<Row> = rows.map_err(|error| Error::input(path, error))?;
    if rows.is_empty() || !rows.iter().map(|row| row.round).eq(1..=rounds) {
        return Err(Error::input(
            path,
            format!("it should have a row for each of {rounds} rounds"),
        ));
    }
    Ok(rows)
}

impl From<&RoundReport> for Row {
    fn from(report: &RoundReport) -> Self {
        Self {
            round: report.round,
            sampled: report.sampled,
            reads: report.reads,
            writes_attempted: report.writes_attempted,
            writes_committed: report.writes_committed,
            loss: report.loss,
            test_loss: report.test_loss,
            quality: report.quality,
            bytes_up: report.bytes_up,
            bytes_down: report.bytes_down,
            read_seconds: report.read_seconds,
            write_seconds: report.write_seconds,
            vanished: report.vanished,
            stragglers: report.stragglers,
            absent: joined(&report.absent, " "),
            suspects: joined(&report.suspects, " "),
            repaired: joined(&report.repaired, " "),
            skipped: report.skipped,
        }
    }
}
