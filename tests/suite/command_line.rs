//! The commands as a newcomer meets them.

use std::fs;
use std::process::Command;

use crate::common::{Expect, SMALL, pruw, read, timeless};
use pruw::Summary;

#[test]
fn a_run_logs_each_round_and_its_scenario_file_repeats_it() {
    let folder = tempfile::tempdir().unwrap();
    let first = pruw(folder.path(), "run --json", SMALL).exits(0);
    first.says(&["round 1/4  writes 6/6", "round 4/4", "accuracy", "runs/basic-1"]);
    assert!(!first.stderr.contains("->"));
    assert_eq!(first.stdout, read(folder.path().join("runs/basic-1/summary.json")));
    assert_eq!(read(folder.path().join("runs/basic-1/rounds.csv")).lines().count(), 5);

    let again = pruw(folder.path(), "run runs/basic-1/scenario.toml --json -v", "").exits(0);
    again.says(&["-> database 10: update", "runs/basic-2"]);
    assert_eq!(timeless(again.json::<Summary>()), timeless(first.json()));
    assert_eq!(pruw(folder.path(), "run basic -q", SMALL).exits(0).stderr, "");
}

#[test]
fn init_prints_each_built_in_scenario_as_a_file_that_runs() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["top-r", "basic", "plain", "random", "one-time", "faults", "rows", "dp"] {
        let text = pruw(folder.path(), &format!("init {name}"), "").exits(0).stdout;
        fs::write(folder.path().join("mine.toml"), text).unwrap();
        let [from_file, built_in] = ["mine.toml", name].map(|scenario| {
            let keys = &match name {
                "rows" => "rounds=2".to_owned(),
                "dp" => format!("{SMALL}; privacy.noise_seed=1"),
                _ => SMALL.to_owned(),
            };
            timeless(pruw(folder.path(), &format!("run {scenario} --json"), keys).exits(0).json())
        });
        assert_eq!(from_file, built_in);
    }
}

#[test]
fn bad_input_is_refused_with_the_key_and_the_remedy_before_anything_is_written() {
    let folder = tempfile::tempdir().unwrap();
    let cases: [(&str, &[&str]); 14] = [
        ("protocol.databases=5", &["protocol.databases", "at least 6"]),
        ("protocol.collusion=3", &["protocol.databases", "at least 16"]),
        ("protocol.write_fraction=0", &["protocol.write_fraction", "(0, 1]"]),
        ("protocol.read_fraction=1.5", &["protocol.read_fraction", "(0, 1]"]),
        ("training.clip=0", &["training.clip", "Use a finite number"]),
        ("training.clip=-1", &["training.clip"]),
        ("training.clip=nan", &["training.clip"]),
        ("users.per_round=13", &["users.per_round", "12 users"]),
        ("protocol.databses=6", &["Did you mean protocol.databases?"]),
        ("protocol.scheme=basik", &["\"basic\""]),
        ("data.features=1000000000; data.submodels=1000000000", &["memory"]),
        (
            "protocol.segment=all; data.features=3000000; data.samples=2",
            &["protocol.segment", "memory"],
        ),
        ("protocol.scheme=basic; protocol.noise.storage=4", &["write rule", "storage = 5"]),
        ("faults.events=[{kind='wipe', database=11, round=1}]", &["event 1, database", "1 to 10"]),
    ];
    for (keys, phrases) in cases {
        pruw(folder.path(), "run top-r", &format!("{SMALL}; {keys}")).exits(2).says(phrases);
    }
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);

    fs::write(folder.path().join("typo.toml"), "seed = 1\nrounds = = 3\n").unwrap();
    pruw(folder.path(), "run typo.toml", "").exits(2).says(&["typo.toml", "line 2"]);
    pruw(folder.path(), "run absent.toml", "").exits(2).says(&["no such file", "one-time"]);
    pruw(folder.path(), "resume .", "").exits(2).says(&["no run here"]);
}

#[test]
fn a_key_that_the_scheme_ignores_or_rounds_is_a_warning() {
    let folder = tempfile::tempdir().unwrap();
    let run = pruw(folder.path(), "run basic --set protocol.segment=5", SMALL).exits(0);
    run.says(&["warning: protocol.segment is ignored"]);
    let run = pruw(
        folder.path(),
        "run one-time --set protocol.write_fraction=0.9 --set protocol.block=2",
        SMALL,
    )
    .exits(0);
    run.says(&["warning: protocol.write_fraction = 0.9 comes to 0.5"]);
}

