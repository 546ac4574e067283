//! A grid's points: checked, given their folders, and gathered once they have run.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::folders::PointFolders;
use super::grid::{self, Axis};
use super::manifest::{MANIFEST, Manifest, Point};
use super::results::Results;
use crate::error::{Error, Result};
use crate::library::Emulation;
use crate::report::{Folder, PAGE, Recording, SCENARIO, SUMMARY, read_json, to_json};
use crate::scenario::{SCENARIO_FORMAT, Scenario};
use crate::text::joined;
use crate::version::FORMAT;

/// A grid whose every point is known to be sound.
pub(crate) struct Checked {
    manifest: Manifest,
    /// For each point, those that its folder starts with.
    files: Vec<Vec<(&'static str, String)>>,
    /// Of the hungriest point.
    memory: u128,
    /// What was understood of the first point's data.
    pub notes: Vec<String>,
    pub warnings: BTreeSet<String>,
}

/// A checked grid in its folder.
pub(crate) struct Sweep {
    pub(super) folder: Folder,
    manifest: Manifest,
    pub(super) memory: u128,
}

impl Checked {
    /// `out` may hold the same sweep over other values. `emulate` is called for each point in turn.
    pub(crate) fn new(
        base: &Scenario,
        axes: &[Axis],
        out: &Path,
        mut emulate: impl FnMut(&Scenario) -> Result<Emulation>,
    ) -> Result<Self> {
        let keys: Vec<String> = axes.iter().map(|axis| axis.key.clone()).collect();
        let fixed = base.pairs().into_iter().filter(|(key, _)| !keys.contains(key));
        let fixed = fixed.map(|(key, value)| format!("{key} = {value}\n")).collect();
        let folders = PointFolders::of(out);
        let manifest = Manifest {
            format: FORMAT,
            scenario_format: SCENARIO_FORMAT,
            base: fixed,
            keys,
            points: Vec::new(),
        };
        let mut checked = Self {
            manifest,
            files: Vec::new(),
            memory: 0,
            notes: Vec::new(),
            warnings: BTreeSet::new(),
        };
        for values in grid::points(axes)? {
            let pairs = || axes.iter().zip(&values);
            let of_scenario = pairs().filter(|(axis, _)| !axis.is_for_trainer);
            let of_scenario: Vec<_> = of_scenario.map(|(axis, value)| (&axis.key, value)).collect();
            let emulation = scenario_at(base, &of_scenario).and_then(|scenario| emulate(&scenario));
            let emulation = emulation.map_err(|error| {
                let point =
                    joined(pairs().map(|(axis, value)| format!("{}={value}", axis.key)), ", ");
                Error::setting(&format!("the point {point}"), error)
            })?;

            if checked.files.is_empty() {
                checked.notes.extend(
                    emulation.description.iter().flat_map(|about| about.provenance.notes.clone()),
                );
            }
            let folder = folders.choose(&values, &emulation)?;
            checked.manifest.points.push(Point { values, folder });
            checked.files.push(Recording::first_files(&emulation.run)?);
            checked.memory = checked.memory.max(emulation.run.footprint);
            checked.warnings.extend(emulation.run.warnings);
        }
        Ok(checked)
    }

    /// Claims `out`, and gives each point its folder.
    pub(crate) fn lay_out(self, out: &Path) -> Result<Sweep> {
        let Self { mut manifest, files, memory, .. } = self;
        let folder = if out.join(MANIFEST).exists() {
            let (folder, earlier): (_, Manifest) =
                (Folder::open(out)?, read_json(&out.join(MANIFEST))?);
            if !earlier.is_continued_by(&manifest) {
                let problem = "this folder holds a sweep of another scenario or of other keys, and results are never \
                               overwritten. Choose another --out";
                return Err(Error::input(out, problem));
            }
            (manifest.base, manifest.scenario_format) = (earlier.base, earlier.scenario_format);
            folder.write_text(MANIFEST, &to_json(&manifest))?;
            folder
        } else {
            Folder::claim(Some(out), "sweep", &[(MANIFEST, to_json(&manifest))])?
        };
        for (point, files) in manifest.points.iter().zip(files) {
            if !folder.file(&point.folder).join(SCENARIO).exists() {
                for (name, text) in files {
                    folder.write_text(&format!("{}/{name}", point.folder), &text)?;
                }
            }
        }
        Ok(Sweep { folder, manifest, memory })
    }
}

/// The key `scenario` names a file or a built-in scenario, over which all other keys are laid.
fn scenario_at(base: &Scenario, pairs: &[(&String, &String)]) -> Result<Scenario> {
    let (named, keys): (Vec<_>, Vec<_>) =
        pairs.iter().copied().partition(|(key, _)| *key == "scenario");
    match named.first() {
        Some((_, name)) => Scenario::find(name)?.under(base).set_all(&keys),
        None => base.clone().set_all(&keys),
    }
}

impl Sweep {
    pub(crate) fn len(&self) -> usize {
        self.manifest.points.len()
    }

    /// The folder of each point, in the order of the grid.
    pub(crate) fn folders(&self) -> impl Iterator<Item = PathBuf> {
        self.manifest.points.iter().map(|point| self.folder.file(&point.folder))
    }

    /// Those of the points that have not finished.
    pub(crate) fn pending(&self) -> Vec<PathBuf> {
        self.folders().filter(|folder| !folder.join(SUMMARY).exists()).collect()
    }

    /// Writes the table and the page for the points as they stand.
    pub(crate) fn conclude(self) -> Result<Results> {
        let results = Results::read(self.folder.path())?;
        self.folder.write_text("sweep.csv", &results.csv())?;
        self.folder.write_text(PAGE, &results.page())?;
        Ok(results)
    }
}
