//! The frame of a scenario program.

use std::process::ExitCode;

use clap::{Arg, ArgAction, ArgMatches, Command, CommandFactory, FromArgMatches, Parser};

use super::options::{Logging, ScenarioArguments};
use super::terminal::{Terminal, exit_status, print};
use crate::error::Result;
use crate::scenario::Scenario;
use crate::system::spare_address_space;
use crate::trainer::BoxError;

#[derive(Parser)]
struct ProgramArguments {
    #[command(flatten)]
    scenario: ScenarioArguments,
    #[command(flatten)]
    logging: Logging,
}

/// Gives a program what `pruw run` has: `--help`, a scenario or a data file, `--set`, a logger with `-q` and
/// `-v`, and the exit status.
///
/// `body` gets the keys that were given, for [`Scenario::set_all`], and
/// returns what to print.
pub fn scenario_program(
    about: &'static str,
    body: impl FnOnce(&[(String, String)]) -> Result<String, BoxError>,
) -> ExitCode {
    run(ProgramArguments::command().about(about), |keys, _| body(keys))
}

/// The same with the flag `--json`, of which `body` is told.
pub fn scenario_program_with_json(
    about: &'static str,
    body: impl FnOnce(&[(String, String)], bool) -> Result<String, BoxError>,
) -> ExitCode {
    let flag = Arg::new("json")
        .long("json")
        .action(ArgAction::SetTrue)
        .help("Print the result as one JSON document");
    run(ProgramArguments::command().about(about).arg(flag), |keys, matches| {
        body(keys, matches.get_flag("json"))
    })
}

fn run(
    command: Command,
    body: impl FnOnce(&[(String, String)], &ArgMatches) -> Result<String, BoxError>,
) -> ExitCode {
    let matches = command.long_about(None).get_matches();
    let arguments =
        ProgramArguments::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    spare_address_space();
    Terminal::new(arguments.logging.verbosity());
    let run = || {
        let keys = arguments.scenario.load_by(Scenario::find_or_data)?.pairs();
        Ok(print(&body(&keys, &matches)?)?)
    };
    exit_status(run()).into()
}
