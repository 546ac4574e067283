//! `pruw run` and `pruw resume`.

use log::{Level, debug, info, warn};

use super::arguments::{ResumeArguments, RunArguments};
use super::options::Execution;
use super::terminal::{Terminal, interrupt_flag, print};
use crate::emulation::{Emulation, Event, Signal, Summary};
use crate::error::{Cause, Error, Result};
use crate::ids::DatabaseId;
use crate::protocol::Layout;
use crate::report::{Recording, Reopened, opening_lines, round_line, summary_text, to_json};
use crate::sweep::MANIFEST;

pub(crate) fn run(arguments: RunArguments, terminal: &Terminal) -> Result<()> {
    let emulation = Emulation::new(&arguments.scenario.load()?)?;
    let recorded = match &arguments.transcript {
        Some(list) => databases_named(list, &emulation.setup.layout)?,
        None => Vec::new(),
    };
    let interrupt = interrupt_flag();
    let mut recording = Recording::start(emulation, arguments.out.as_deref(), recorded)?;
    recording.emulation.controls.interrupt = interrupt;
    watch(recording, arguments.execution, terminal)
}

pub(crate) fn resume(arguments: ResumeArguments, terminal: &Terminal) -> Result<()> {
    if arguments.dir.join(MANIFEST).exists() {
        return Err(Error::input(
            &arguments.dir,
            "this is a sweep. To go on, give its pruw sweep command again",
        ));
    }
    match Recording::reopen(&arguments.dir)? {
        Reopened::Finished(summary) => {
            info!("this run has already finished");
            show(&summary, arguments.execution)
        }
        Reopened::Unfinished(mut recording) => {
            info!("resuming after round {}", recording.emulation.history().len());
            recording.emulation.controls.interrupt = interrupt_flag();
            watch(*recording, arguments.execution, terminal)
        }
    }
}

fn watch(mut recording: Recording, execution: Execution, terminal: &Terminal) -> Result<()> {
    let emulation = &mut recording.emulation;
    execution.apply(emulation);
    emulation.controls.taps.messages = log::log_enabled!(Level::Debug);
    opening_lines(emulation).iter().for_each(|line| info!("{line}"));

    let (rounds, metric) = (emulation.setup.settings.rounds, emulation.dataset.task.metric());
    let folder = recording.folder.path().display().to_string();
    let bar = terminal.bar("rounds", rounds.into());
    let result = recording.run(|signal| match signal {
        Signal::Event(Event::Round(report)) => {
            info!("{}", round_line(report, rounds, metric));
            bar.set_position(report.round.into());
        }
        Signal::Event(Event::Warning(warning)) => warn!("{warning}"),
        Signal::Message(line) => debug!("{line}"),
        _ => {}
    });
    bar.finish_and_clear();
    match &result {
        Ok(_) => info!("results are in {folder}"),
        Err(Error(Cause::Interrupted { .. } | Cause::Output { .. })) => {
            warn!("to go on: pruw resume {folder}")
        }
        Err(_) => {}
    }
    show(&result?, execution)
}

fn show(summary: &Summary, execution: Execution) -> Result<()> {
    print(&if execution.json { to_json(summary) } else { summary_text(summary) })
}

fn databases_named(list: &str, layout: &Layout) -> Result<Vec<DatabaseId>> {
    let mut databases = layout.databases();
    if list.trim() == "all" {
        return Ok(databases);
    }
    let number = |word: &str| {
        word.trim().parse().ok().filter(|number| (1..=databases.len()).contains(number)).ok_or_else(
            || {
                let remedy =
                    format!("Use \"all\", or numbers from 1 to {} such as 1,3", databases.len());
                Error::setting("--transcript", format!("{word:?} is no database. {remedy}"))
            },
        )
    };
    let numbers: Vec<usize> = list.split(',').map(number).collect::<Result<_>>()?;
    databases.retain(|database| numbers.contains(&database.number()));
    Ok(databases)
}
