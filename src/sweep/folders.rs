//! Which folder a point of a sweep runs in.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use crate::digest::sha256;
use crate::library::Emulation;
use crate::report::SCENARIO;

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
    pub(super) fn choose(&self, values: &[String], emulation: &Emulation) -> String {
        let (settings, stem) = (&emulation.run.settings, folder_name(values) + "-");
        // The digest keeps a result from standing for a point whose data has changed.
        let mut fingerprint = emulation.run.federation.fingerprint.clone();
        if settings.has_own_trainer {
            fingerprint += emulation.run.federation_digest();
        }
        let name_with = |scenario: &str| {
            format!("{stem}{:.8}", sha256([&values.join("\n"), scenario, &fingerprint]))
        };
        let holds_it = |name: &&String| {
            let file = self.path.join(name).join(SCENARIO);
            fs::read_to_string(&file).is_ok_and(|stored| {
                name_with(&stored) == **name
                    && matches!(settings.first_difference(&stored, &file), Ok(None))
            })
        };
        let mut alike = self.names.range(stem.clone()..).take_while(|name| name.starts_with(&stem));
        let name = alike.find(holds_it).cloned().unwrap_or_else(|| name_with(&settings.to_toml()));
        format!("{POINTS}/{name}")
    }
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
