//! However a run is stopped, `pruw resume` ends it as if it had not been.

#![cfg(unix)]

use std::fs;
use std::io::{BufRead, BufReader, Read};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command, Stdio};

use crate::common::{Expect, FACTORS, PARTS, PRIVATE_SCHEMES, SMALL, pruw, read, timeless};
use pruw::Summary;

/// With its log unread, a run at `-v` stalls within a few rounds, so no test here races it.
fn stalled_after(round: u32, folder: &Path, out: &str, keys: &str) -> Child {
    stalled_with(libc::SIG_DFL, round, folder, out, keys)
}

/// The same with this `action` on Ctrl-C and on a hang-up, whatever the test has inherited.
#[expect(unsafe_code)]
fn stalled_with(action: usize, round: u32, folder: &Path, out: &str, keys: &str) -> Child {
    let mut command = pruw(folder, &format!("run -v --transcript 2 --out {out}"), keys);
    // SAFETY: `signal` may be called between a fork and an exec.
    unsafe {
        command.pre_exec(move || {
            libc::signal(libc::SIGINT, action);
            libc::signal(libc::SIGHUP, action);
            Ok(())
        })
    };
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    let log = BufReader::new(child.stderr.as_mut().unwrap());
    assert!(log.lines().any(|line| line.unwrap().starts_with(&format!("round {}:", round + 1))));
    child
}

fn kill(mut child: Child) {
    child.kill().unwrap();
    assert!(!child.wait().unwrap().success());
}

fn troubled(scheme: &str) -> String {
    format!(
        "{SMALL}; {scheme}; rounds=30; checkpoint_every=4; faults.user_dropout=0.2; \
         faults.database_outage=0.05; faults.events=[{{kind='wipe', database=3, round=8, rounds=2}}, \
         {{kind='crash', database=1, round=4, step='commit'}}]"
    )
}

fn results(run: &Path) -> (Summary, [Vec<u8>; 4]) {
    let mut summary: Summary = serde_json::from_str(&read(run.join("summary.json"))).unwrap();
    // A run that starts over does so from its stored scenario, which has no such keys.
    summary.warnings.retain(|warning| !warning.contains("is ignored"));
    let files = [
        "rounds.csv",
        "model.safetensors",
        "transcript/database-2.jsonl",
        "transcript/changes.jsonl",
    ];
    (timeless(summary), files.map(|name| fs::read(run.join(name)).unwrap()))
}

fn assert_resumes_to_the_uninterrupted_result(folder: &Path, out: &str, keys: &str) {
    if !folder.join("whole").exists() {
        pruw(folder, "run --transcript 2 --out whole", keys).exits(0);
    }
    assert!(!folder.join(out).join("summary.json").exists());
    pruw(folder, &format!("resume {out}"), "").exits(0);
    let (resumed, whole) = (results(&folder.join(out)), results(&folder.join("whole")));
    assert_eq!(resumed.0, whole.0, "{keys}");
    assert!(resumed.1 == whole.1, "the files differ after {out} with {keys}");
}

#[test]
fn a_killed_run_resumes_exactly_even_from_before_its_first_checkpoint() {
    for scheme in
        PRIVATE_SCHEMES.into_iter().chain([FACTORS, "privacy.epsilon=8; users.per_round=5"])
    {
        let folder = tempfile::tempdir().unwrap();
        for round in [0, 5, 9] {
            let out = format!("killed-{round}");
            kill(stalled_after(round, folder.path(), &out, &troubled(scheme)));
            assert_resumes_to_the_uninterrupted_result(folder.path(), &out, &troubled(scheme));
        }
    }
}

#[test]
fn a_killed_run_that_reshares_resumes_exactly_with_databases_left_behind() {
    for storage in
        ["protocol.coding=2", "protocol.open=true; server.optimizer=adam; protocol.read_bits=6"]
    {
        let folder = tempfile::tempdir().unwrap();
        let keys = troubled(&format!("protocol.scheme=basic; protocol.reshare=true; {storage}"));
        kill(stalled_after(9, folder.path(), "killed", &keys));
        assert_resumes_to_the_uninterrupted_result(folder.path(), "killed", &keys);
    }
}

#[test]
fn ctrl_c_finishes_the_round_saves_and_exits_130() {
    let folder = tempfile::tempdir().unwrap();
    let keys = format!("{}; checkpoint_every=0; rounds=300", troubled(""));
    let mut child = stalled_after(2, folder.path(), "run", &keys);
    Command::new("kill").args(["-INT", &child.id().to_string()]).exits(0);
    let mut log = String::new();
    child.stderr.take().unwrap().read_to_string(&mut log).unwrap();

    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert!(log.contains("pruw resume run") && folder.path().join("run/checkpoint.bin").exists());
    assert_resumes_to_the_uninterrupted_result(folder.path(), "run", &keys);
}

