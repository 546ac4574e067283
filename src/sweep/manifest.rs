//! `sweep.json`: the grid, and where each of its points runs.

use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::scenario::{SCENARIO_FORMAT, Scenario};

pub(crate) const MANIFEST: &str = "sweep.json";

/// This is the format of `sweep.json`.
#[derive(Serialize, Deserialize)]
pub(super) struct Manifest {
    pub format: i64,
    /// That of the release that began it.
    #[serde(default = "first_format")]
    pub scenario_format: i64,
    /// The keys that were given and do not vary, as TOML.
    pub base: String,
    pub keys: Vec<String>,
    pub points: Vec<Point>,
}

impl Manifest {
    /// Whether `later` asks for more of this sweep. Built-in scenarios have other keys than they had, so
    /// after an earlier release it is enough that no key has another value.
    pub(super) fn is_continued_by(&self, later: &Self) -> bool {
        let read = |base: &str| Scenario::parse(base, Path::new(MANIFEST)).ok();
        let agrees = || {
            read(&self.base)
                .zip(read(&later.base))
                .is_some_and(|(ours, theirs)| !ours.contradicts(&theirs))
        };
        self.keys == later.keys
            && (self.base == later.base || self.scenario_format < SCENARIO_FORMAT && agrees())
    }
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
