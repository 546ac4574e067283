//! `pruw run` and `pruw resume`.

use log::{info, warn};

use super::arguments::{ResumeArguments, RunArguments};
use super::options::Execution;
use super::terminal::{Terminal, interrupt_flag, print};
use crate::emulation::Summary;
use crate::error::{Cause, Error, Result};
use crate::library::{Emulation, Reopened};
use crate::report::{summary_text, to_json};
use crate::sweep::MANIFEST;
use crate::system::shell_word;

pub(crate) fn run(arguments: RunArguments, terminal: &Terminal) -> Result<()> {
    let mut emulation = Emulation::new(&arguments.scenario.load()?)?;
    if let Some(list) = &arguments.transcript {
        let databases = databases_named(list, emulation.run.setup.databases().len())?;
        emulation = emulation.transcript(databases)?;
    }
    watch(emulation.out_or_numbered(arguments.out.as_deref()), arguments.execution, terminal)
}

pub(crate) fn resume(arguments: ResumeArguments, terminal: &Terminal) -> Result<()> {
    if arguments.dir.join(MANIFEST).exists() {
        let problem = "this is a sweep. To go on, give its pruw sweep command again";
        return Err(Error::input(&arguments.dir, problem));
    }
    match Emulation::reopen(&arguments.dir)? {
        Reopened::Finished(summary) => {
            info!("this run has already finished");
            show(&summary, arguments.execution)
        }
        Reopened::Unfinished(emulation) => {
            info!("resuming after round {}", emulation.controls.history().len());
            watch(*emulation, arguments.execution, terminal)
        }
    }
}

fn watch(emulation: Emulation, execution: Execution, terminal: &Terminal) -> Result<()> {
    let mut emulation = execution.apply(emulation).stop_on(interrupt_flag());
    let (folder, rounds) = (emulation.claim()?, emulation.rounds());
    let result = emulation.run_with(terminal.rounds_bar(rounds));
    if let (
        Err(Error(Cause::Interrupted { .. } | Cause::Output { .. } | Cause::NoThread)),
        Some(folder),
    ) = (&result, folder)
    {
        warn!("to go on: pruw resume {}", shell_word(folder));
    }
    show(&result?, execution)
}

fn show(summary: &Summary, execution: Execution) -> Result<()> {
    print(&if execution.json { to_json(summary) } else { summary_text(summary) })
}

fn databases_named(list: &str, databases: usize) -> Result<Vec<usize>> {
    if list.trim() == "all" {
        return Ok((1..=databases).collect());
    }
    let number = |word: &str| {
        let remedy = format!("Use \"all\", or numbers from 1 to {databases} such as 1,3");
        word.trim().parse().map_err(|_| {
            Error::setting("--transcript", format!("{word:?} is no database. {remedy}"))
        })
    };
    list.split(',').map(number).collect()
}
