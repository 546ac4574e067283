//! `sweep.json`: the grid, and where each of its points runs.

use serde::{Deserialize, Serialize};

pub(crate) const MANIFEST: &str = "sweep.json";

/// This is the format of `sweep.json`.
#[derive(Serialize, Deserialize)]
pub(super) struct Manifest {
    pub format: i64,
    /// That of its scenario, which the sweep keeps when it goes on under a later version.
    #[serde(default = "first_format")]
    pub scenario_format: i64,
    /// The keys that were given and do not vary, as TOML.
    pub base: String,
    pub keys: Vec<String>,
    pub points: Vec<Point>,
}

fn first_format() -> i64 {
    1
}

#[derive(Serialize, Deserialize)]
pub(super) struct Point {
    /// One for each key, as it was typed.
    pub values: Vec<String>,
    /// Within the sweep's.
    pub folder: String,
}
