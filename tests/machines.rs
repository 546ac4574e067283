//! Limits and names that real machines have.

#![cfg(target_os = "linux")]

mod common;

use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::process::Command;

use common::{Expect, SMALL, pruw};

/// `command` with 3 GB of address space.
fn limited(command: &Command) -> Command {
    let mut shell = Command::new("sh");
    shell.args(["-c", r#"ulimit -v 3000000; exec "$0" "$@""#]).arg(command.get_program());
    shell.args(command.get_args()).current_dir(command.get_current_dir().unwrap());
    shell
}

#[test]
fn a_run_too_large_for_the_address_space_is_refused_and_a_small_one_runs() {
    let folder = tempfile::tempdir().unwrap();
    let large = format!("{SMALL}; data.submodels=8; data.features=40000; data.classes=100");
    limited(&pruw(folder.path(), "run basic", &large)).exits(2).says(&["ulimit -v leaves room"]);
    limited(&pruw(folder.path(), "run basic --threads 2", SMALL)).exits(0);
}

#[test]
fn a_thread_that_cannot_start_is_an_error_and_the_run_resumes() {
    // With these stacks, an actors' thread fails to start, and then the very first.
    for stack in ["400000000", "4000000000"] {
        let folder = tempfile::tempdir().unwrap();
        let mut command = limited(&pruw(folder.path(), "run --threads 10 --out run", SMALL));
        let failed = command.env("RUST_MIN_STACK", stack).exits(1);
        assert!(!failed.says(&["a thread cannot start", "--threads"]).stderr.contains("panicked"));
        pruw(folder.path(), "resume run", "").exits(0);
    }
}

#[test]
fn paths_need_not_be_unicode() {
    let root = tempfile::tempdir().unwrap();
    let folder = root.path().join(OsStr::from_bytes(b"caf\xe9 100%25"));
    fs::create_dir(&folder).unwrap();
    let rows: String = (0..60).map(|row| format!("{},{}\n", row * 7 % 11, row % 2)).collect();
    fs::write(folder.join(OsStr::from_bytes(b"\xff.csv")), format!("x,y\n{rows}")).unwrap();
    let with_data = |words: &str| {
        let mut command = pruw(&folder, words, "data.label=y; rounds=2");
        command.arg("--set").arg(OsStr::from_bytes(b"data.path=\xff.csv")).exits(0)
    };

    let first: serde_json::Value = with_data("run --json --out run").json();
    let mut again = pruw(root.path(), "run --json", "");
    let again: serde_json::Value = again.arg(folder.join("run/scenario.toml")).exits(0).json();
    assert_eq!(first["model_sha256"], again["model_sha256"]);

    let script = with_data("sweep --vary seed=1 --out sweep --slurm --dry-run").stdout;
    Command::new("bash").args(["-c", &script]).env("SLURM_ARRAY_TASK_ID", "0").exits(0);
    with_data("sweep --vary seed=1 --out sweep").says(&["1 finished earlier"]);
}
