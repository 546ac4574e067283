//! Finding a learning rate and a number of epochs by short runs of federated averaging, in the clear and
//! on training rows alone. It is public set-up.

use std::borrow::Cow;
use std::cmp::Reverse;

use rand::seq::IndexedRandom;

use super::floats::add_scaled;
use super::models::model::Model;
use super::rates::Rates;
use super::scores::score::Score;
use super::sgd::{Schedule, Sgd};
use crate::data::{Dataset, Examples, Task};
use crate::ids::UserId;
use crate::streams::{Purpose, Seed};
use crate::text::two_figures;

const ROUNDS: usize = 12;
const SUBMODELS: usize = 3;
const USERS: usize = 100;
const WRITERS: usize = 8;
/// One training row in so many is kept back to judge the trials by, up to a limit.
const CHECK_EVERY: usize = 5;
const MOST_CHECKS: usize = 500;

pub(crate) struct Trials<'a> {
    model: &'a dyn Model,
    length: usize,
    groups: Vec<TrialGroup>,
    rounds: usize,
    is_regression: bool,
    user_rate: f64,
    /// The epochs that trials may still take, over all of them.
    allowance: usize,
    seed: Seed,
}

/// Some users of one submodel.
struct TrialGroup {
    users: Vec<Examples>,
    checks: Examples,
    writers: usize,
}

impl<'a> Trials<'a> {
    /// For a run of so many `rounds` with `per_round` users.
    pub(crate) fn new(
        model: &'a dyn Model,
        dataset: &Dataset,
        [rounds, per_round]: [usize; 2],
        seed: Seed,
    ) -> Self {
        let mut members = vec![Vec::new(); dataset.submodels.len()];
        for (index, user) in
            dataset.users.iter().enumerate().filter(|(_, user)| user.examples() > 0)
        {
            members[user.submodel().0].push(UserId(index));
        }
        members.sort_by_key(|users| Reverse(users.len()));
        let tried = &members[..members.len().min(SUBMODELS)];
        let groups = Vec::from_iter(tried.iter().filter_map(|users| {
            let expected = (per_round * users.len()).div_ceil(dataset.users.len());
            TrialGroup::new(dataset, users, expected.min(WRITERS.div_ceil(tried.len())))
        }));

        // In rough multiply-adds. All trials together get a quarter of the run's, or else a blink.
        let length: usize =
            model.tensors().iter().map(|(_, shape)| shape.iter().product::<usize>()).sum();
        let all_users = || groups.iter().flat_map(|group| &group.users);
        let epoch = |user: &Examples| {
            user.bytes() as f64 * length as f64 / dataset.features as f64
                + 300.0 * user.len() as f64
        };
        let epoch =
            all_users().map(epoch).sum::<f64>() / all_users().count() as f64 + length as f64;
        let run = (rounds * per_round) as f64
            * (epoch + (20 * dataset.submodels.len() + 100) as f64 * length as f64);
        let (rounds, writers) =
            (rounds.min(ROUNDS), groups.iter().map(|group| group.writers).sum::<usize>());
        let allowance = (f64::max(run / 4.0, 1e9) / ((rounds * writers) as f64 * epoch)) as usize;
        let is_regression = matches!(dataset.task, Task::Regress { .. });
        let user_rate = Rates::of(dataset).alone;
        Self { model, length, groups, rounds, is_regression, user_rate, allowance, seed }
    }

    /// Goes from `start` towards a higher or lower rate, and then towards more epochs, for as long as that
    /// clearly pays.
    pub(crate) fn tune(mut self, start: Sgd, may_add_epochs: bool) -> Sgd {
        let Some(loss) = self.loss(start) else { return start };
        let at =
            |sgd: Sgd, rate: f32| Sgd { learning_rate: two_figures(rate.into()) as f32, ..sgd };
        let faster = |factor: f32| move |sgd: Sgd| at(sgd, sgd.learning_rate * factor);
        // A regression diverges not far above its suggested rate, perhaps for a user that is not tried.
        let (doublings, highest) = match self.is_regression {
            true => (0, (self.user_rate as f32).min(start.learning_rate)),
            false => (5, f32::INFINITY),
        };
        let mut best = self.climb((start, loss), faster(2.0), doublings, 0.01);
        if best.0 == start {
            best = self.climb(best, faster(0.5), 3, 0.01);
        }
        if may_add_epochs {
            let longer = |sgd: Sgd| Sgd {
                epochs: 3 * sgd.epochs,
                ..at(sgd, sgd.learning_rate.min(highest))
            };
            let longer = self.climb(best, longer, 4, 0.03);
            best = if longer.0 == best.0 { best } else { self.climb(longer, faster(0.5), 2, 0.0) };
        }
        best.0
    }

