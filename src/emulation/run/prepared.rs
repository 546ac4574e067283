//! A run that has been checked and has not begun.

use std::sync::{Arc, OnceLock};

use super::hostile::Hostiles;
use super::outline::Outline;
use crate::emulation::network::interceptor::Interceptor;
use crate::emulation::setup::{Limits, Setup};
use crate::emulation::steps::weights;
use crate::error::{Error, Result};
use crate::field::{KERNEL_VARIABLE, Kernel};
use crate::ids::{Role, UserId};
use crate::scenario::{OpenSettings, PublicData, Settings};
use crate::streams::{Entropy, NoiseKey, Randomness};
use crate::system::memory;
use crate::trainer::{Federation, Trainer, Trial};

/// The score of users that share nothing for so many rounds, if that has a meaning.
type Alone = Box<dyn Fn(u32) -> Option<f64> + Send + Sync>;

/// Only the emulator has all this. Each role is handed its own share of it.
pub(crate) struct Run {
    pub settings: Arc<Settings>,
    pub setup: Arc<Setup>,
    pub trainer: Arc<dyn Trainer>,
    pub federation: Arc<Federation>,
    pub hostiles: Hostiles,
    /// Of the federation. With many users it takes a while, and only checkpoints need it.
    digest: OnceLock<String>,
    /// The seed, unless the audit stands in between.
    pub entropy: Arc<dyn Entropy>,
    pub(super) noise_key: NoiseKey,
    /// Beside those that the faults call for.
    pub interceptors: Vec<Arc<dyn Interceptor>>,
    pub alone: Option<Alone>,
    /// Whether `privacy.bound` comes from a trial.
    pub is_bound_tried: bool,
    /// What was asked for and will not happen.
    pub warnings: Vec<String>,
    /// The bytes of memory that it is expected to need, without the trainer's.
    pub footprint: u128,
}

impl Run {
    /// `federation` is the trainer's.
    pub(crate) fn new(
        settings: OpenSettings,
        trainer: Arc<dyn Trainer>,
        federation: Federation,
    ) -> Result<Self> {
        Self::tried_on(None, settings, trainer, federation)
    }

    /// The same, and a `stand_in` on public data takes the trial in the trainer's place.
    pub(crate) fn tried_on(
        stand_in: Option<&dyn Trainer>,
        mut settings: OpenSettings,
        trainer: Arc<dyn Trainer>,
        federation: Federation,
    ) -> Result<Self> {
        Kernel::requested().map_err(|problem| Error::setting(KERNEL_VARIABLE, problem))?;
        federation.check_tensors()?;
        let size = federation.size();
        let mut outline = Outline::new(&mut settings, &size)?;
        memory::check(&outline.needs)?;
        let seed = settings.seed;
        let slots = federation.table().map_or(0, |_| settings.slots());
        let trial = match (stand_in, &settings.public_data) {
            (Some(stand_in), _) => Trial::of_users(stand_in, &stand_in.federation(), slots, seed)?,
            (None, PublicData::Own) => Trial::of_users(trainer.as_ref(), &federation, slots, seed)?,
            (None, _) => Trial::of_nobody(trainer.as_ref(), &federation, seed)?,
        };
        let norms = trial.norms(&weights(&federation.tensors, &trial));
        outline.calibrate(&mut settings, &size, &norms);
        let is_bound_tried =
            outline.bound.is_some() && !norms.is_empty() && !settings.is_given("privacy.bound");
        let settings = settings.freeze();
        let (warnings, footprint) = (outline.warnings(&settings), memory::total(&outline.needs));
        let setup = Setup::new(&settings, &federation, outline, &trial)?;
        let hostiles = Hostiles::new(&settings, &trainer, &federation.users);
        Ok(Self {
            noise_key: settings
                .budget
                .map_or(Ok(NoiseKey::default()), |budget| NoiseKey::new(budget.noise_seed))?,
            settings,
            setup: Arc::new(setup),
            trainer,
            hostiles,
            federation: Arc::new(federation),
            digest: OnceLock::new(),
            entropy: Arc::new(seed),
            interceptors: Vec::new(),
            alone: None,
            is_bound_tried,
            warnings,
            footprint,
        })
    }

    /// With what a built-in trainer's data adds to its warnings and its footprint.
    pub(crate) fn with_data(self, warnings: &[String], bytes: u128) -> Self {
        let warnings = [&self.warnings[..], warnings].concat();
        Self { warnings, footprint: self.footprint + bytes, ..self }
    }

    /// The same in a world where nothing fails and nobody is late.
    pub(crate) fn without_faults(self) -> Self {
        let settings = Arc::new(self.settings.without_faults());
        let hostiles = Hostiles::new(&settings, &self.trainer, &self.federation.users);
        Self { settings, hostiles, ..self }
    }

    /// With the masks drawn from `entropy`.
    pub(crate) fn drawing_from(self, entropy: Arc<dyn Entropy>) -> Self {
        Self { entropy, ..self }
    }

    pub(crate) fn is_hostile(&self, user: UserId) -> bool {
        self.federation.users[user.0].is_hostile() || self.hostiles.attacker_of(user).is_some()
    }

    /// What `user` holds itself to.
    pub(crate) fn limits_of(&self, user: UserId) -> Limits {
        let limits = self.setup.limits;
        let share = self.setup.privacy.map_or(1.0, |_| self.federation.people.share_of_bound(user));
        match self.is_hostile(user) {
            true => Limits::NONE,
            false => Limits { bound: limits.bound.map(|bound| bound * share), ..limits },
        }
    }

    pub(crate) fn federation_digest(&self) -> &str {
        self.digest.get_or_init(|| self.federation.digest())
    }

    pub(crate) fn randomness_of(&self, role: Role) -> Randomness {
        Randomness::new(role, self.settings.seed, self.entropy.clone(), self.noise_key)
    }
}
