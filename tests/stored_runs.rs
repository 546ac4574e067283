//! What a released version stored, this one opens, repeats and finishes.
//!
//! `fixtures/store_runs.py` made the archive with the released binary. It never changes.

mod common;

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use common::{Expect, pruw, read};
use serde_json::{Value, json};
use tempfile::TempDir;

const CASES: [&str; 11] = [
    "plain",
    "basic",
    "top-r",
    "top-r-compact",
    "one-time",
    "random",
    "faults",
    "table",
    "leaf",
    "npz",
    "text",
];
const SWEEP: &str = "sweep --vary protocol.scheme=basic,top-r --vary seed=1,2 --json --out";
const SWEPT: &str = "rounds=12; checkpoint_every=5; users.per_round=4; users.count=6; \
                     data.source=synthetic; data.submodels=2; data.features=9; data.classes=3; data.samples=20";

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name)
}

/// The archive, with its scenarios pointed at where their data now is.
fn unpacked() -> TempDir {
    let root = tempfile::tempdir().unwrap();
    let mut archive = zip::ZipArchive::new(File::open(fixture("format-1.zip")).unwrap()).unwrap();
    archive.extract(&root).unwrap();
    for (state, case) in
        ["finished", "interrupted"].into_iter().flat_map(|state| CASES.map(|case| (state, case)))
    {
        let scenario = root.path().join(state).join(case).join("scenario.toml");
        fs::write(&scenario, read(&scenario).replace("/stored-runs", "../..")).unwrap();
    }
    root
}

fn json_in(path: impl AsRef<Path>) -> Value {
    serde_json::from_str(&read(path)).unwrap()
}

/// Every stored field is still there with its value. Losses may differ in their last digits, on a
/// CPU that does not fuse multiply and add.
#[track_caller]
fn assert_keeps(stored: &Value, now: &Value, place: &str) {
    match stored {
        Value::Object(fields) => {
            // The first release left some waiting out of its simulated times, and charged a read's
            // queries to the write's total. It also said less of privacy.
            let may_differ = |name: &str| {
                ["kernel", "total", "privacy"].contains(&name) || name.ends_with("seconds")
            };
            for (name, field) in fields.iter().filter(|(name, _)| !may_differ(name)) {
                // There may be more warnings, and more advice at the end of one.
                if let Some(warnings) = field.as_array().filter(|_| name == "warnings") {
                    let start = |warning: &Value| {
                        warning.as_str().unwrap().split(". ").next().unwrap().to_owned()
                    };
                    let given = Vec::from_iter(now[name].as_array().unwrap().iter().map(start));
                    assert!(
                        warnings.iter().all(|old| given.contains(&start(old))),
                        "{place}: {field} in {given:?}"
                    );
                    continue;
                }
                assert_keeps(field, &now[name], &format!("{place}.{name}"));
            }
        }
        Value::Array(items) if now.as_array().map(Vec::len) == Some(items.len()) => {
            items
                .iter()
                .enumerate()
                .for_each(|(index, item)| assert_keeps(item, &now[index], place));
        }
        Value::Number(number) if number.is_f64() => {
            let change = (number.as_f64().unwrap() - now.as_f64().unwrap_or(f64::NAN)).abs();
            assert!(change < 1e-5, "{place} was {stored} and is {now}");
        }
        _ => assert_eq!(stored, now, "{place}"),
    }
}

fn rounds(run: &Path) -> Value {
    let mut table = csv::Reader::from_path(run.join("rounds.csv")).unwrap();
    let rows = table.deserialize::<std::collections::BTreeMap<String, Value>>();
    json!(rows.map(Result::unwrap).collect::<Vec<_>>())
}

