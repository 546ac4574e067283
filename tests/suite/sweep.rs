//! Grids of runs, on this machine and on Slurm.

use std::collections::BTreeMap;
use std::fs;
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};

use crate::common::{Expect, SMALL, pruw, read, run_small};

const GRID: &str = "sweep top-r --vary protocol.scheme=basic,top-r --vary seed=1..3";
/// A shell that met this unquoted would create a file, or fail.
const HOSTILE: &str = "it's \"a\" $(touch planted) `touch planted` folder";

fn rows(sweep: &Path) -> Vec<BTreeMap<String, String>> {
    csv::Reader::from_path(sweep.join("sweep.csv"))
        .unwrap()
        .deserialize()
        .map(Result::unwrap)
        .collect()
}

fn assert_each_point_is_the_run_alone(sweep: &Path) {
    let rows = rows(sweep);
    assert_eq!(rows.len(), 6);
    for row in rows {
        let alone =
            run_small(&format!("protocol.scheme={}; seed={}", row["protocol.scheme"], row["seed"]));
        assert_eq!((&row["status"][..], &row["model_sha256"]), ("done", &alone.model_sha256));
        assert_eq!(row["quality.final"].parse(), Ok(alone.quality.r#final));
        assert_eq!(row["quality.baseline"].parse().ok(), alone.quality.baseline);
    }
}

#[test]
fn a_sweep_gives_each_point_the_model_that_it_has_alone_and_averages_the_seeds() {
    let folder = tempfile::tempdir().unwrap();
    let table = pruw(folder.path(), &format!("{GRID} --out out"), SMALL).exits(0).stdout;
    assert_each_point_is_the_run_alone(&folder.path().join("out"));

    let runs = [1, 2, 3].map(|seed| run_small(&format!("protocol.scheme=basic; seed={seed}")));
    let basic = runs.each_ref().map(|run| run.quality.r#final);
    let baseline = runs.iter().map(|run| run.quality.baseline.unwrap()).sum::<f64>() / 3.0;
    let mean = basic.iter().sum::<f64>() / 3.0;
    let deviation =
        (basic.iter().map(|quality| (quality - mean).powi(2)).sum::<f64>() / 2.0).sqrt();
    let page = read(folder.path().join("out/report.html"));
    assert!(page.contains(&format!("baseline {baseline:.3}")));
    for text in [table, page] {
        for figure in [mean, deviation, baseline] {
            assert!(text.contains(&format!("{figure:.4}")));
        }
    }
}

#[test]
fn running_a_sweep_again_skips_finished_points_and_another_sweep_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let sweep = |seeds: &str, keys: &str| {
        pruw(folder.path(), &format!("sweep --vary seed={seeds} --out out"), keys)
    };
    sweep("1,2", SMALL).exits(0);
    let first = rows(&folder.path().join("out"));
    sweep("1..3", SMALL).exits(0).says(&["3 points, of which 2 finished earlier"]);
    // A second run would have taken another wall time.
    assert_eq!(rows(&folder.path().join("out"))[..2], first);
    sweep("1..3", &format!("{SMALL}; rounds=5")).exits(2).says(&["another scenario"]);
}

#[test]
fn a_bad_point_stops_a_sweep_before_it_starts_and_a_failed_one_does_not_stop_it() {
    let folder = tempfile::tempdir().unwrap();
    let sweep = |vary: &str| {
        pruw(
            folder.path(),
            &format!("sweep basic --set training.clip=1000 --out out --vary {vary}"),
            SMALL,
        )
    };
    sweep("protocol.databases=10,3")
        .exits(2)
        .says(&["the point protocol.databases=3", "at least 4"]);
    assert!(!folder.path().join("out").exists());

    sweep("training.learning_rate=1e4,0.1")
        .exits(1)
        .says(&["learning_rate=1e4 failed", "1 point not done"]);
    let rows = rows(&folder.path().join("out"));
    assert_eq!([&rows[0]["status"], &rows[1]["status"]], ["failed", "done"]);
    assert!(rows[0]["error"].contains("diverged"));
}

#[test]
fn a_point_that_cannot_be_reopened_says_why() {
    let folder = tempfile::tempdir().unwrap();
    let sweep = || pruw(folder.path(), "sweep --vary seed=1,2 --out out", SMALL);
    sweep().exits(0);
    let point =
        fs::read_dir(folder.path().join("out/points")).unwrap().next().unwrap().unwrap().path();
    fs::remove_file(point.join("summary.json")).unwrap();
    fs::write(point.join("checkpoint.bin"), "torn").unwrap();
    sweep().exits(1).says(&["this checkpoint is damaged", "1 point not done"]);
}

#[test]
fn values_stay_text_in_the_table_and_in_folder_names() {
    let folder = tempfile::tempdir().unwrap();
    let lines = (0..40).map(|row| format!("{row},{},{}\n", row % 2, row % 3));
    fs::write(
        folder.path().join("t.csv"),
        "x,=SUM(A1),../../up\n".to_owned() + &lines.collect::<String>(),
    )
    .unwrap();
    pruw(
        folder.path(),
        "sweep --vary data.label==SUM(A1),../../up --out deep/out",
        "data.path=t.csv; rounds=2",
    )
    .exits(0);

    let rows = rows(&folder.path().join("deep/out"));
    assert_eq!(rows[0]["data.label"], "'=SUM(A1)");
    assert!(rows[1]["folder"].starts_with("points/up-"));
    assert_eq!(folder.path().join("deep").read_dir().unwrap().count(), 1);
}

#[test]
#[cfg(unix)]
fn the_printed_batch_script_runs_every_point_whatever_the_folder_is_called() {
    let folder = tempfile::tempdir().unwrap();
    let sweep = |words: &str| {
        let mut command = pruw(folder.path(), &format!("{GRID} {words}"), SMALL);
        command.args(["--out", HOSTILE]).env("PATH", "/nowhere");
        command
    };
    sweep("--slurm").exits(2).says(&["Slurm is not installed"]);
    sweep("--slurm --dry-run").args(["--time", "1\ntouch planted"]).exits(2);
    let script =
        sweep("--slurm --dry-run --max-tasks 4 --partition long --time 5 --mem 1G").exits(0).stdout;
    for option in ["array=0-3", "partition=long", "time=5", "mem=1G"] {
        assert!(script.contains(&format!("\n#SBATCH --{option}\n")), "{script}");
    }

    assert!(!script.contains("basic"), "a script that lists the points may pass Slurm's limit");
    for task in ["0", "1", "2", "3"] {
        Command::new("bash")
            .args(["-c", &script])
            .current_dir(&folder)
            .env("SLURM_ARRAY_TASK_ID", task)
            .exits(0);
    }
    sweep("").exits(0).says(&["6 finished earlier"]);
    assert_each_point_is_the_run_alone(&folder.path().join(HOSTILE));
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
}

#[test]
#[ignore = "needs the cluster of .ci/with-slurm"]
fn slurm_runs_more_points_than_an_array_has_tasks() {
    let folder = tempfile::tempdir().unwrap();
    pruw(folder.path(), &format!("{GRID} --slurm --partition debug --time 5"), SMALL)
        .args(["--out", HOSTILE])
        .exits(0);
    assert_each_point_is_the_run_alone(&folder.path().join(HOSTILE));
    assert!(read(folder.path().join(HOSTILE).join("slurm/job.sh")).contains("--array=0-3\n"));

    let mut refused =
        pruw(folder.path(), "sweep --vary seed=1 --out other --slurm --partition absent", SMALL);
    let said = refused.exits(1).says(&["sbatch refused the job", "partition"]).stderr.clone();
    assert!(!said.contains("not done"), "{said}");
}

#[test]
#[ignore = "needs the cluster of .ci/with-slurm"]
fn slurm_gets_no_second_job_while_the_first_is_queued_whatever_the_environment_says() {
    let folder = tempfile::tempdir().unwrap();
    let sweep = || {
        let mut command =
            pruw(folder.path(), &format!("{GRID} --out out --slurm --sbatch=--hold"), SMALL);
        command.envs([("SBATCH_ARRAY_INX", "0"), ("SBATCH_WAIT", "1"), ("SQUEUE_USERS", "nobody")]);
        let mut child = command.stderr(Stdio::piped()).spawn().unwrap();
        let log = BufReader::new(child.stderr.as_mut().unwrap()).lines().map(Result::unwrap);
        let log = Vec::from_iter(log.take_while(|line| !line.starts_with("waiting for Slurm")));
        (child, log.concat())
    };
    let (mut first, log) = sweep();
    first.kill().and_then(|()| first.wait()).unwrap();
    let job: serde_json::Value =
        serde_json::from_str(&read(folder.path().join("out/slurm/job.json"))).unwrap();
    assert!(log.contains(&format!("submitted job {}", job["number"])), "{log}");

    let (mut second, log) = sweep();
    assert!(log.contains("still queued") && !log.contains("submitted job"), "{log}");
    Command::new("scontrol").args(["release", &job["number"].to_string()]).exits(0);
    assert!(second.wait().unwrap().success());
    assert_each_point_is_the_run_alone(&folder.path().join("out"));
}

#[test]
#[cfg(unix)]
fn a_cap_on_submitted_jobs_leads_to_fewer_tasks_and_any_other_refusal_to_an_error() {
    let folder = tempfile::tempdir().unwrap();
    let sbatch = r#"case $* in
        --help) ;;
        *--time=*) echo "sbatch: error: no such time" >&2; exit 1;;
        *--array=0-0*) SLURM_ARRAY_TASK_ID=0 /bin/bash job.sh >/dev/null 2>&1; echo "7;west";;
        *--array=0-5*) echo "sbatch: error: QOSGrpSubmitJobsLimit" >&2; exit 1;;
        *--array=0-2%*) echo "sbatch: error: AssocGrpSubmitJobsLimit" >&2; exit 1;;
        *) echo "sbatch: error: QOSMaxSubmitJobPerUserLimit" >&2; exit 1;;
    esac"#;
    let squeue = r#"case $* in *"--jobs=7 --clusters=west") printf "CLUSTER: west\nCOMPLETED\n";; *) exit 1;; esac"#;
    for (name, script) in [("sbatch", sbatch), ("squeue", squeue)] {
        // By a shell, since a file that this process has had open may be too busy to run.
        let write = r#"printf '#!/bin/sh\n%s\n' "$1" > $0; chmod +x $0"#;
        Command::new("sh").args(["-c", write, name, script]).current_dir(&folder).exits(0);
    }
    let sweep = |words: &str, status| {
        let words = format!("{GRID} --out out --slurm {words}");
        pruw(folder.path(), &words, SMALL).env("PATH", folder.path()).exits(status)
    };
    sweep("--time 5", 1).says(&["error: sbatch refused the job: sbatch: error: no such time"]);
    for range in ["--array=0-1%1", "--arr=3", "-a0-1", "-va1"] {
        sweep(&format!("--sbatch={range}"), 2).says(&["range", "--throttle"]);
    }
    for silencing in ["--quiet", "--qui", "-vQ", "--wait", "--test-only"] {
        sweep(&format!("--sbatch={silencing}"), 2).says(&["the job's number"]);
    }
    sweep("--throttle 2 --sbatch=--account=a", 0)
        .says(&["Trying with 3 tasks", "submitted job 7, with 1 task"]);
    assert!(read(folder.path().join("out/slurm/job.sh")).contains("#SBATCH --array=0-0%2\n"));
    assert_each_point_is_the_run_alone(&folder.path().join("out"));
}

