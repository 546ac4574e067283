//! Running points as a Slurm job array, on a folder that the nodes share.

use std::ffi::{OsStr, OsString};
use std::io::ErrorKind;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::Duration;

use super::points::Sweep;
use crate::error::{Cause, Error, Result};
use crate::text::joined;

/// What a cluster allows unless it says otherwise.
const USUAL_ARRAY_SIZE: usize = 1001;
const SCRIPT: &str = "slurm/job.sh";

pub(crate) struct Slurm {
    /// The words that start the `pruw` command.
    pub launcher: Vec<OsString>,
    /// For `sbatch`, such as `--time=1:00:00`.
    pub options: Vec<String>,
    pub most_tasks: Option<usize>,
}

impl Slurm {
    pub(crate) fn check_installed() -> Result<()> {
        match Command::new("sbatch")
            .arg("--help")
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .status()
        {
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

    /// With more points than the array may have tasks, each task takes several.
    pub(crate) fn script(&self, sweep: &Sweep) -> Result<String> {
        let absolute = |point: &PathBuf| {
            std::path::absolute(point).map_err(|error| Error::input(point, error))
        };
        let points: Vec<PathBuf> = sweep.pending().iter().map(absolute).collect::<Result<_>>()?;
        let limits = [self.most_tasks, array_size_limit()].into_iter().flatten();
        let tasks = points.len().min(limits.min().unwrap_or(USUAL_ARRAY_SIZE)).max(1);
        let pruw = joined(self.launcher.iter().map(quoted), " ");
        let options: String =
            self.options.iter().map(|option| format!("#SBATCH {option}\n")).collect();
        let (last, points) = (tasks - 1, joined(points.iter().map(quoted), "\n  "));
        Ok(format!(
            r#"#!/bin/bash
#SBATCH --job-name=pruw-sweep
#SBATCH --array=0-{last}
#SBATCH --output=pruw-%A_%a.log
#SBATCH --open-mode=append
#SBATCH --requeue
{options}
points=(
  {points}
)

# On Slurm's notice to stop, pruw saves a checkpoint. The task's next start goes on from there.
trap 'kill -TERM $! 2>/dev/null; wait; exit 130' TERM
status=0
for ((point = SLURM_ARRAY_TASK_ID; point < ${{#points[@]}}; point += {tasks})); do
  {pruw} resume --threads "${{SLURM_CPUS_PER_TASK:-1}}" "${{points[point]}}" &
  wait $! || status=1
done
exit $status
"#
        ))
    }

    /// Submits the pending points and waits for the job, calling `tick` about once a second.
    pub(crate) fn run(&self, sweep: &Sweep, mut tick: impl FnMut()) -> Result<()> {
        sweep.folder.write_text(SCRIPT, &self.script(sweep)?)?;
        let failed = |error| Error::from(Cause::CheckFailed(format!("sbatch: {error}")));
        let mut sbatch = Command::new("sbatch");
        sbatch.current_dir(sweep.folder.file("slurm")).args(["--wait", "job.sh"]);
        // Its messages, the job's number and any refusal, belong with the logs.
        let mut sbatch =
            sbatch.stdin(Stdio::null()).stdout(std::io::stderr()).spawn().map_err(failed)?;
        while sbatch.try_wait().map_err(failed)?.is_none() {
            std::thread::sleep(Duration::from_secs(1));
            tick();
        }
        Ok(())
    }
}

fn array_size_limit() -> Option<usize> {
    let config = Command::new("scontrol").args(["show", "config"]).output().ok()?.stdout;
    let config = String::from_utf8_lossy(&config);
    let setting = |name: &str| {
        let after = config.split_once(name)?.1.trim_start_matches([' ', '=']);
        after.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok()
    };
    ["MaxArraySize", "max_array_tasks"].into_iter().filter_map(setting).min()
}

/// One word of the shell, in which nothing is expanded.
fn quoted(word: impl AsRef<OsStr>) -> String {
    let chunks = word.as_ref().as_encoded_bytes().utf8_chunks().map(|chunk| {
        let others = chunk.invalid().iter().map(|byte| format!(r"$'\x{byte:02x}'"));
        format!("'{}'{}", chunk.valid().replace('\'', r"'\''"), joined(others, ""))
    });
    joined(chunks, "")
}
