//! The keys that nobody varied and that differ all the same, since trials or defaults settled them.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use serde_json::Value;

use crate::report::FinishedRun;
use crate::scenario::Scenario;

/// What each key of a run came to.
pub(super) struct Resolved(BTreeMap<String, String>);

impl Resolved {
    pub(super) fn of(run: &FinishedRun) -> Self {
        let scenario = Scenario::parse(&run.scenario, Path::new(&run.name));
        Self(scenario.iter().flat_map(Scenario::pairs).filter(|(key, _)| key != "format").collect())
    }

    /// Those that have several values among the runs that use them, but for the `varied`.
    pub(super) fn differing<'a>(
        runs: impl Iterator<Item = &'a Self>,
        varied: &[String],
    ) -> Vec<String> {
        let mut values: BTreeMap<&String, BTreeSet<&String>> = BTreeMap::new();
        for (key, value) in runs.flat_map(|run| &run.0) {
            values.entry(key).or_default().insert(value);
        }
        values.retain(|key, values| values.len() > 1 && !varied.contains(key));
        values.into_keys().cloned().collect()
    }

    /// Null if the run had no use for the key.
    pub(super) fn value(&self, key: &str) -> Value {
        self.0
            .get(key)
            .map_or(Value::Null, |text| text.parse().unwrap_or_else(|_| text.as_str().into()))
    }
}
