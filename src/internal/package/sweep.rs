//! A sweep whose points the caller makes and runs.

use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::error::Result;
use crate::library::Emulation;
use crate::scenario::Scenario;
use crate::sweep::{Axis, Checked, Sweep};

/// Each key with its values, and whether it is only for the trainer.
pub type Grid = Vec<(String, Vec<String>, bool)>;

/// A sweep in its folder, which it keeps locked.
pub struct LaidOut(Sweep);

/// What the points came to.
pub struct Swept {
    /// Those of `sweep.csv`.
    pub headings: Vec<String>,
    /// Those of `sweep.csv`.
    pub rows: Vec<Vec<Value>>,
    /// As the command prints it.
    pub table: String,
    /// As `report.html`.
    pub page: String,
    /// A line for each point that is not done.
    pub shortfalls: Vec<String>,
}

impl LaidOut {
    /// Checks each point in turn by `emulate`, and gives it a folder in `out`.
    pub fn new(
        base: &Scenario,
        grid: Grid,
        out: &Path,
        emulate: impl FnMut(&Scenario) -> Result<Emulation>,
    ) -> Result<Self> {
        let axis = |(key, values, is_for_trainer)| Axis { key, values, is_for_trainer };
        let axes: Vec<Axis> = grid.into_iter().map(axis).collect();
        Checked::new(base, &axes, out, emulate)?.lay_out(out).map(Self)
    }

    /// In the order of the grid, whose last key varies fastest.
    pub fn folders(&self) -> Vec<PathBuf> {
        self.0.folders().collect()
    }

    /// Writes the table and the page for the points as they stand.
    pub fn conclude(self) -> Result<Swept> {
        let results = self.0.conclude()?;
        Ok(Swept {
            headings: results.headings(),
            rows: results.rows().collect(),
            table: results.table().to_string(),
            page: results.page(),
            shortfalls: results.shortfalls(),
        })
    }
}
