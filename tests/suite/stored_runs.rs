//! What a released version stored, this one opens and finishes.
//!
//! `fixtures/store_runs.py` made each archive with its release's binary. They never change.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use crate::common::{Expect, pruw, read};
use pruw::Summary;
use safetensors::{Dtype, SafeTensors};
use serde_json::Value;
use tempfile::TempDir;

/// The format of a release's scenarios, with the runs that it stored.
#[derive(Clone, Copy)]
struct Release {
    format: u32,
    cases: &'static str,
}

const RELEASES: [Release; 3] = [
    Release {
        format: 1,
        cases: "plain basic top-r top-r-compact one-time random faults table leaf npz text",
    },
    Release {
        format: 2,
        cases: "parts parts-faults rows ratings ranking plain-rows noise screening \
                screening-random deadline text-columns",
    },
    Release { format: 3, cases: "one-time coded guarded noise noise-table ratings local retired" },
];
const SWEEP: &str = "sweep --vary protocol.scheme=basic,top-r --vary seed=1,2 --json --out";
const SWEPT: &str = "rounds=12; checkpoint_every=5; users.per_round=4; users.count=6; \
                     data.source=synthetic; data.submodels=2; data.features=9; data.classes=3; data.samples=20";

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name)
}

impl Release {
    fn cases(self) -> impl Iterator<Item = &'static str> {
        self.cases.split_whitespace()
    }

    /// Its archive, with the scenarios pointed at where their data now is.
    fn unpacked(self) -> TempDir {
        let root = tempfile::tempdir().unwrap();
        let archive = File::open(fixture(&format!("format-{}.zip", self.format))).unwrap();
        let mut archive = zip::ZipArchive::new(archive).unwrap();
        archive.extract(&root).unwrap();
        for name in archive.file_names().map(Result::unwrap) {
            if name.ends_with("scenario.toml") {
                let scenario = root.path().join(&*name);
                fs::write(&scenario, read(&scenario).replace("/stored-runs", "../..")).unwrap();
            }
        }
        root
    }
}

fn finished_and_interrupted(root: &TempDir, case: &str) -> [PathBuf; 2] {
    ["finished", "interrupted"].map(|state| root.path().join(state).join(case))
}

fn summary_in(folder: &Path) -> Summary {
    serde_json::from_str(&read(folder.join("summary.json"))).unwrap()
}

