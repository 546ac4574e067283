//! A run's lines, for whatever logger the program has installed.

use log::{debug, info, warn};

use super::built_in::Description;
use crate::emulation::{Event, Run, Signal};
use crate::report::{opening_lines, round_line};

pub(super) struct LogLines {
    rounds: u32,
    metric: String,
    baseline: Option<f64>,
}

impl LogLines {
    /// Logs what is about to run.
    pub(super) fn open(run: &Run, description: Option<&Description>) -> Self {
        let notes = description.iter().flat_map(|about| &about.provenance.notes);
        let lines = opening_lines(run, description.map(|about| about.training.clone()));
        notes.chain(&lines).for_each(|line| info!("{line}"));
        Self { rounds: run.settings.rounds, metric: String::new(), baseline: None }
    }

    pub(super) fn log(&mut self, signal: &Signal) {
        match signal {
            Signal::Event(Event::Round(report)) => {
                info!("{}", round_line(report, self.rounds, &self.metric, self.baseline))
            }
            Signal::Warning(warning) => warn!("{warning}"),
            Signal::Message(line) => debug!("{line}"),
            Signal::Metric(metric, baseline) => {
                (self.metric, self.baseline) = (metric.clone(), *baseline)
            }
            _ => {}
        }
    }
}
