//! What a released version stored, this one opens, repeats and finishes.
//!
//! `fixtures/store_runs.py` made each archive with its release's binary. They never change.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use crate::common::{Expect, pruw, read};
use serde_json::{Value, json};
use tempfile::TempDir;

/// The format of a release's scenarios and checkpoints, with the runs that it stored.
#[derive(Clone, Copy)]
struct Release {
    format: u32,
    cases: &'static str,
}

const RELEASES: [Release; 2] = [
    Release {
        format: 1,
        cases: "plain basic top-r top-r-compact one-time random faults table leaf npz text",
    },
    Release {
        format: 2,
        cases: "parts parts-faults rows ratings ranking plain-rows noise screening \
                screening-random deadline text-columns",
    },
];
const SWEEP: &str = "sweep --vary protocol.scheme=basic,top-r --vary seed=1,2 --json --out";
const SWEPT: &str = "rounds=12; checkpoint_every=5; users.per_round=4; users.count=6; \
                     data.source=synthetic; data.submodels=2; data.features=9; data.classes=3; data.samples=20";

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name)
}

/// Each release, with its archive unpacked and its scenarios pointed at where their data now is.
fn archives() -> impl Iterator<Item = (Release, TempDir)> {
    RELEASES.into_iter().map(|release| {
        let root = tempfile::tempdir().unwrap();
        let archive = File::open(fixture(&format!("format-{}.zip", release.format))).unwrap();
        zip::ZipArchive::new(archive).unwrap().extract(&root).unwrap();
        for folder in release.cases().flat_map(|case| finished_and_interrupted(&root, case)) {
            let scenario = folder.join("scenario.toml");
            fs::write(&scenario, read(&scenario).replace("/stored-runs", "../..")).unwrap();
        }
        (release, root)
    })
}

fn finished_and_interrupted(root: &TempDir, case: &str) -> [PathBuf; 2] {
    ["finished", "interrupted"].map(|state| root.path().join(state).join(case))
}

/// The archives come from a CPU that fuses multiply and add. Products of dense matrices differ in
/// their last bits on any other, and so may the model and all that depends on its values.
fn fuses_multiply_add() -> bool {
    #[cfg(target_arch = "x86_64")]
    return is_x86_feature_detected!("fma");
    #[cfg(not(target_arch = "x86_64"))]
    cfg!(target_arch = "aarch64")
}

fn json_in(path: impl AsRef<Path>) -> Value {
    serde_json::from_str(&read(path)).unwrap()
}

impl Release {
    fn cases(self) -> impl Iterator<Item = &'static str> {
        self.cases.split_whitespace()
    }

    fn may_differ(self, field: &str) -> bool {
        // Runs say more of privacy than they did.
        let of_any = ["version", "kernel", "privacy", "setup", "evaluation"].contains(&field);
        // The first release left some waiting out of its simulated times, and charged a read's
        // queries to the write's total.
        of_any || self.format == 1 && (field == "total" || field.ends_with("seconds"))
    }

    /// Every stored field is still there with its value.
    #[track_caller]
    fn assert_keeps(self, stored: &Value, now: &Value, place: &str) {
        match stored {
            _ if place.ends_with("seconds.rounds") => {}
            Value::Array(warnings) if place.ends_with(".warnings") => {
                // There may be more warnings, and more advice at the end of one.
                let start = |warning: &Value| {
                    warning.as_str().unwrap().split(". ").next().unwrap().to_owned()
                };
                let given: Vec<String> = now.as_array().unwrap().iter().map(start).collect();
                let kept = warnings.iter().all(|old| given.contains(&start(old)));
                assert!(kept, "{place}: {stored} in {given:?}");
            }
            Value::Object(fields) => {
                for (name, field) in fields.iter().filter(|(name, _)| !self.may_differ(name)) {
                    self.assert_keeps(field, &now[name], &format!("{place}.{name}"));
                }
            }
            Value::Array(items) if now.as_array().map(Vec::len) == Some(items.len()) => {
                for (index, item) in items.iter().enumerate() {
                    self.assert_keeps(item, &now[index], place);
                }
            }
            Value::Number(number) if number.is_f64() => {
                let change = (number.as_f64().unwrap() - now.as_f64().unwrap_or(f64::NAN)).abs();
                assert!(change < 1e-5, "{place} was {stored} and is {now}");
            }
            _ => assert_eq!(stored, now, "{place}"),
        }
    }

    /// Without fused multiply-add, a run is held only to its sizes and to its uploads.
    #[track_caller]
    fn assert_same_results(self, stored: &Path, now: &Path, case: &str) {
        let [old, new] = [stored, now].map(|run| json_in(run.join("summary.json")));
        if !fuses_multiply_add() {
            self.assert_keeps(&old["shape"], &new["shape"], case);
            return self.assert_keeps(&old["bytes"]["up"], &new["bytes"]["up"], case);
        }
        self.assert_keeps(&old, &new, case);
        self.assert_keeps(&rounds(stored), &rounds(now), case);
        for file in [
            "model.safetensors",
            "held_out.csv",
            "transcript/database-2.jsonl",
            "transcript/secrets.jsonl",
        ] {
            let [old, new] = [stored, now].map(|run| fs::read(run.join(file)).ok());
            assert!(old == new, "{case}: {file}");
        }
    }
}