#[test]
#[ignore = "needs the cluster of .ci/with-slurm"]
fn slurm_tasks_that_are_pre_empted_or_killed_resume_from_their_checkpoints() {
    let folder = tempfile::tempdir().unwrap();
    let keys = format!("{SMALL}; rounds=20000; evaluate_every=0; checkpoint_every=500");
    let sweep = || pruw(folder.path(), "sweep top-r --vary seed=1 --out out --slurm", &keys);
    let logs = || {
        let files = fs::read_dir(folder.path().join("out/slurm")).into_iter().flatten();
        files.map(|file| read(file.unwrap().path())).collect::<String>()
    };
    let wait_for = |phrase: &str| {
        let seen = (0..6000).any(|_| {
            std::thread::sleep(std::time::Duration::from_millis(20));
            logs().contains(phrase)
        });
        assert!(
            seen,
            "{phrase:?} never came in:\n{}",
            logs().lines().filter(|line| !line.starts_with("round")).collect::<String>()
        );
    };
    let slurm = |words: &str| Command::new("sh").args(["-c", words]).exits(0).stdout;

    let mut waiting = sweep().spawn().unwrap();
    wait_for(" 600/");
    let job = slurm("squeue -h -t running -o %i").trim().to_owned();
    slurm(&format!("scontrol requeue {job}"));
    wait_for("interrupted after round");
    // Slurm would otherwise hold a requeued job back for two minutes.
    slurm(&format!(
        "until squeue -h -t pending | grep -q .; do sleep 0.2; done; scontrol update job={job} StartTime=now"
    ));
    wait_for(" 8000/");
    slurm(&format!("scancel --full --signal=KILL {job}"));
    assert_eq!(waiting.wait().unwrap().code(), Some(1));

    sweep().exits(0);
    assert_eq!(logs().matches("resuming after round 0\n").count(), 1);
    assert_eq!(logs().matches("resuming after round").count(), 3);
    assert_eq!(rows(&folder.path().join("out"))[0]["model_sha256"], run_small(&keys).model_sha256);
}
