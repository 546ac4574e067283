//! The actors, the network between them, and the loop that takes them through a run.

mod actors;
mod checkpoint;
mod driver;
mod events;
mod faults;
mod footprint;
mod learner;
mod messages;
mod network;
mod progress;
mod running;
mod setup;
mod summary;
#[cfg(test)]
mod tests;
mod traffic;

use std::num::NonZeroUsize;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::thread;
use std::time::Instant;

pub(crate) use checkpoint::Checkpoint;
pub use events::{Event, RoundReport};
pub(crate) use events::{Record, RecordKind, Signal, Taps, WriteTruth};
pub(crate) use footprint::{Load, needs};
pub(crate) use setup::{Setup, parameter_count};
pub use summary::*;

use self::driver::Driver;
use crate::data::Dataset;
use crate::error::{Cause, Error, Result};
use crate::field::{KERNEL_VARIABLE, Kernel};
use crate::learning::Model;
use crate::memory;
use crate::scenario::{Scenario, Settings};

/// A scenario that has been checked, with its data loaded: ready to run.
pub struct Emulation {
    pub(crate) setup: Setup,
    pub(crate) dataset: Arc<Dataset>,
    pub(crate) controls: Controls,
}

/// How a run is carried out and watched. None of it changes a result.
pub(crate) struct Controls {
    pub threads: NonZeroUsize,
    pub taps: Taps,
    /// Whether anyone will store [`Signal::Checkpoint`].
    pub checkpoints: bool,
    pub resume: Option<Checkpoint>,
    /// Once set, the run ends with the round that it is in.
    pub interrupt: Arc<AtomicBool>,
    loading_seconds: f64,
}

pub(crate) fn all_cores() -> NonZeroUsize {
    thread::available_parallelism().unwrap_or(NonZeroUsize::MIN)
}

impl Emulation {
    /// Checks `scenario` and loads its data.
    pub fn new(scenario: &Scenario) -> Result<Self, Error> {
        Self::assemble(scenario, Settings::built_in_model)
    }

    /// The same with a model of your own, which `build` makes from the numbers of features and of
    /// outputs in the data.
    pub fn with_model<M: Model + 'static>(
        scenario: &Scenario,
        build: impl FnOnce(usize, usize) -> M,
    ) -> Result<Self, Error> {
        Self::assemble(scenario, |_, features, outputs| build(features, outputs))
    }

    fn assemble<M: Model + 'static>(
        scenario: &Scenario,
        build: impl FnOnce(&mut Settings, usize, usize) -> M,
    ) -> Result<Self> {
        let started = Instant::now();
        let mut settings = Settings::new(scenario)?;
        Kernel::requested().map_err(|problem| Error::setting(KERNEL_VARIABLE, problem))?;
        settings.check_design()?;
        let dataset = settings.source.load(&settings.partitioning)?;
        let model = Box::new(build(&mut settings, dataset.features, dataset.task.outputs()));
        let setup = Setup::new(settings, &dataset, model)?;
        let controls = Controls {
            threads: all_cores(),
            taps: Taps::default(),
            checkpoints: false,
            resume: None,
            interrupt: Arc::default(),
            loading_seconds: started.elapsed().as_secs_f64(),
        };
        Ok(Self { setup, dataset: Arc::new(dataset), controls })
    }

    /// Sets how many threads run the actors: all cores by default. Results never depend on it.
    pub fn threads(mut self, threads: NonZeroUsize) -> Self {
        self.controls.threads = threads;
        self
    }

    /// Runs every round. It writes no file and prints nothing.
    pub fn run(self) -> Result<Summary, Error> {
        self.run_with(|_| {})
    }

    /// Runs every round, and calls `watch` on this thread with each [`Event`].
    pub fn run_with(self, mut watch: impl FnMut(&Event)) -> Result<Summary, Error> {
        self.run_signalling(|signal| {
            if let Signal::Event(event) = signal {
                watch(&event);
            }
            Ok(())
        })
    }

    /// The rounds that a resumed run already has behind it.
    pub(crate) fn history(&self) -> &[RoundReport] {
        self.controls.resume.as_ref().map_or(&[], Checkpoint::history)
    }

    /// The bytes that the run is expected to need.
    pub(crate) fn footprint(&self) -> u128 {
        memory::total(&needs(&self.setup.part, self.setup.load())) + self.dataset.bytes()
    }

    /// The calling thread is the reporter: it gets every signal, and ends the run by failing.
    pub(crate) fn run_signalling(
        self,
        report: impl FnMut(Signal) -> Result<()>,
    ) -> Result<Summary> {
        // Bounded, so that a slow disk holds the actors back instead of filling the memory.
        let (sender, signals) = crossbeam_channel::bounded(256);
        // A system cannot start inside another async runtime, which the caller may be in.
        let system = thread::spawn(move || {
            actix::System::new().block_on(async { Driver::start(self, sender).await?.run().await })
        });
        let reported = signals.into_iter().try_for_each(report);
        let panicked = |_| Cause::Panicked { actor: "the emulator".to_owned() };
        let result = system.join().map_err(panicked)?;
        reported.and(result)
    }
}