    /// Takes up to `most` steps while the loss falls at all, and keeps one if it has fallen by the
    /// fraction `gain`.
    fn climb(
        &mut self,
        mut best: (Sgd, f64),
        step: impl Fn(Sgd) -> Sgd,
        most: usize,
        gain: f64,
    ) -> (Sgd, f64) {
        // Where classes are apart already, a higher rate only makes the model surer.
        let (floor, mut latest) = (if self.is_regression { 0.0 } else { 1.0 }, best);
        for _ in 0..most {
            match self.loss(step(latest.0)) {
                Some(loss) if latest.1 - loss > gain / 10.0 * latest.1.max(floor) => {
                    latest = (step(latest.0), loss)
                }
                _ => break,
            }
            if best.1 - latest.1 > gain * best.1.max(floor) {
                best = latest;
            }
        }
        best
    }

    /// `None` if there is nothing to try it on, or no allowance left.
    fn loss(&mut self, sgd: Sgd) -> Option<f64> {
        self.allowance =
            self.allowance.checked_sub(sgd.epochs).filter(|_| !self.groups.is_empty())?;
        let sgd = Sgd { schedule: Schedule::Constant, ..sgd };
        let scores = self.groups.iter().map(|group| self.train(group, sgd));
        Some(scores.sum::<Score>().mean_loss())
            .map(|loss| if loss.is_nan() { f64::INFINITY } else { loss })
    }

    /// Scored in every third round, so that a rate at which the loss swings does not win by luck.
    fn train(&self, group: &TrialGroup, sgd: Sgd) -> Score {
        let (mut parameters, mut stream) =
            (vec![0.0; self.length], self.seed.stream(Purpose::Trials.key()));
        self.model.initialise(&mut parameters, self.seed.0);
        // Drawn first, so that every trial has the same. They are few, so those that weigh most are likeliest.
        let cohort = |_| {
            let drawn =
                group.users.sample_weighted(&mut stream, group.writers, |user| user.len() as f64);
            Vec::from_iter(drawn.expect("each has examples"))
        };
        let cohorts = Vec::from_iter((0..self.rounds).map(cohort));
        let mut scores = Vec::new();
        for (cohort, rounds_left) in cohorts.into_iter().zip((0..self.rounds).rev()) {
            let (mut average, total) =
                (vec![0.0; self.length], cohort.iter().map(|user| user.len()).sum::<usize>());
            for user in cohort {
                let mut own = parameters.clone();
                sgd.train(1, &mut own, user, &mut stream, |own, batch, rate| {
                    self.model.descend(own, batch, rate)
                });
                add_scaled(&mut average, &own, user.len() as f32 / total as f32);
            }
            parameters = average;
            let score = || Score::of(&group.checks, |batch| self.model.predict(&parameters, batch));
            scores.extend((rounds_left % 3 == 0).then(score));
        }
        scores.into_iter().sum()
    }
}

impl TrialGroup {
    /// `None` if there are too few rows to keep any back.
    fn new(dataset: &Dataset, members: &[UserId], writers: usize) -> Option<Self> {
        let (mut users, mut checks, mut seen) = (Vec::new(), Vec::new(), 0);
        for examples in members.iter().take(USERS).map(|&user| dataset.examples_of(user)) {
            let is_check = |row: &usize| (seen + row + 1).is_multiple_of(CHECK_EVERY);
            let (kept_back, own): (Vec<usize>, Vec<usize>) =
                (0..examples.len()).partition(is_check);
            checks.push(Cow::Owned(examples.select(&kept_back)));
            users.extend((!own.is_empty()).then(|| examples.select(&own)));
            seen += examples.len();
        }
        let checks = (seen >= CHECK_EVERY).then(|| Examples::concatenate(checks.into_iter()))?;
        let checks = checks
            .select(&Vec::from_iter((0..checks.len()).step_by(checks.len().div_ceil(MOST_CHECKS))));
        Some(Self { writers: writers.min(users.len()), users, checks })
    }
}
