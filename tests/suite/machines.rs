//! Limits and names that real machines have.

#![cfg(target_os = "linux")]

use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::os::fd::FromRawFd;
use std::os::unix::ffi::OsStrExt;
use std::process::Command;
use std::ptr::{null, null_mut};

use crate::common::{Expect, SMALL, pruw};

/// `command` with so many `gigabytes` of address space.
fn limited(gigabytes: u32, command: &Command) -> Command {
    let mut shell = Command::new("sh");
    shell.arg("-c").arg(format!(r#"ulimit -v {gigabytes}000000; exec "$0" "$@""#));
    shell.arg(command.get_program());
    shell.args(command.get_args()).current_dir(command.get_current_dir().unwrap());
    shell
}

#[test]
fn a_run_too_large_for_the_address_space_is_refused_and_a_small_one_runs() {
    let folder = tempfile::tempdir().unwrap();
    let large = format!("{SMALL}; data.submodels=8; data.features=40000; data.classes=100");
    limited(3, &pruw(folder.path(), "run basic", &large)).exits(2).says(&["ulimit -v leaves room"]);
    limited(3, &pruw(folder.path(), "run basic --threads 2", SMALL)).exits(0);
}

#[test]
fn users_without_error_feedback_take_no_memory_for_residuals() {
    let folder = tempfile::tempdir().unwrap();
    let crowd = format!(
        "{SMALL}; data.features=999; users.count=1000000; rounds=1000000; stop_at=0; evaluate_every=1"
    );
    let run = |more| {
        limited(3, &pruw(folder.path(), "run one-time --threads 1", &format!("{crowd}; {more}")))
    };
    run("").exits(2).says(&["residuals"]);
    run("training.error_feedback=false").exits(0);
}

#[test]
fn a_key_that_is_nested_too_deep_is_refused() {
    let deep = format!("model.hidden={}{}", "[".repeat(10_000), "]".repeat(10_000));
    pruw(&std::env::temp_dir(), "run", &deep).exits(2).says(&["nested more than 16 deep"]);
}

#[test]
fn many_threads_do_not_use_up_the_address_space() {
    let folder = tempfile::tempdir().unwrap();
    limited(1, &pruw(folder.path(), "run --threads 16", "rounds=2")).exits(0);
}

#[test]
fn a_table_too_large_for_the_address_space_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let rows = ["1,2,".repeat(10) + "0\n", "2,1,".repeat(10) + "1\n"].concat().repeat(1_000_000);
    fs::write(folder.path().join("t.csv"), rows).unwrap();
    let run = pruw(folder.path(), "run basic", "data.path=t.csv; data.label=21");
    limited(1, &run).exits(2).says(&["data.path", "mostly for reading the"]);
}

#[test]
#[expect(unsafe_code)]
fn a_run_saves_though_its_terminal_is_closed() {
    let (mut window, mut terminal) = (0, 0);
    // SAFETY: on success both descriptors are open, and nothing else owns them.
    let [window, terminal] = unsafe {
        assert_eq!(libc::openpty(&mut window, &mut terminal, null_mut(), null(), null()), 0);
        libc::fcntl(window, libc::F_SETFD, libc::FD_CLOEXEC);
        [window, terminal].map(|descriptor| File::from_raw_fd(descriptor))
    };
    let folder = tempfile::tempdir().unwrap();
    // Until its log is read, the run cannot get far.
    let mut child = pruw(folder.path(), "run --out run", &format!("{SMALL}; rounds=5000"))
        .env("TERM", "xterm")
        .stderr(terminal)
        .spawn()
        .unwrap();
    // This also closes the window.
    let shows_a_bar = BufReader::new(window).lines().any(|line| line.unwrap().contains("rounds, "));
    Command::new("kill").arg(child.id().to_string()).exits(0);

    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert!(shows_a_bar && folder.path().join("run/checkpoint.bin").exists());
}

#[test]
fn a_thread_that_cannot_start_is_an_error_and_the_run_resumes() {
    // With these stacks, an actors' thread fails to start, and then the very first.
    for stack in ["400000000", "4000000000"] {
        let folder = tempfile::tempdir().unwrap();
        let mut command = limited(3, &pruw(folder.path(), "run --threads 10 --out run", SMALL));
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
