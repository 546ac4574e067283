//! How a run is carried out and watched. None of it changes the result of a round.

use std::num::NonZeroUsize;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::checkpoint::current::Checkpoint;
use crate::emulation::results::events::RoundReport;
use crate::emulation::results::feed::Taps;
use crate::ids::DatabaseId;

pub(crate) struct Controls {
    pub threads: NonZeroUsize,
    /// Whether users call the trainer one after the other, in the order of the cohort.
    pub one_turn_at_a_time: bool,
    pub taps: Taps,
    /// Whether anyone will store its checkpoints.
    pub checkpoints: bool,
    pub resume: Option<Checkpoint>,
    /// Once set, the run ends with the round that it is in.
    pub stop: Option<Arc<AtomicBool>>,
    /// The same, but the run then counts as finished.
    pub finish: Option<Arc<AtomicBool>>,
    pub loading_seconds: f64,
}

impl Default for Controls {
    fn default() -> Self {
        Self {
            threads: all_cores(),
            one_turn_at_a_time: false,
            taps: Taps::default(),
            checkpoints: false,
            resume: None,
            stop: None,
            finish: None,
            loading_seconds: 0.0,
        }
    }
}

impl Controls {
    /// For a run that is too small to keep several busy.
    pub(crate) fn on_one_thread() -> Self {
        Self { threads: NonZeroUsize::MIN, ..Self::default() }
    }

    /// The same, with the views of these `databases` recorded.
    pub(crate) fn tapping(self, databases: Vec<DatabaseId>) -> Self {
        Self { taps: Taps { databases, ..self.taps }, ..self }
    }

    /// The rounds that a resumed run already has behind it.
    pub(crate) fn history(&self) -> &[RoundReport] {
        self.resume.as_ref().map_or(&[], Checkpoint::history)
    }
}

pub(crate) fn all_cores() -> NonZeroUsize {
    std::thread::available_parallelism().unwrap_or(NonZeroUsize::MIN)
}