#[test]
fn a_hang_up_stops_a_run_unless_it_was_ignored_as_under_nohup() {
    for (action, status) in [(libc::SIG_DFL, 130), (libc::SIG_IGN, 0)] {
        let folder = tempfile::tempdir().unwrap();
        let child = stalled_with(action, 2, folder.path(), "run", &format!("{SMALL}; rounds=300"));
        Command::new("kill").args(["-HUP", &child.id().to_string()]).exits(0);
        assert_eq!(child.wait_with_output().unwrap().status.code(), Some(status));
    }
}

#[test]
fn a_finished_run_has_no_checkpoint_and_reopens_without_writing() {
    let folder = tempfile::tempdir().unwrap();
    pruw(folder.path(), "run --out .", &format!("{SMALL}; checkpoint_every=2")).exits(0);
    fs::remove_file(folder.path().join(".lock")).unwrap();
    let listing =
        || Vec::from_iter(folder.path().read_dir().unwrap().map(|file| file.unwrap().file_name()));
    let before = listing();
    pruw(folder.path(), "resume .", "").exits(0).says(&["already finished"]);
    assert!(listing() == before && !before.contains(&"checkpoint.bin".into()));
}

#[test]
#[cfg(target_os = "linux")]
fn no_checkpoint_is_written_over_rounds_that_are_not_on_the_disk() {
    let folder = tempfile::tempdir().unwrap();
    kill(stalled_after(0, folder.path(), "run", &troubled("")));
    let file = |name| folder.path().join("run").join(name);
    // It takes every write, and refuses to be synced.
    fs::remove_file(file("rounds.csv"))
        .and_then(|()| std::os::unix::fs::symlink("/dev/null", file("rounds.csv")))
        .unwrap();
    pruw(folder.path(), "resume run", "").exits(1).says(&["cannot write", "rounds.csv"]);
    assert!(!file("checkpoint.bin").exists());
}

#[test]
fn two_processes_cannot_write_to_one_folder() {
    let folder = tempfile::tempdir().unwrap();
    let child = stalled_after(1, folder.path(), "run", &troubled(""));
    pruw(folder.path(), "resume run", "").exits(2).says(&["another pruw is writing"]);
    pruw(folder.path(), "run --out run", SMALL).exits(2).says(&["never overwritten"]);
    kill(child);
}

#[test]
fn a_damaged_or_newer_checkpoint_or_a_changed_scenario_is_refused_by_name() {
    let folder = tempfile::tempdir().unwrap();
    kill(stalled_after(5, folder.path(), "run", &troubled("")));
    let refused = |name: &str, spoil: fn(&mut Vec<u8>), phrase: &str| {
        let path = folder.path().join("run").join(name);
        let sound = fs::read(&path).unwrap();
        let mut spoilt = sound.clone();
        spoil(&mut spoilt);
        fs::write(&path, spoilt).unwrap();
        pruw(folder.path(), "resume run", "").exits(2).says(&[name, phrase]);
        fs::write(&path, sound).unwrap();
    };
    refused("checkpoint.bin", |bytes| bytes[5000] ^= 1, "checksum");
    refused("checkpoint.bin", |bytes| bytes.truncate(4000), "damaged");
    refused("checkpoint.bin", Vec::clear, "damaged");
    refused("checkpoint.bin", |bytes| bytes["pruw checkpoint ".len()] = b'9', "format 9 is newer");
    refused(
        "scenario.toml",
        |bytes| *bytes = String::from_utf8_lossy(bytes).replace("seed = 1", "seed = 2").into(),
        "seed has changed",
    );
    assert_resumes_to_the_uninterrupted_result(folder.path(), "run", &troubled(""));
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_reported_and_leaves_the_last_checkpoint_whole() {
    let folder = tempfile::tempdir().unwrap();
    kill(stalled_after(5, folder.path(), "run", &troubled("")));
    let checkpoint = || fs::read(folder.path().join("run/checkpoint.bin")).unwrap();
    let (before, next) = (checkpoint(), folder.path().join("run/checkpoint.bin.unfinished"));
    fs::remove_file(&next).ok();
    std::os::unix::fs::symlink("/dev/full", next).unwrap();

    pruw(folder.path(), "resume run", "").exits(1).says(&["checkpoint.bin", "No space left"]);
    assert!(checkpoint() == before);
    assert_resumes_to_the_uninterrupted_result(folder.path(), "run", &troubled(""));
}
#[test]
fn a_killed_run_of_several_parts_resumes_exactly_with_its_local_tensors() {
    for scheme in PRIVATE_SCHEMES {
        let (folder, keys) =
            (tempfile::tempdir().unwrap(), troubled(&format!("{scheme}; {PARTS}")));
        kill(stalled_after(9, folder.path(), "killed", &keys));
        assert_resumes_to_the_uninterrupted_result(folder.path(), "killed", &keys);
    }
}
