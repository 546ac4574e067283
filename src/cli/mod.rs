//! Arguments in, exit status out.

mod arguments;
mod inspect;
mod options;
mod report;
mod run;
mod sweep;
mod terminal;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use self::arguments::{Arguments, Command};
use self::options::ScenarioArguments;
use self::terminal::Terminal;
use crate::error::{Cause, Error, Result};
use crate::scenario::builtin_text;

/// Runs the `pruw` command.
pub fn main() -> ExitCode {
    let arguments = Arguments::parse();
    let terminal = Terminal::new(arguments.verbosity());
    exit_status(match arguments.command {
        Command::Run(arguments) => run::run(arguments, &terminal),
        Command::Plan(arguments) => inspect::plan(arguments),
        Command::Audit(arguments) => inspect::audit(arguments, &terminal),
        Command::Resume(arguments) => run::resume(arguments, &terminal),
        Command::Sweep(arguments) => sweep::sweep(*arguments, &terminal),
        Command::Report(arguments) => report::report(arguments),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "pruw", &mut script);
            terminal::print(&String::from_utf8_lossy(&script))
        }
        Command::Init { name } => builtin_text(&name).and_then(terminal::print),
    })
}

/// Gives a scenario binary its `--help`, its scenario and `--set`, its logging and its exit status.
///
/// `body` gets the keys that were given, and returns what to print and whether all was as it should be.
pub fn scenario_binary(
    about: &'static str,
    body: impl FnOnce(&[(String, String)]) -> Result<(String, bool)>,
) -> ExitCode {
    use clap::{Args, FromArgMatches};
    let command =
        ScenarioArguments::augment_args(clap::Command::default()).about(about).long_about(None);
    let arguments = ScenarioArguments::from_arg_matches(&command.get_matches())
        .unwrap_or_else(|error| error.exit());
    Terminal::new(log::LevelFilter::Info);
    exit_status(arguments.load().and_then(|scenario| body(&scenario.pairs())).and_then(
        |(text, passed)| {
            terminal::print(&text)?;
            if passed {
                Ok(())
            } else {
                Cause::CheckFailed("a check above failed".to_owned()).into()
            }
        },
    ))
}

fn exit_status(result: Result<()>) -> ExitCode {
    let Err(error) = result else { return ExitCode::SUCCESS };
    terminal::print_error(&error);
    ExitCode::from(match error {
        Error(Cause::Interrupted { .. }) => 130,
        _ if error.is_bad_input() => 2,
        _ => 1,
    })
}
