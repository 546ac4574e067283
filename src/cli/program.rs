//! The frame of a scenario program.

use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser};

use super::options::{Logging, ScenarioArguments};
use super::terminal::{Terminal, exit_status, print};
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
    let matches = ProgramArguments::command().about(about).long_about(None).get_matches();
    let arguments =
        ProgramArguments::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    spare_address_space();
    Terminal::new(arguments.logging.verbosity());
    let run = || Ok(print(&body(&arguments.scenario.load_by(Scenario::find_or_data)?.pairs())?)?);
    exit_status(run()).into()
}
