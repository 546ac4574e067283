//! Arguments in, exit status out.

mod arguments;
mod audit;
mod options;
mod plan;
mod predict;
mod program;
mod report;
mod run;
mod screen;
mod sweep;
mod terminal;

use std::ffi::OsString;

use clap::{CommandFactory, Parser};

pub use self::program::{scenario_program, scenario_program_with_json};
pub use self::terminal::print;

use self::arguments::{Arguments, Command};
use self::terminal::{Terminal, exit_status};
use crate::scenario::builtin_text;
use crate::system::spare_address_space;

/// Runs the `pruw` command on `arguments`, and returns its exit status.
///
/// `launcher` has the words that start the same command again, for the script of a sweep on Slurm.
/// It installs a logger and a handler of Ctrl-C, so it is for a program that does nothing else.
pub fn command(launcher: &[OsString], arguments: &[OsString]) -> u8 {
    let arguments = Arguments::parse_from([&["pruw".into()], arguments].concat());
    spare_address_space();
    let terminal = Terminal::new(arguments.logging.verbosity());
    let result = match arguments.command {
        Command::Run(arguments) => run::run(arguments, &terminal),
        Command::Plan(arguments) => plan::plan(*arguments),
        Command::Predict(arguments) => predict::predict(arguments),
        Command::Audit(arguments) => audit::audit(arguments, &terminal),
        Command::Resume(arguments) => run::resume(arguments, &terminal),
        Command::Sweep(arguments) => sweep::sweep(*arguments, launcher, &terminal),
        Command::Report(arguments) => report::report(arguments),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "pruw", &mut script);
            print(&String::from_utf8_lossy(&script))
        }
        Command::Init { name } => builtin_text(&name).and_then(print),
    };
    exit_status(result.map_err(Into::into))
}
