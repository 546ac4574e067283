//! What is public and fixed for a whole run.

use std::sync::Arc;

use super::run::outline::Outline;
use super::scheduler::teams::Teams;
use super::steps::{BoundedSteps, Steps};
use crate::dp::{Calibration, reach};
use crate::error::{Error, Result};
use crate::ids::DatabaseId;
use crate::part::Part;
use crate::protocol::{
    Dealing, Layout, Legend, Listing, Parts, ProvedBound, StoredOrder, StoredPart, Table,
    fixed_point,
};
use crate::scenario::{Crowd, Effort, Settings};
use crate::trainer::{Federation, TensorSpec, Trial, Units, User, expected_writers};

/// Below it, rounding leaves nothing of an update.
const LEAST_BOUND_STEPS: f64 = 16.0;

/// Every role may read this. It has no seed, no example and no user's submodel.
#[derive(Clone)]
pub(crate) struct Setup {
    pub parts: Parts,
    /// For each of them.
    pub orders: Vec<StoredOrder>,
    pub tensors: Arc<Vec<TensorSpec>>,
    /// The users of each submodel.
    pub head_counts: Vec<usize>,
    /// Their training examples, if users count by those.
    examples: Option<Vec<usize>>,
    pub crowd: Crowd,
    pub teams: Teams,
    /// Those of an honest user.
    pub limits: Limits,
    pub units: Units,
    /// That of most tensors.
    common_unit: f64,
    pub effort: Effort,
    /// `None` without differential privacy.
    pub privacy: Option<Calibration>,
}

/// What a user holds itself to. Nobody checks these, so a hostile user has none.
#[derive(Clone, Copy)]
pub(crate) struct Limits {
    /// On its part of the average, in the trainer's values.
    pub clip: f32,
    /// On the norm of its update, over all parts.
    pub bound: Option<f64>,
    /// Whether it keeps what it could not send.
    pub error_feedback: bool,
}

impl Limits {
    pub(crate) const NONE: Self = Self { clip: f32::INFINITY, bound: None, error_feedback: false };
}

impl Setup {
    pub(super) fn new(
        settings: &Settings,
        federation: &Federation,
        Outline { mut parts, crowd, bound, privacy, .. }: Outline,
        trial: &Trial,
    ) -> Result<Self> {
        parts.iter_mut().for_each(|part| part.grain = crowd.grain());
        let mut setup = Self {
            orders: parts.iter().map(|part| part.route.stored_order(&settings.seed)).collect(),
            parts,
            tensors: federation.tensors.clone(),
            head_counts: federation.head_counts(),
            examples: settings.weighs_examples.then(|| federation.weights()),
            units: Units::default(),
            common_unit: 1.0,
            effort: settings.effort,
            crowd,
            teams: Teams::new(crowd.users, crowd.teams, settings.seed),
            limits: Limits { clip: settings.clip, bound, error_feedback: settings.error_feedback },
            privacy,
        };
        Steps { common: setup.common_unit, units: setup.units } =
            setup.choose_steps(settings, trial);
        setup.check_noise()?;
        for (part, order) in setup.parts.iter_mut().zip(&setup.orders) {
            let legend = || Legend {
                order: order.clone(),
                meanings: setup.units.meanings(part.layout.part),
            };
            part.legend =
                (part.narrow.is_some() || part.optimizer.is_some()).then(legend).map(Arc::new);
        }
        if let (Some(bound), true) = (bound, settings.design.proves_bound()) {
            for id in 0..setup.parts.len() {
                setup.parts[id].bound = Some(setup.proved(bound, &setup.parts[id])?);
            }
        }
        Ok(setup)
    }

    fn choose_steps(&self, settings: &Settings, trial: &Trial) -> Steps {
        let divisors = || self.layouts().flat_map(|layout| self.divisors(layout)).map(f64::from);
        let [least, most] = [divisors().fold(f64::MAX, f64::min), divisors().fold(0.0, f64::max)];
        // Users send whole grains, so the steps must be that much finer.
        let most = most * f64::from(self.crowd.grain());
        let Some(bound) = self.limits.bound else {
            let selects = self.parts.iter().any(|part| part.profile.write_fractions.asked < 1.0);
            return Steps::unbounded(&self.tensors, trial, settings.clip.into(), most, selects);
        };

        // A unit of the proof is a whole number of steps. With sixteen, little of the bound is lost.
        let in_units = self.parts.iter().map(|part| part.chunks.largest_norm).fold(0.0, f64::max);
        let wanted = bound / most / (16.0 * in_units);
        let (step, multiplier) = self
            .privacy
            .map_or((1.0, 0.0), |privacy| (privacy.step, privacy.accounting.multiplier));
        let for_noise = self.coarsest_for_noise();
        let asked = BoundedSteps {
            wanted: wanted.min(for_noise),
            coarsest: (bound / most / (4.0 * LEAST_BOUND_STEPS)).min(for_noise),
            reach: bound * step * reach(settings.rounds, multiplier / (least * step)),
        };
        Steps::bounded(&self.tensors, trial, asked)
    }

