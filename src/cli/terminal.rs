//! Results go to stdout. Logs and progress share stderr without writing over each other.

use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use env_logger::fmt::style::Style;
use indicatif::{MultiProgress, ProgressBar, ProgressFinish, ProgressStyle};
use indicatif_log_bridge::LogWrapper;
use log::{Level, LevelFilter};

use super::screen::screen;
use crate::emulation::Event;
use crate::error::{Error, Result};
use crate::system::on_request_to_stop;
use crate::text::printable;
use crate::trainer::BoxError;

pub(crate) struct Terminal {
    bars: MultiProgress,
}

impl Terminal {
    pub(crate) fn new(level: LevelFilter) -> Self {
        let logger = env_logger::Builder::new()
            .filter_level(level.min(LevelFilter::Info))
            .filter_module("pruw", level)
            .parse_default_env()
            .format(|out, record| {
                let (label, style) = match record.level() {
                    Level::Error => ("error: ", out.default_level_style(Level::Error)),
                    Level::Warn => ("warning: ", out.default_level_style(Level::Warn)),
                    _ => ("", Style::new()),
                };
                writeln!(out, "{style}{label}{style:#}{}", printable(&record.args().to_string()))
            })
            .build();
        let (bars, filter) = (MultiProgress::with_draw_target(screen()), logger.filter());
        LogWrapper::new(bars.clone(), logger).try_init().ok();
        log::set_max_level(filter);
        Self { bars }
    }

    /// A watcher of a run that moves a bar along.
    pub(crate) fn rounds_bar(&self, rounds: u32) -> impl FnMut(&Event) + use<> {
        let bar = self.bar("rounds", rounds.into());
        move |event| {
            if let Event::Round(report) = event {
                bar.set_position(report.round.into());
            }
        }
    }

    /// Drawn only on a terminal, and not when quiet. It clears itself when dropped.
    pub(crate) fn bar(&self, unit: &'static str, length: u64) -> ProgressBar {
        if !log::log_enabled!(Level::Info) {
            return ProgressBar::hidden();
        }
        let style = ProgressStyle::with_template("{bar:40} {pos}/{len} {msg}, {eta} left");
        let bar = ProgressBar::new(length).with_style(style.expect("the template is valid"));
        self.bars.add(bar.with_message(unit).with_finish(ProgressFinish::AndClear))
    }
}

/// A flag that Ctrl-C or a request to terminate sets. A second one ends the process at once.
pub(crate) fn interrupt_flag() -> Arc<AtomicBool> {
    /// Slurm signals both a script and its child, and the script passes its own signal on.
    const ECHO: Duration = Duration::from_millis(500);
    let flag = Arc::new(AtomicBool::new(false));
    let (raised, mut first) = (flag.clone(), Instant::now());
    let handler = move || {
        if !raised.swap(true, Ordering::Relaxed) {
            first = Instant::now();
            log::warn!("finishing this round and saving. Press Ctrl-C again to stop at once");
        } else if first.elapsed() > ECHO {
            std::process::exit(130);
        }
    };
    on_request_to_stop(handler);
    flag
}

/// Writes to stdout. A reader that has gone away, as `head` does, is no failure.
pub fn print(text: &str) -> Result<()> {
    match io::stdout().write_all(text.as_bytes()).and_then(|()| io::stdout().flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::output(Path::new("stdout"), error))
        }
        _ => Ok(()),
    }
}

/// Prints any error past the logger, so that no filter can hide why the command failed.
pub(crate) fn exit_status(result: Result<(), BoxError>) -> u8 {
    let Err(error) = result else { return 0 };
    let lines: Vec<String> = error.to_string().lines().map(printable).collect();
    writeln!(io::stderr(), "error: {}", lines.join("\n")).ok();
    match error.downcast_ref::<Error>() {
        Some(error) if error.is_interrupted() => 130,
        Some(error) if error.is_bad_input() => 2,
        _ => 1,
    }
}
