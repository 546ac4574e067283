//! `pruw sweep`.

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::atomic::Ordering;

use clap::Args;
use log::{info, warn};

use super::options::{Execution, ScenarioArguments};
use super::terminal::{Terminal, interrupt_flag, print};
use crate::emulation::all_cores;
use crate::error::{Cause, Error, Result};
use crate::library::Emulation;
use crate::report::to_json;
use crate::sweep::{Axis, Checked, Slurm};
use crate::text::counted;

#[derive(Args)]
pub(crate) struct SweepArguments {
    #[command(flatten)]
    scenario: ScenarioArguments,
    /// A key and its values; 1..5 stands for 1,2,3,4,5. The key "scenario" takes whole scenarios. Repeatable
    #[arg(long, value_name = "KEY=A,B,...", required = true)]
    vary: Vec<Axis>,
    /// The folder for the results. Points that have finished in it are not run again
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    #[command(flatten)]
    execution: Execution,
    #[command(flatten)]
    cluster: Cluster,
}

#[derive(Args)]
#[command(next_help_heading = "Slurm")]
struct Cluster {
    /// Run the points as a job array, and wait for it. --threads is then for each task [default: 1]
    #[arg(long)]
    slurm: bool,
    /// The partition to submit to
    #[arg(long, value_name = "NAME", requires = "slurm", value_parser = one_word)]
    partition: Option<String>,
    /// Each task's time limit, such as 2:00:00
    #[arg(long, requires = "slurm", value_parser = one_word)]
    time: Option<String>,
    /// Each task's memory, such as 4G
    #[arg(long, value_name = "SIZE", requires = "slurm", value_parser = one_word)]
    mem: Option<String>,
    /// Any other option of sbatch, such as --sbatch=--account=lab. Repeatable
    #[arg(long, value_name = "OPTION", requires = "slurm", allow_hyphen_values = true, value_parser = sbatch_option)]
    sbatch: Vec<String>,
    /// The most tasks in the array; each then runs several points [default: the cluster's limit]
    #[arg(long, value_name = "N", requires = "slurm")]
    max_tasks: Option<NonZeroUsize>,
    /// The most tasks that run at once [default: as many as the cluster allows]
    #[arg(long, value_name = "N", requires = "slurm")]
    throttle: Option<NonZeroUsize>,
    /// Prepare the folder and print the batch script, without submitting it
    #[arg(long, requires = "slurm")]
    dry_run: bool,
}

pub(crate) fn sweep(
    arguments: SweepArguments,
    launcher: &[OsString],
    terminal: &Terminal,
) -> Result<()> {
    let SweepArguments { scenario, vary, out, execution, cluster } = arguments;
    if scenario.scenario.is_some() && vary.iter().any(|axis| axis.key == "scenario") {
        let cause = "it is both named and varied. Give the keys that all points share with --set";
        return Err(Error::setting("scenario", cause));
    }
    if cluster.slurm && !cluster.dry_run {
        Slurm::check_installed()?;
    }
    let checking = terminal.bar("points checked", Axis::count(&vary) as u64);
    let checked = Checked::new(&scenario.load()?, &vary, &out, |point| {
        Emulation::new(point).inspect(|_| checking.inc(1))
    })?;
    checking.finish_and_clear();
    checked.notes.iter().for_each(|note| info!("{note}"));
    checked.warnings.iter().for_each(|warning| warn!("{warning}"));

    let sweep = checked.lay_out(&out)?;
    if cluster.dry_run {
        return print(&cluster.job(launcher, execution).script(&sweep)?);
    }
    let finished = || (sweep.len() - sweep.pending().len()) as u64;
    info!("{}, of which {} finished earlier", counted(sweep.len(), "point"), finished());
    let bar = terminal.bar("points", sweep.len() as u64).with_position(finished());
    let mut interrupted = false;
    if !cluster.slurm {
        let interrupt = interrupt_flag();
        sweep.run_here(execution.threads.unwrap_or_else(all_cores), &interrupt, |point, result| {
            bar.inc(1);
            let ending =
                result.map_or_else(|error| format!("not done: {error}"), |()| "done".into());
            info!("{}/{}  {}: {ending}", bar.position(), sweep.len(), point.display());
        });
        interrupted = interrupt.load(Ordering::Relaxed);
    } else if !sweep.pending().is_empty() {
        cluster.job(launcher, execution).run(&sweep, || bar.set_position(finished()))?;
    }
    bar.finish_and_clear();

    let results = sweep.conclude()?;
    info!("sweep.csv and report.html are in {}", out.display());
    print(&if execution.json { to_json(&results.json()) } else { results.table().to_string() })?;
    let shortfalls = results.shortfalls();
    if shortfalls.is_empty() {
        return Ok(());
    }
    let outlook = format!(
        "{} not done. The same command tries again, from the checkpoints",
        counted(shortfalls.len(), "point")
    );
    if interrupted {
        return Err(Error(Cause::Interrupted(format!("with {outlook}"))));
    }
    shortfalls.iter().for_each(|line| warn!("{line}"));
    Cause::CheckFailed(outlook).into()
}

impl Cluster {
    fn job(self, launcher: &[OsString], execution: Execution) -> Slurm {
        let cores = execution.threads.map(|threads| threads.to_string());
        let named = [
            ("partition", self.partition),
            ("time", self.time),
            ("mem", self.mem),
            ("cpus-per-task", cores),
        ];
        let options =
            named.into_iter().filter_map(|(name, value)| Some(format!("--{name}={}", value?)));
        Slurm {
            launcher: launcher.to_vec(),
            options: options.chain(self.sbatch).collect(),
            most_tasks: self.max_tasks.map(NonZeroUsize::get),
            throttle: self.throttle.map(NonZeroUsize::get),
        }
    }
}

/// Another range would leave points unrun. `sbatch` takes any start of a long option's name, and a
/// short option after others that have no value.
fn sbatch_option(text: &str) -> Result<String, &'static str> {
    // sbatch takes any start of a long name, and short options after flags in one word.
    let is = |long: &str, short: Option<char>| match text.strip_prefix("--") {
        Some(rest) => {
            let name = rest.split_once('=').map_or(rest, |(name, _)| name);
            name.len() > 1 && long.starts_with(name)
        }
        None => text.strip_prefix('-').zip(short).is_some_and(|(letters, short)| {
            letters
                .trim_start_matches(|flag| flag != short && "HOQWsv".contains(flag))
                .starts_with(short)
        }),
    };
    if is("quiet", Some('Q')) || is("test-only", None) || is("wait", Some('W')) {
        return Err("pruw needs the job's number at once, or the next try would submit it again");
    }
    if is("array", Some('a')) {
        return Err(
            "pruw sets the array's range. Use --max-tasks for its size, or --throttle for \
                    how many tasks run at once",
        );
    }
    one_word(text)
}

/// It goes on a line of the batch script, which it must not be able to end.
fn one_word(text: &str) -> Result<String, &'static str> {
    let is_plain = !text.is_empty()
        && !text.contains(|c: char| c.is_whitespace() || c.is_control() || "\"'#".contains(c));
    is_plain.then(|| text.to_owned()).ok_or("use one word, without spaces, quotes or #")
}