    /// The size of one step, on the scale of the bound and of the noise.
    pub(crate) fn step(&self) -> f64 {
        self.common_unit * f64::from(fixed_point::STEP)
    }

    /// What writes to `part` prove, so that their user's own change is within `bound`.
    fn proved(&self, bound: f64, part: &StoredPart) -> Result<ProvedBound> {
        let cap = |divisor: f32| bound / f64::from(divisor) / f64::from(part.grain) / self.step();
        let caps: Vec<f64> = self.divisors(&part.layout).map(cap).collect();
        if caps.iter().any(|&cap| cap < LEAST_BOUND_STEPS) {
            let problem = "a bound that is divided among so many writers is too fine for the fixed point. Lower it";
            return Err(Error::setting("users.per_round", problem));
        }
        Ok(ProvedBound::within(&caps, part.chunks.largest_norm))
    }

    /// For each copy, where users weigh equally.
    pub(crate) fn divisors(&self, layout: &Layout) -> impl Iterator<Item = f32> {
        (0..layout.submodels).map(|copy| self.divisor(layout.part, User::new(copy, 1)))
    }

    pub(crate) fn layouts(&self) -> impl Iterator<Item = &Layout> + Clone {
        self.parts.iter().map(|part| &part.layout)
    }

    /// Whether a round's writes gather in pieces, and commit with a dealing at its end. One server without
    /// privacy deals only to itself, and only for the sake of its noise or its optimiser.
    pub(crate) fn has_dealing(&self) -> bool {
        self.parts.design.reshares()
            || self.privacy.is_some()
            || self.parts.main().optimizer.is_some()
    }

    pub(crate) fn table(&self) -> Option<&Table> {
        self.parts.iter().find_map(|part| part.route.table())
    }

    pub(crate) fn databases(&self) -> Vec<DatabaseId> {
        self.parts.databases()
    }

    pub(crate) fn listings(&self) -> impl Iterator<Item = Listing> {
        self.parts.iter().map(|part| part.profile.listing)
    }

    /// The most stored parameters that one user trains.
    pub(crate) fn length(&self) -> usize {
        self.parts.iter().map(|part| part.profile.accessed).sum()
    }

    /// What `user` divides its update of `part` by.
    ///
    /// Databases must not learn who wrote a copy, so they cannot average. Each user goes by the writers
    /// to expect from public totals instead. A table's rows already go to those with the most examples.
    pub(crate) fn divisor(&self, part: Part, user: User) -> f32 {
        let examples = self.examples.as_ref().filter(|_| part != Part::Rows);
        let (totals, own) =
            examples.map_or((&self.head_counts, 1), |totals| (totals, user.weight()));
        let total =
            if part == Part::Submodel { totals[user.submodel().0] } else { totals.iter().sum() };
        let peers = total as f64 / own as f64;
        expected_writers(self.crowd.per_round(), peers, self.crowd.users)
            / self.privacy.map_or(1.0, |privacy| privacy.step as f32)
    }

    /// The longest step that leaves every dealer's noise enough of them. Without noise it is infinite.
    fn coarsest_for_noise(&self) -> f64 {
        let Some(privacy) = self.privacy else { return f64::INFINITY };
        let dealing = Dealing::among(self.databases());
        let deviations = self.layouts().flat_map(|layout| {
            let share = dealing.share_of_variance(layout).sqrt();
            self.divisors(layout).map(move |divisor| privacy.deviation(divisor) * share)
        });
        deviations.fold(f64::INFINITY, f64::min) / privacy.accounting.correlation.least_steps()
    }

    fn check_noise(&self) -> Result<()> {
        if self.step() <= self.coarsest_for_noise() {
            return Ok(());
        }
        let problem = "so little noise is too fine for the fixed point, whose rounding would weaken epsilon. Lower it";
        Err(Error::setting("privacy.epsilon", problem))
    }
}