#[track_caller]
fn assert_same_results(stored: &Path, now: &Path, case: &str) {
    assert_keeps(&json_in(stored.join("summary.json")), &json_in(now.join("summary.json")), case);
    assert_keeps(&rounds(stored), &rounds(now), case);
    for file in [
        "model.safetensors",
        "held_out.csv",
        "transcript/database-2.jsonl",
        "transcript/secrets.jsonl",
    ] {
        assert!(
            fs::read(stored.join(file)).ok() == fs::read(now.join(file)).ok(),
            "{case}: {file}"
        );
    }
}

#[test]
fn each_stored_scenario_repeats_its_results() {
    let root = unpacked();
    for case in CASES {
        let stored = root.path().join("finished").join(case);
        let transcript = if stored.join("transcript").exists() { "--transcript 2" } else { "" };
        let words = format!("run finished/{case}/scenario.toml --out again/{case} {transcript}");
        pruw(root.path(), &words, "").exits(0);
        assert_same_results(&stored, &root.path().join("again").join(case), case);
    }
}

#[test]
fn each_interrupted_run_resumes_to_the_results_of_the_finished_one() {
    let root = unpacked();
    for case in CASES {
        let log = pruw(root.path(), &format!("resume interrupted/{case}"), "").exits(0).stderr;
        assert!(log.contains("resuming after round") && !log.contains("after round 0"), "{log}");
        let [stored, resumed] =
            ["finished", "interrupted"].map(|state| root.path().join(state).join(case));
        assert_same_results(&stored, &resumed, case);
    }
}

/// Its `scenario.toml` is then the old version's, and its checkpoint this one's.
#[test]
fn a_stored_run_that_is_interrupted_again_resumes_again() {
    let root = unpacked();
    for case in CASES {
        let [stored, resumed] =
            ["finished", "interrupted"].map(|state| root.path().join(state).join(case));
        // A folder in the summary's way fails the run at its very end.
        fs::create_dir(resumed.join("summary.json.unfinished")).unwrap();
        pruw(&resumed, "resume .", "").exits(1);
        fs::remove_dir(resumed.join("summary.json.unfinished")).unwrap();
        pruw(&resumed, "resume .", "").exits(0).says(&["resuming after round 10"]);
        assert_same_results(&stored, &resumed, case);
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
    let root = unpacked();
    let sweep = |state: &str, phrase: &str| -> Value {
        let finished = pruw(root.path(), &format!("{SWEEP} sweeps/{state}"), SWEPT).exits(0);
        assert_eq!(
            root.path().join("sweeps").join(state).join("points").read_dir().unwrap().count(),
            4
        );
        finished.says(&[phrase]).json()
    };
    sweep("finished", "4 finished earlier");
    for point in sweep("interrupted", "1 finished earlier")["points"].as_array().unwrap() {
        let folder = point["folder"].as_str().unwrap();
        let [stored, resumed] = ["finished", "interrupted"]
            .map(|state| root.path().join("sweeps").join(state).join(folder));
        assert_same_results(&stored, &resumed, folder);
    }
}

#[test]
fn stored_results_still_make_their_pages() {
    let root = unpacked();
    let runs = CASES.map(|case| format!("finished/{case}"));
    for folder in runs.iter().map(String::as_str).chain(["audit", "sweeps/finished"]) {
        pruw(root.path(), &format!("report {folder}"), "").exits(0);
        assert!(read(root.path().join("report.html")).contains("<figure>"), "{folder}");
    }
    for folder in runs {
        let hash = json_in(root.path().join(&folder).join("summary.json"))["model_sha256"].clone();
        let shown = pruw(root.path(), &format!("resume {folder}"), "").exits(0).stdout;
        assert!(shown.contains(&hash.as_str().unwrap()[..16]), "{shown}");
    }
}

#[test]
#[should_panic(expected = "model_sha256")]
fn another_seed_is_told_from_the_stored_run() {
    let root = unpacked();
    let now: Value =
        pruw(root.path(), "run finished/basic/scenario.toml --json", "seed=2").exits(0).json();
    let stored = json_in(root.path().join("finished/basic/summary.json"));
    assert_keeps(&stored, &now, "basic");
}
