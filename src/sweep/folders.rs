//! Which folder a point of a sweep runs in.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use crate::digest::sha256;
use crate::emulation::Run;
use crate::error::{Cause, Result};
use crate::library::Emulation;
use crate::report::SCENARIO;
use crate::scenario::Scenario;
use crate::trainer::Trial;

const POINTS: &str = "points";

/// The folders that a sweep has already.
pub(super) struct PointFolders {
    path: PathBuf,
    names: BTreeSet<String>,
}

impl PointFolders {
    pub(super) fn of(sweep: &Path) -> Self {
        let path = sweep.join(POINTS);
        let entries = fs::read_dir(&path).into_iter().flatten().flatten();
        Self { names: entries.flat_map(|entry| entry.file_name().into_string()).collect(), path }
    }

    /// A folder that holds this very run, whichever version made it, or else a new one.
    pub(super) fn choose(&self, values: &[String], emulation: &Emulation) -> Result<String> {
        let (run, stem) = (&emulation.run, folder_name(values) + "-");
        let name_with = |scenario: &str, data: &str| {
            format!("{stem}{:.8}", sha256([&values.join("\n"), scenario, data]))
        };
        // The digest keeps a result from standing for a point whose data or trainer has changed.
        let fingerprint = &run.federation.fingerprint;
        let (data, former_data) = match run.settings.has_own_trainer {
            true => (
                format!("{fingerprint}{}{}", run.federation_digest(), probe(run)?),
                run.federation.digests().map(|digest| format!("{fingerprint}{digest}")).collect(),
            ),
            false => (fingerprint.clone(), vec![fingerprint.clone()]),
        };

        let holds_it = |name: &&String| {
            let file = self.path.join(name).join(SCENARIO);
            let Ok(text) = fs::read_to_string(&file) else { return false };
            let Ok(stored) = Scenario::parse(&text, &file) else { return false };
            if stored.is_of_older_format() {
                // It has the defaults of its time.
                former_data.iter().any(|data| name_with(&text, data) == **name)
                    && !emulation.scenario.contradicts(&stored)
            } else {
                name_with(&text, &data) == **name
                    && run.settings.first_difference(&stored).is_none()
            }
        };
        let mut alike = self.names.range(stem.clone()..).take_while(|name| name.starts_with(&stem));
        let name = alike
            .find(holds_it)
            .cloned()
            .unwrap_or_else(|| name_with(&run.settings.to_toml(), &data));
        Ok(format!("{POINTS}/{name}"))
    }
}

/// No scenario describes a trainer of the caller's own, so it is known by what it does: its first
/// turns, and its score of the first model. Three figures outlast a machine's last bits.
fn probe(run: &Run) -> Result<String> {
    let (trainer, federation, seed) = (run.trainer.as_ref(), &run.federation, run.settings.seed);
    let slots = run.setup.table().map_or(0, |table| table.shape.capacity);
    let trial = Trial::of_users(trainer, federation, slots, seed)?;
    let blame = |source| Cause::Trainer { task: "to score the first model".to_owned(), source };
    let scores = trainer.evaluate(&run.first_model()?).map_err(blame)?;
    let figures = trial
        .moves
        .into_iter()
        .flatten()
        .chain(trial.directions)
        .chain([scores.value])
        .chain(scores.loss);
    Ok(figures.map(|figure| format!("{figure:.2e}")).collect())
}

/// Readable, and harmless to a file system and to a shell.
fn folder_name(values: &[String]) -> String {
    let tame = |value: &String| {
        let words = value
            .split(|c: char| !c.is_ascii_alphanumeric() && c != '.')
            .map(|word| word.trim_matches('.'));
        let tame = words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join("-");
        tame[tame.len().saturating_sub(24)..].trim_start_matches(['.', '-']).to_owned()
    };
    format!("{:.100}", values.iter().map(tame).collect::<Vec<_>>().join("_"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_folder_name_cannot_climb_or_run() {
        assert_eq!(folder_name(&["../../a b/$(x).csv", "0.1"].map(String::from)), "a-b-x-csv_0.1");
    }
}
