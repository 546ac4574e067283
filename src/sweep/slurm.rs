//! Submitting a sweep as a Slurm job array, and waiting for it.

use std::ffi::OsString;
use std::io::ErrorKind;
use std::process::Command;
use std::time::{Duration, Instant};

use log::{info, warn};
use serde::{Deserialize, Serialize};

use super::points::Sweep;
use super::script::Script;
use crate::error::{Cause, Error, Result};
use crate::report::{read_json, to_json};
use crate::text::counted;
use crate::version::FORMAT;

/// What a cluster allows unless it says otherwise.
const USUAL_ARRAY_SIZE: usize = 1001;
const SCRIPT: &str = "slurm/job.sh";
const JOB: &str = "slurm/job.json";
/// The states that a task does not leave.
const ENDINGS: &str = "BOOT_FAIL CANCELLED COMPLETED DEADLINE FAILED NODE_FAIL OUT_OF_MEMORY PREEMPTED REVOKED TIMEOUT";
/// How many times in a row the controller may fail to answer.
const PATIENCE: u32 = 20;

pub(crate) struct Slurm {
    /// The words that start the `pruw` command.
    pub launcher: Vec<OsString>,
    /// For `sbatch`, such as `--time=1:00:00`.
    pub options: Vec<String>,
    pub most_tasks: Option<usize>,
    /// The most tasks that may run at once.
    pub throttle: Option<usize>,
}

/// The format of `slurm/job.json`: the last job that was submitted.
#[derive(Serialize, Deserialize)]
struct Job {
    format: i64,
    number: u64,
    cluster: Option<String>,
}

impl Slurm {
    pub(crate) fn check_installed() -> Result<()> {
        match Command::new("sbatch").arg("--help").output() {
            Err(error) if error.kind() == ErrorKind::NotFound => {
                let problem = "Slurm is not installed here: there is no sbatch on the PATH. Run this on the cluster, \
                               add --dry-run to see the script, or leave --slurm out";
                Err(Error::setting("--slurm", problem))
            }
            result => result
                .map(drop)
                .map_err(|error| Error::setting("--slurm", format!("sbatch: {error}"))),
        }
    }

    pub(crate) fn script(&self, sweep: &Sweep) -> Result<String> {
        Ok(self.script_for(sweep, self.tasks(sweep))?.text)
    }

    /// Submits the pending points, unless an earlier job is still queued, and waits for the job. It
    /// calls `tick` about once a second.
    pub(crate) fn run(&self, sweep: &Sweep, mut tick: impl FnMut()) -> Result<()> {
        let file = sweep.folder.file(JOB);
        let job = match file.exists().then(|| read_json::<Job>(&file)).transpose()? {
            Some(job) if job.is_queued()? => {
                info!("job {} is still queued or running, so no other is submitted", job.number);
                job
            }
            _ => self.submit(sweep)?,
        };
        info!(
            "waiting for Slurm. Ctrl-C leaves the job running, and this command then waits again"
        );
        let (started, mut asked, mut failures) = (Instant::now(), Instant::now(), 0);
        loop {
            std::thread::sleep(Duration::from_secs(1));
            tick();
            // A whole site shares the controller, so a long job asks it seldom.
            if asked.elapsed() < (started.elapsed() / 10).min(Duration::from_secs(60)) {
                continue;
            }
            asked = Instant::now();
            match job.is_queued() {
                Ok(false) => return Ok(()),
                Ok(true) => failures = 0,
                Err(_) if failures < PATIENCE => failures += 1,
                Err(error) => return Err(error),
            }
        }
    }

    fn script_for(&self, sweep: &Sweep, tasks: usize) -> Result<Script> {
        Script::new(sweep, &self.launcher, &self.options, tasks, self.throttle)
    }

    fn tasks(&self, sweep: &Sweep) -> usize {
        let limits = [self.most_tasks, array_size_limit()].into_iter().flatten();
        sweep.pending().len().min(limits.min().unwrap_or(USUAL_ARRAY_SIZE)).max(1)
    }

