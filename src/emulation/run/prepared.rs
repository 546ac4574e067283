//! A run that has been checked and has not begun.

use std::num::NonZeroUsize;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, OnceLock};

use super::checkpoint::current::Checkpoint;
use super::footprint::{Load, needs};
use crate::dp::{Accounting, Calibration, usual_norm};
use crate::emulation::network::interceptor::Interceptor;
use crate::emulation::results::events::RoundReport;
use crate::emulation::results::feed::Taps;
use crate::emulation::setup::Setup;
use crate::error::{Error, Result};
use crate::field::{KERNEL_VARIABLE, Kernel};
use crate::ids::Role;
use crate::part::Part;
use crate::protocol::{StoredPart, WriteFractions};
use crate::scenario::Settings;
use crate::streams::{Entropy, Randomness};
use crate::system::memory;
use crate::text::two_figures;
use crate::trainer::{Federation, Trainer};

/// Only the emulator has all this. Each role is handed its own share of it.
pub(crate) struct Run {
    pub settings: Settings,
    pub setup: Arc<Setup>,
    pub trainer: Arc<dyn Trainer>,
    pub federation: Arc<Federation>,
    /// Of the federation. With many users it takes a while, and only checkpoints need it.
    digest: OnceLock<String>,
    /// The seed, unless the audit stands in between.
    pub entropy: Arc<dyn Entropy>,
    /// Beside those that the faults call for.
    pub interceptor: Option<Arc<dyn Interceptor>>,
    /// What was asked for and will not happen.
    pub warnings: Vec<String>,
    /// The bytes of memory that it is expected to need, without the trainer's.
    pub footprint: u128,
    pub controls: Controls,
}

/// How a run is carried out and watched. None of it changes a result.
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
    pub loading_seconds: f64,
}

pub(crate) fn all_cores() -> NonZeroUsize {
    std::thread::available_parallelism().unwrap_or(NonZeroUsize::MIN)
}

impl Run {
    /// `federation` is the trainer's.
    pub(crate) fn new(
        mut settings: Settings,
        trainer: Arc<dyn Trainer>,
        federation: Federation,
    ) -> Result<Self> {
        Kernel::requested().map_err(|problem| Error::setting(KERNEL_VARIABLE, problem))?;
        federation.check_tensors()?;
        let per_round = settings.per_round(federation.users.len())?;
        let parts = settings.fit(&federation.size())?;
        let load =
            Load::new(&settings, federation.users.len(), per_round, federation.length(Part::Local));
        let needs = needs(&parts, load);
        memory::check(&needs)?;

        let accounting = Accounting::new(&settings, &federation.size(), per_round);
        let (seed, slots) = (settings.seed, federation.table().map_or(0, |_| settings.slots()));
        let trial = || usual_norm(trainer.as_ref(), &federation, slots, seed);
        let privacy =
            accounting.map(|accounting| Calibration::new(accounting, &mut settings, trial));
        let setup = Setup::new(&settings, &federation, parts, per_round, privacy.transpose()?);
        setup.check_noise()?;
        Ok(Self {
            warnings: (settings.warnings().into_iter())
                .chain(setup.parts.iter().filter_map(rounding))
                .chain(setup.parts.iter().filter_map(StoredPart::dearer_than_whole_table))
                .chain(accounting.iter().flat_map(Accounting::warnings))
                .collect(),
            setup: Arc::new(setup),
            federation: Arc::new(federation),
            digest: OnceLock::new(),
            entropy: Arc::new(settings.seed),
            footprint: memory::total(&needs),
            controls: Controls {
                threads: all_cores(),
                one_turn_at_a_time: false,
                taps: Taps::default(),
                checkpoints: false,
                resume: None,
                stop: None,
                loading_seconds: 0.0,
            },
            interceptor: None,
            settings,
            trainer,
        })
    }

    /// The rounds that a resumed run already has behind it.
    pub(crate) fn history(&self) -> &[RoundReport] {
        self.controls.resume.as_ref().map_or(&[], Checkpoint::history)
    }

    pub(crate) fn federation_digest(&self) -> &str {
        self.digest.get_or_init(|| self.federation.digest())
    }

    pub(crate) fn randomness_of(&self, role: Role) -> Randomness {
        Randomness::new(role, self.settings.seed, self.entropy.clone())
    }
}

/// A warning, if writes touch far more or less of `part` than was asked for.
fn rounding(part: &StoredPart) -> Option<String> {
    let WriteFractions { asked, actual } = part.route.write_fractions();
    ((actual / asked).ln().abs() > 0.25).then(|| {
        let (actual, place) = (two_figures(actual), part.layout.part.qualifier());
        format!(
            "protocol.write_fraction = {asked} comes to {actual}{place}, \
             since a write takes whole subpackets"
        )
    })
}