/// Within a fifth of what the stored run gained, or of one test example in twenty.
fn is_near(score: f64, stored: &Summary) -> bool {
    let quality = &stored.quality;
    (score - quality.r#final).abs()
        <= f64::max(0.05, (quality.r#final - quality.initial).abs() / 5.0)
}

fn last_test_loss(folder: &Path) -> f64 {
    let rounds = read(folder.join("rounds.csv"));
    let column = rounds.split(',').position(|heading| heading == "test_loss").unwrap();
    rounds.lines().last().unwrap().split(',').nth(column).unwrap().parse().unwrap()
}

#[track_caller]
fn assert_ends_alike(stored: &Path, now: &Path) {
    let [old, new] = [stored, now].map(summary_in);
    let case = stored.display();
    assert!(new.verified && new.version == env!("CARGO_PKG_VERSION"), "{case}");
    assert_eq!(
        (&new.scheme, new.rounds, new.shape.length, new.shape.users),
        (&old.scheme, old.rounds, old.shape.length, old.shape.users),
        "{case}"
    );
    // The score of a model that is mostly noise is luck.
    let is_drowned = old.warnings.iter().any(|warning| warning.contains("will drown"));
    // Blocks write other values than shifts did, and the loss is steadier than a score on two dozen examples.
    let has_learnt_as_much =
        old.variant == "one-time" && last_test_loss(now) <= last_test_loss(stored);
    assert!(
        is_drowned || has_learnt_as_much || is_near(new.quality.r#final, &old),
        "{case}: {:?} was {:?}",
        new.quality,
        old.quality
    );
    assert_eq!(read(now.join("rounds.csv")).lines().count(), 1 + old.rounds as usize, "{case}");
}

/// The largest difference between a float of the `released` export and its like in any of the others.
fn largest_difference(released: &Path, exports: &[PathBuf]) -> f32 {
    let floats = |bytes: &[u8]| -> Vec<f32> {
        bytes.as_chunks().0.iter().copied().map(f32::from_le_bytes).collect()
    };
    let files: Vec<Vec<u8>> = exports.iter().filter_map(|path| fs::read(path).ok()).collect();
    let files: Vec<_> =
        files.iter().map(|bytes| SafeTensors::deserialize(bytes).unwrap()).collect();
    let released = fs::read(released).unwrap();
    let mut largest = 0f32;
    for (name, old) in SafeTensors::deserialize(&released).unwrap().iter() {
        let new = files.iter().find_map(|file| file.tensor(name).ok()).expect(name);
        assert_eq!(old.shape(), new.shape(), "{name}");
        if old.dtype() == Dtype::F32 {
            let pairs = floats(old.data()).into_iter().zip(floats(new.data()));
            largest = pairs.map(|(old, new)| (old - new).abs()).fold(largest, f32::max);
        }
    }
    largest
}

#[test]
fn each_stored_scenario_runs_again_to_about_its_score() {
    for release in RELEASES {
        let root = release.unpacked();
        for case in release.cases() {
            let words = format!("run finished/{case}/scenario.toml --out again/{case}");
            pruw(root.path(), &words, "").exits(0);
            let [stored, again] = ["finished", "again"].map(|own| root.path().join(own).join(case));
            assert_ends_alike(&stored, &again);
        }
    }
}

#[test]
fn an_untrained_model_is_not_near_a_stored_score() {
    for release in RELEASES {
        let root = release.unpacked();
        let learnt = release.cases().filter(|case| {
            let stored = summary_in(&root.path().join("finished").join(case));
            !is_near(stored.quality.initial, &stored)
        });
        assert!(3 * learnt.count() > 2 * release.cases().count());
    }
}

#[test]
fn each_interrupted_run_resumes_and_ends_verified_at_about_its_score() {
    for release in RELEASES {
        let root = release.unpacked();
        for case in release.cases() {
            let [stored, resumed] = finished_and_interrupted(&root, case);
            let log = pruw(&resumed, "resume .", "").exits(0).stderr;
            assert!(
                log.contains("resuming after round") && !log.contains("after round 0"),
                "{log}"
            );
            assert_ends_alike(&stored, &resumed);
        }
    }
}

/// Each of these has a checkpoint of its last round, beside the release's export of that model.
#[test]
fn a_migrated_checkpoint_has_the_model_that_its_release_had() {
    let root = RELEASES[2].unpacked();
    let ended = |case: &str| root.path().join("ended").join(case);
    let exports =
        |case: &str| ["model.safetensors", "users.safetensors"].map(|file| ended(case).join(file));
    for case in RELEASES[2].cases() {
        pruw(&ended(case), "resume .", "").exits(0).says(&["resuming after round 12"]);
        let difference =
            largest_difference(&ended(case).join("released.safetensors"), &exports(case));
        assert!(difference < 1e-4, "{case}: {difference}");
    }
    let of_another = ended("one-time").join("released.safetensors");
    assert!(largest_difference(&of_another, &exports("coded")) > 0.01);
}

/// Its column of addresses is now left out, so its model has features that the data no longer makes.
#[test]
fn a_run_whose_features_were_corrected_gives_up_its_model_and_keeps_its_folder() {
    let root = RELEASES[2].unpacked();
    let folder = root.path().join("ended/addresses");
    let [checkpoint, released] =
        ["checkpoint.bin", "released.safetensors"].map(|file| fs::read(folder.join(file)).unwrap());
    pruw(&folder, "resume .", "")
        .exits(2)
        .says(&["reads the data otherwise", "model-so-far.safetensors"]);
    assert_eq!(fs::read(folder.join("checkpoint.bin")).unwrap(), checkpoint);

    let salvaged = fs::read(folder.join("model-so-far.safetensors")).unwrap();
    let [released, salvaged] =
        [&released, &salvaged].map(|bytes| SafeTensors::deserialize(bytes).unwrap());
    let whole = ["west/layer1.weight", "west/layer1.bias"]
        .map(|name| released.tensor(name).unwrap().data())
        .concat();
    assert!(salvaged.tensor("west/values").unwrap().data().starts_with(&whole));
    pruw(&folder, "run scenario.toml --out again", "").exits(0);
}

#[test]
fn a_run_on_copied_rows_keeps_its_model_and_says_that_its_split_was_corrected() {
    let root = RELEASES[2].unpacked();
    let [ended, interrupted] =
        ["ended", "interrupted"].map(|state| root.path().join(state).join("copies"));
    for folder in [&ended, &interrupted] {
        pruw(folder, "resume .", "").exits(0);
        let summary = summary_in(folder);
        assert!(
            summary.verified && summary.warnings.join(" ").contains("trained on rows of its test")
        );
    }
    assert!(
        largest_difference(&ended.join("released.safetensors"), &[ended.join("model.safetensors")])
            < 1e-4
    );
}

#[test]
fn a_stored_run_under_epsilon_ends_as_no_release() {
    let root = RELEASES[2].unpacked();
    let [_, resumed] = finished_and_interrupted(&root, "noise-table");
    pruw(&resumed, "resume .", "").exits(0);
    assert!(!summary_in(&resumed).differential_privacy.unwrap().is_release);
}

/// Its `scenario.toml` is then the old version's, and its checkpoint this one's.
#[test]
fn a_stored_run_that_is_interrupted_again_resumes_again() {
    for release in RELEASES {
        let root = release.unpacked();
        for case in release.cases() {
            let [stored, resumed] = finished_and_interrupted(&root, case);
            // A folder in the summary's way fails the run at its very end.
            fs::create_dir(resumed.join("summary.json.unfinished")).unwrap();
            pruw(&resumed, "resume .", "").exits(1);
            fs::remove_dir(resumed.join("summary.json.unfinished")).unwrap();
            pruw(&resumed, "resume .", "").exits(0).says(&["resuming after round 10"]);
            assert_ends_alike(&stored, &resumed);
        }
    }
}

#[test]
fn a_run_that_was_killed_a_round_after_its_checkpoint_resumes() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["scenario.toml", "checkpoint.bin", "rounds.csv"] {
        fs::copy(fixture("format-1").join(name), folder.path().join(name)).unwrap();
    }
    pruw(folder.path(), "resume .", "").exits(0).says(&["resuming after round 4"]);
    assert!(summary_in(folder.path()).verified);
    assert_eq!(read(folder.path().join("rounds.csv")).lines().count(), 1 + 6);
}

#[test]
fn retired_keys_are_dropped_with_one_notice() {
    let root = RELEASES[2].unpacked();
    let log =
        pruw(root.path(), "run finished/retired/scenario.toml --out again", "").exits(0).stderr;
    let notices: Vec<&str> = log.lines().filter(|line| line.contains("retired")).collect();
    assert!(notices.len() == 1 && notices[0].contains("protocol.ties, revision"), "{log}");
    let stored = read(root.path().join("again/scenario.toml"));
    assert!(stored.contains("format = 4") && !stored.contains("revision"), "{stored}");
}

#[test]
fn a_stored_sweep_goes_on_in_the_folders_that_it_has() {
    for release in RELEASES {
        let root = release.unpacked();
        let sweeps = root.path().join("sweeps");
        let sweep = |state: &str, phrase: &str| -> Value {
            let finished = pruw(&sweeps, &format!("{SWEEP} {state}"), SWEPT).exits(0);
            assert_eq!(sweeps.join(state).join("points").read_dir().unwrap().count(), 4);
            finished.says(&[phrase]).json()
        };
        sweep("finished", "4 finished earlier");
        for point in &sweep("interrupted", "1 finished earlier")["points"].as_array().unwrap()[1..]
        {
            let folder = point["folder"].as_str().unwrap();
            let [stored, resumed] =
                ["finished", "interrupted"].map(|state| sweeps.join(state).join(folder));
            assert_ends_alike(&stored, &resumed);
        }
    }
}

#[test]
fn stored_results_still_make_their_pages() {
    for release in RELEASES {
        let root = release.unpacked();
        let runs: Vec<String> = release.cases().map(|case| format!("finished/{case}")).collect();
        for folder in runs.iter().map(String::as_str).chain(["audit", "sweeps/finished"]) {
            pruw(root.path(), &format!("report {folder}"), "").exits(0);
            assert!(read(root.path().join("report.html")).contains("<figure>"), "{folder}");
        }
        for folder in runs {
            let summary = summary_in(&root.path().join(&folder));
            let shown = pruw(root.path(), &format!("resume {folder}"), "").exits(0).stdout;
            assert!(shown.contains(&summary.model_sha256[..16]), "{shown}");
        }
    }
}