fn rounds(run: &Path) -> Value {
    let mut table = csv::Reader::from_path(run.join("rounds.csv")).unwrap();
    let rows = table.deserialize::<std::collections::BTreeMap<String, Value>>();
    json!(rows.map(Result::unwrap).collect::<Vec<_>>())
}

#[test]
fn each_stored_scenario_repeats_its_results() {
    for (release, root) in archives() {
        for case in release.cases() {
            let stored = root.path().join("finished").join(case);
            let transcript = if stored.join("transcript").exists() { "--transcript 2" } else { "" };
            let words =
                format!("run finished/{case}/scenario.toml --out again/{case} {transcript}");
            pruw(root.path(), &words, "").exits(0);
            release.assert_same_results(&stored, &root.path().join("again").join(case), case);
        }
    }
}

#[test]
fn each_interrupted_run_resumes_to_the_results_of_the_finished_one() {
    for (release, root) in archives() {
        for case in release.cases() {
            let [stored, resumed] = finished_and_interrupted(&root, case);
            let log = pruw(&resumed, "resume .", "").exits(0).stderr;
            assert!(
                log.contains("resuming after round") && !log.contains("after round 0"),
                "{log}"
            );
            release.assert_same_results(&stored, &resumed, case);
        }
    }
}

/// Its `scenario.toml` is then the old version's, and its checkpoint this one's.
#[test]
fn a_stored_run_that_is_interrupted_again_resumes_again() {
    for (release, root) in archives() {
        for case in release.cases() {
            let [stored, resumed] = finished_and_interrupted(&root, case);
            // A folder in the summary's way fails the run at its very end.
            fs::create_dir(resumed.join("summary.json.unfinished")).unwrap();
            pruw(&resumed, "resume .", "").exits(1);
            fs::remove_dir(resumed.join("summary.json.unfinished")).unwrap();
            pruw(&resumed, "resume .", "").exits(0).says(&["resuming after round 10"]);
            release.assert_same_results(&stored, &resumed, case);
        }
    }
}

#[test]
fn a_run_that_was_killed_a_round_after_its_checkpoint_resumes() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["scenario.toml", "checkpoint.bin", "rounds.csv"] {
        fs::copy(fixture("format-1").join(name), folder.path().join(name)).unwrap();
    }
    let resumed = pruw(folder.path(), "resume . --json", "").exits(0);
    let summary: Value = resumed.says(&["resuming after round 4"]).json();
    assert_eq!(
        summary["model_sha256"],
        "cd2d212f29097130e7f7b604f72fce917a339ff1762ea947850afc8c3f929d80"
    );
    assert_eq!(summary["version"], env!("CARGO_PKG_VERSION"));
    assert_eq!(read(folder.path().join("rounds.csv")).lines().count(), 1 + 6);
}

#[test]
fn a_stored_sweep_goes_on_in_the_folders_that_it_has() {
    for (release, root) in archives() {
        let sweeps = root.path().join("sweeps");
        let sweep = |state: &str, phrase: &str| -> Value {
            let finished = pruw(&sweeps, &format!("{SWEEP} {state}"), SWEPT).exits(0);
            assert_eq!(sweeps.join(state).join("points").read_dir().unwrap().count(), 4);
            finished.says(&[phrase]).json()
        };
        sweep("finished", "4 finished earlier");
        for point in sweep("interrupted", "1 finished earlier")["points"].as_array().unwrap() {
            let folder = point["folder"].as_str().unwrap();
            let [stored, resumed] =
                ["finished", "interrupted"].map(|state| sweeps.join(state).join(folder));
            release.assert_same_results(&stored, &resumed, folder);
        }
    }
}

#[test]
fn stored_results_still_make_their_pages() {
    for (release, root) in archives() {
        let runs: Vec<String> = release.cases().map(|case| format!("finished/{case}")).collect();
        for folder in runs.iter().map(String::as_str).chain(["audit", "sweeps/finished"]) {
            pruw(root.path(), &format!("report {folder}"), "").exits(0);
            assert!(read(root.path().join("report.html")).contains("<figure>"), "{folder}");
        }
        for folder in runs {
            let summary = json_in(root.path().join(&folder).join("summary.json"));
            let shown = pruw(root.path(), &format!("resume {folder}"), "").exits(0).stdout;
            assert!(shown.contains(&summary["model_sha256"].as_str().unwrap()[..16]), "{shown}");
        }
    }
}

#[test]
#[should_panic(expected = "model_sha256")]
fn another_seed_is_told_from_the_stored_run() {
    let (release, root) = archives().next().unwrap();
    let now: Value =
        pruw(root.path(), "run finished/basic/scenario.toml --json", "seed=2").exits(0).json();
    let stored = json_in(root.path().join("finished/basic/summary.json"));
    release.assert_keeps(&stored, &now, "basic");
}
