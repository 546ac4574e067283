//! The command line.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};

use super::options::{Execution, Logging, ScenarioArguments};
use super::plan::PlanArguments;
use super::predict::PredictArguments;
use super::report::ReportArguments;
use super::sweep::SweepArguments;

/// Emulates private federated submodel learning (PRUW)
#[derive(Parser)]
#[command(
    name = "pruw",
    version,
    after_help = "\
Examples:
  pruw run                                  train the default task privately
  pruw run basic --set protocol.databases=6
  pruw plan --submodels 100 --length 1e6    what would privacy cost?
  pruw audit                                what do the databases see?
  pruw run faults                           what happens when things fail?
  pruw init > mine.toml && pruw run mine.toml

Exit status: 0 done, 1 the run failed, 2 bad input, 130 interrupted"
)]
pub(crate) struct Arguments {
    #[command(subcommand)]
    pub command: Command,

    #[command(flatten)]
    pub logging: Logging,
}

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Train through the protocol, log each round, and end with a summary
    #[command(after_help = "\
Examples:
  pruw run
  pruw run one-time --set rounds=20 --out runs/mine
  pruw run basic --set data.source=synthetic --transcript 1,3 --json")]
    Run(RunArguments),

    /// Say which design to run, what it costs and whom it holds against, without training
    #[command(after_help = "\
Examples:
  pruw plan
  pruw plan --submodels 100 --length 1e8 --users 1e6 --against reader,cheat --max-databases 6 --save best.toml
  pruw plan --all
  pruw plan --rows 1e6 --width 16 --set protocol.slots=256
  pruw plan --length 1e5 --vary submodels=1,10,100,1000")]
    Plan(Box<PlanArguments>),

    /// Check what colluding databases can learn, exactly and by attack
    #[command(after_help = "\
Examples:
  pruw audit
  pruw audit one-time --coalition 2

It exits with 1 only if something that the scheme promises against that coalition does not hold.")]
    Audit(AuditArguments),

    /// Use the model of a finished run on new rows, and print its predictions as CSV
    #[command(after_help = "Example:\n  pruw predict runs/first new.csv > predicted.csv")]
    Predict(PredictArguments),

    /// Finish an interrupted run from its last checkpoint
    #[command(after_help = "Example:\n  pruw resume runs/one-time-1")]
    Resume(ResumeArguments),

    /// Run the grid of some keys' values, here or on Slurm, and compare the results
    #[command(after_help = "\
Examples:
  pruw sweep --vary protocol.scheme=basic,top-r,random --vary seed=1..3 --out runs/schemes
  pruw sweep --vary seed=1..100 --out runs/seeds --slurm --time 10 --mem 1G --dry-run")]
    Sweep(Box<SweepArguments>),
    /// Make one page that compares finished runs
    #[command(
        after_help = "Example:\n  pruw report runs/basic-1 runs/one-time-1 --out compared.html"
    )]
    Report(ReportArguments),
    /// Print a commented scenario file to start from
    #[command(after_help = "Example:\n  pruw init basic > mine.toml")]
    Init {
        /// A built-in scenario: private, top-r, basic, plain, plain-top-r, random, one-time, reshared, guarded, open, faults, rows or dp
        #[arg(default_value = "private")]
        name: String,
    },
    /// Print a script that completes these commands in a shell
    #[command(after_help = "Example:\n  source <(pruw completions bash)")]
    Completions { shell: clap_complete::Shell },
}

#[derive(Args)]
pub(crate) struct RunArguments {
    #[command(flatten)]
    pub scenario: ScenarioArguments,

    /// The folder for the results [default: a new one under runs/]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,

    /// Record what these databases see: "all", or numbers such as 1,3
    #[arg(long, value_name = "DATABASES")]
    pub transcript: Option<String>,

    #[command(flatten)]
    pub execution: Execution,
}

#[derive(Args)]
pub(crate) struct AuditArguments {
    #[command(flatten)]
    pub scenario: ScenarioArguments,

    /// How many databases collude [default: protocol.collusion]
    #[arg(long, value_name = "K")]
    pub coalition: Option<usize>,

    /// The folder for the results [default: a new one under runs/]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,

    #[command(flatten)]
    pub execution: Execution,
}

#[derive(Args)]
pub(crate) struct ResumeArguments {
    /// The folder of the run
    pub dir: PathBuf,

    #[command(flatten)]
    pub execution: Execution,
}