#[test]
fn a_run_that_diverges_exits_1_and_names_the_key() {
    let folder = tempfile::tempdir().unwrap();
    let fails = |keys| pruw(folder.path(), "run basic", &format!("{SMALL}; {keys}")).exits(1);
    fails("training.learning_rate=1e4; training.clip=1000")
        .says(&["diverged", "training.learning_rate"]);
}

#[test]
fn plan_handles_a_model_far_too_large_to_run() {
    let folder = tempfile::tempdir().unwrap();
    let plan = pruw(folder.path(), "plan --all --submodels 1000 --length 7e9", "").exits(0).stdout;
    for row in ["no privacy", "whole model", "basic", "top-r compact", "one-time", "random"] {
        assert_eq!(
            plan.lines().filter(|line| line.starts_with(&format!("{row}  "))).count(),
            3,
            "{row}"
        );
    }
}

#[test]
fn the_scenario_binaries_run_and_the_papers_theorems_hold() {
    let small = SMALL.split(';').flat_map(|pair| ["--set", pair.trim()]);
    let output = |binary| {
        let finished = Command::new(binary).args(small.clone()).exits(0);
        finished.says(&["round 1/4  writes 6/6", "round 4/4"]);
        finished.stdout
    };
    assert_eq!(output(env!("CARGO_BIN_EXE_pruw-compare")).lines().count(), 5);
    let leaks = output(env!("CARGO_BIN_EXE_pruw-leak"));
    assert_eq!(leaks.lines().filter(|line| line.starts_with("one-time  ")).count(), 2, "{leaks}");
    assert!(
        leaks
            .lines()
            .any(|line| line.starts_with("private") && line.matches("private").count() == 2),
        "{leaks}"
    );
    let poison = output(env!("CARGO_BIN_EXE_pruw-poison"));
    assert_eq!(
        poison.lines().filter(|line| line.matches("accuracy").count() == 3).count(),
        4,
        "{poison}"
    );
    // The faults come within even so short a run.
    let outages = output(env!("CARGO_BIN_EXE_pruw-outage"));
    assert!(outages.contains("identical") && outages.contains("With a liar, and no spare answer"));

    let paper = env!("CARGO_BIN_EXE_pruw-paper");
    assert!(Command::new(paper).exits(0).stdout.ends_with("Mismatches: 0\n"));
    let sparser =
        Command::new(paper).args(["--json", "--set", "protocol.write_fraction=0.05"]).exits(0);
    let report: serde_json::Value = sparser.json();
    assert!(report["mismatches"] == 0 && report["costs"].as_array().unwrap().len() == 60);
    assert_eq!(sparser.stderr.lines().count(), 1, "{}", sparser.stderr);
    // Spare answers cost more than the theorems allow for.
    let spoilt = Command::new(paper).args(["--set", "protocol.redundancy=1"]).exits(1);
    assert!(spoilt.stdout.contains("MISMATCH"));
    Command::new(paper).args(["--set", "model.hidden=4"]).exits(1).says(&["its own N and L"]);
}

#[test]
fn four_processes_on_loopback_commit_a_round_although_one_is_killed_between_its_exchanges() {
    let printed = std::process::Command::new(env!("CARGO_BIN_EXE_pruw-loopback")).exits(0).stdout;
    let processes =
        printed.lines().filter_map(|line| line.split(" process ").nth(1)?.split(' ').next());
    assert_eq!(processes.collect::<std::collections::BTreeSet<_>>().len(), 5);
    assert!(printed.contains("read submodel 1: [1.00, 1.10, 1.20]"), "{printed}");
    assert!(printed.contains("[[0.00, 0.10, 0.20], [1.50, 1.35, 0.70], [3.00, 3.10, 3.20]]"));
}

#[test]
fn a_no_break_space_is_named_and_an_empty_scenario_is_pointed_out() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("copied.toml"), "seed = 2\nrounds\u{a0}= 3\n").unwrap();
    pruw(folder.path(), "run copied.toml", "").exits(2).says(&["line 2", "U+00A0", "no-break"]);
    fs::write(folder.path().join("empty.toml"), "# rounds = 3\n").unwrap();
    pruw(folder.path(), "run empty.toml", SMALL).exits(0).says(&["the file sets no key"]);
}
