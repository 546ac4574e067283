//! What is public and fixed for a whole run.

use std::sync::Arc;

use super::scheduler::teams::Teams;
use crate::dp::{Calibration, discrete_gaussian};
use crate::error::{Error, Result};
use crate::field::Fq;
use crate::ids::DatabaseId;
use crate::part::Part;
use crate::protocol::{
    Dealing, Layout, Listing, ProvedBound, StoredOrder, StoredPart, Table, fixed_point,
};
use crate::scenario::{Crowd, Settings};
use crate::streams::{Purpose, Randomness};
use crate::trainer::{Federation, TensorSpec, User, expected_writers};

/// Every role may read this. It has no seed, no example and no user's submodel.
#[derive(Clone)]
pub(crate) struct Setup {
    /// Those that databases hold. Messages list their items in this order.
    pub parts: Arc<[StoredPart]>,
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
    pub rounds_unbiased: bool,
    pub epochs: usize,
    /// `None` without differential privacy.
    pub privacy: Option<Calibration>,
}

/// What a user holds itself to. Nobody checks these, so a hostile user has none.
#[derive(Clone, Copy)]
pub(crate) struct Limits {
    pub clip: f32,
    /// On the norm of its update, over all parts.
    pub bound: Option<f64>,
    /// Whether it keeps what it could not send.
    pub error_feedback: bool,
}

impl Limits {
    /// But for the range of the fixed point.
    pub(crate) const NONE: Self =
        Self { clip: fixed_point::LIMIT, bound: None, error_feedback: false };
}

impl Setup {
    pub(super) fn new(
        settings: &Settings,
        federation: &Federation,
        parts: Vec<StoredPart>,
        crowd: Crowd,
        bound: Option<f64>,
        privacy: Option<Calibration>,
    ) -> Result<Self> {
        let mut setup = Self {
            orders: parts.iter().map(|part| part.route.stored_order(&settings.seed)).collect(),
            parts: parts.into(),
            tensors: federation.tensors.clone(),
            head_counts: federation.head_counts(),
            examples: settings.weighs_examples.then(|| federation.weights(settings.is_revised)),
            rounds_unbiased: settings.rounds_unbiased,
            epochs: settings.epochs,
            crowd,
            teams: Teams::new(crowd.users, crowd.teams, settings.seed),
            limits: Limits { clip: settings.clip, bound, error_feedback: settings.error_feedback },
            privacy,
        };
        setup.check_noise()?;
        if let (Some(bound), true) = (bound, settings.design.proves_bound()) {
            let parts = setup.parts.iter().map(|part| setup.held_to(bound, part));
            setup.parts = parts.collect::<Result<_>>()?;
        }
        Ok(setup)
    }

    /// `part`, with writes that prove that their user's own change is within `bound`.
    fn held_to(&self, bound: f64, part: &StoredPart) -> Result<StoredPart> {
        /// In steps. Below it, rounding leaves nothing of an update.
        const FINEST: f64 = 16.0;
        let step = f64::from(fixed_point::STEP);
        let caps: Vec<f64> =
            self.divisors(&part.layout).map(|divisor| bound / f64::from(divisor) / step).collect();
        let problem = if caps.iter().any(|&cap| cap < FINEST) {
            "too fine for the fixed point, once it is divided among a round's writers. Raise it"
        } else if caps.iter().any(|&cap| cap * step > f64::from(fixed_point::LIMIT)) {
            "too large for the fixed point. Lower it"
        } else {
            return Ok(StoredPart { bound: Some(ProvedBound::within(&caps)), ..part.clone() });
        };
        Err(Error::setting("privacy.bound", format!("{bound} is {problem}")))
    }

    /// For each copy, where users weigh equally.
    pub(crate) fn divisors(&self, layout: &Layout) -> impl Iterator<Item = f32> {
        (0..layout.submodels).map(|copy| self.divisor(layout.part, User::new(copy, 1)))
    }

    pub(crate) fn layouts(&self) -> impl Iterator<Item = &Layout> + Clone {
        self.parts.iter().map(|part| &part.layout)
    }

    /// The part that stands for the run where only one can: `submodel`, if the model has it.
    pub(crate) fn main_part(&self) -> &StoredPart {
        self.parts.iter().find(|part| part.layout.part == Part::Submodel).unwrap_or(&self.parts[0])
    }

    pub(crate) fn table(&self) -> Option<&Table> {
        self.parts.iter().find_map(|part| part.route.table())
    }

    pub(crate) fn databases(&self) -> Vec<DatabaseId> {
        self.parts[0].layout.databases()
    }

    pub(crate) fn listings(&self) -> impl Iterator<Item = Listing> {
        self.parts.iter().map(|part| part.route.listing())
    }

    /// The most stored parameters that one user trains.
    pub(crate) fn length(&self) -> usize {
        self.parts.iter().map(|part| part.route.accessed()).sum()
    }

    /// What would give a team's members away regardless, if anything would.
    pub(super) fn limit_of_teams(&self) -> Option<&'static str> {
        let StoredPart { layout, route, .. } = &self.parts[0];
        if !layout.hides_values() {
            Some("the server sees every update")
        } else if route.promises().single_updates() == 0 {
            Some(
                "permuted positions give users away regardless. Set protocol.positions = \"one-time\"",
            )
        } else if !layout.rules.reshare && self.privacy.is_none() {
            Some(
                "a database that also reads can work out single updates. Set protocol.reshare or privacy.epsilon",
            )
        } else if self.examples.is_some() {
            Some("each user's public weight marks its update. Set training.weighting = \"equal\"")
        } else {
            None
        }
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

    /// One dealer's part of a round's noise, for every value of every copy of every part. `None` without
    /// differential privacy.
    pub(super) fn draw_noise(
        &self,
        deal: &Dealing,
        dealer: DatabaseId,
        randomness: &Randomness,
    ) -> Option<Vec<Vec<Vec<Fq>>>> {
        let privacy = self.privacy?;
        let part = |(layout, order): (&Layout, &StoredOrder)| {
            let mut stream =
                randomness.stream(deal.key(layout, Purpose::PrivacyNoise, dealer)).open();
            let copy = |divisor: f32| {
                let all = privacy.deviation(divisor);
                let deviation = all * deal.share_of_variance(layout).sqrt();
                let draw = |_| Fq::from_signed(discrete_gaussian(deviation, &mut stream));
                order.store((0..layout.length).map(draw).collect())
            };
            self.divisors(layout).map(copy).collect()
        };
        Some(self.layouts().zip(&self.orders).map(part).collect())
    }

    /// Refuses noise that the fixed point cannot carry.
    fn check_noise(&self) -> Result<()> {
        let Some(privacy) = self.privacy else { return Ok(()) };
        let deal = Dealing::among(self.databases());
        self.layouts().try_for_each(|layout| {
            self.divisors(layout).try_for_each(|divisor| {
                privacy.check_range(divisor, deal.share_of_variance(layout))
            })
        })
    }
}