    /// Every task counts towards a site's cap on submitted jobs, which only a refusal tells.
    fn submit(&self, sweep: &Sweep) -> Result<Job> {
        let mut tasks = self.tasks(sweep);
        let reply = loop {
            let Script { options, text } = self.script_for(sweep, tasks)?;
            sweep.folder.write_text(SCRIPT, &text)?;
            // SBATCH_* variables override a script's lines, but not the command line.
            let mut sbatch = Command::new("sbatch");
            sbatch.current_dir(sweep.folder.file("slurm")).env_remove("SBATCH_WAIT");
            match ask(sbatch.arg("--parsable").args(options).arg("job.sh")) {
                Ok(reply) => break reply,
                Err(refusal) if tasks > 1 && is_cap(&refusal) => {
                    tasks /= 2;
                    warn!("the site caps submitted jobs. Trying with {}", counted(tasks, "task"));
                }
                Err(refusal) => return Err(failure(format!("sbatch refused the job: {refusal}"))),
            }
        };
        let job = reply.lines().rev().find_map(|line| {
            let mut fields = line.trim().split(';');
            let (number, cluster) = (fields.next()?.parse().ok()?, fields.next().map(String::from));
            Some(Job { format: FORMAT, number, cluster })
        });
        let job = job.ok_or_else(|| failure(format!("sbatch gave no job number: {reply:?}")))?;
        info!("submitted job {}, with {}", job.number, counted(tasks, "task"));
        sweep.folder.write_text(JOB, &to_json(&job)).map(|()| job)
    }
}

impl Job {
    /// Whether any of its tasks is running, or yet may.
    fn is_queued(&self) -> Result<bool> {
        let mut squeue = Command::new("squeue");
        squeue.args(["--noheader", "--all", "--states=all", "--format=%T"]);
        squeue.arg(format!("--jobs={}", self.number));
        squeue.args(self.cluster.iter().map(|cluster| format!("--clusters={cluster}")));
        // A user's own filters could hide the job.
        let names = std::env::vars_os().map(|(name, _)| name);
        for name in names.filter(|name| name.as_encoded_bytes().starts_with(b"SQUEUE_")) {
            squeue.env_remove(name);
        }
        let is_open = |state: &str| {
            !state.starts_with("CLUSTER") && !ENDINGS.split(' ').any(|ending| ending == state)
        };
        match ask(&mut squeue) {
            Ok(states) => Ok(states.lines().map(str::trim).any(is_open)),
            // Slurm forgets a job some minutes after its end.
            Err(complaint) if complaint.contains("Invalid job id") => Ok(false),
            Err(complaint) => Err(failure(format!(
                "squeue cannot say whether job {} has ended: {complaint}. Give this command again later",
                self.number
            ))),
        }
    }
}

/// Slurm's names for such caps run from `QOSGrpSubmitJobsLimit` to `MaxSubmitJobsPerAccount`.
fn is_cap(refusal: &str) -> bool {
    refusal.contains("SubmitJob")
}

/// What a command printed, or what it complained of.
fn ask(command: &mut Command) -> Result<String, String> {
    let output = command.output().map_err(|error| error.to_string())?;
    let [stdout, stderr] = [&output.stdout, &output.stderr]
        .map(|bytes| String::from_utf8_lossy(bytes).trim().to_owned());
    if !output.status.success() {
        return Err(if stderr.is_empty() { output.status.to_string() } else { stderr });
    }
    stderr.lines().for_each(|notice| warn!("{notice}"));
    Ok(stdout)
}

fn failure(problem: String) -> Error {
    Cause::CheckFailed(problem).into()
}

fn array_size_limit() -> Option<usize> {
    let config = ask(Command::new("scontrol").args(["show", "config"])).ok()?;
    let setting = |name: &str| {
        let after = config.split_once(name)?.1.trim_start_matches([' ', '=']);
        after.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok()
    };
    // All users' jobs share the last of these.
    let limits = [
        setting("MaxArraySize"),
        setting("max_array_tasks"),
        setting("MaxJobCount").map(|all: usize| all / 2),
    ];
    limits.into_iter().flatten().min()
}
