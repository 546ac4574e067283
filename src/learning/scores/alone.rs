//! What users reach if they share nothing: each takes its usual number of turns on a model of its own.

use ndarray::Array2;

use super::score::Score;
use crate::data::{Dataset, Examples};
use crate::ids::UserId;
use crate::learning::sgd::Sgd;
use crate::streams::{Purpose, Seed};

/// The most test examples that one user is scored on.
const MOST_TESTS: usize = 2000;

/// The run that is to be compared.
#[derive(Clone, Copy)]
pub(crate) struct Solitude {
    pub rounds: u32,
    pub per_round: usize,
    pub seed: Seed,
}

/// A model that one user keeps whole.
pub(crate) struct OwnModel<'a> {
    pub first: &'a [f32],
    pub sgd: Sgd,
    pub descend: &'a dyn Fn(&mut [f32], &Examples, f32) -> f32,
    pub predict: &'a dyn Fn(&[f32], &Examples) -> Array2<f32>,
}

impl Solitude {
    /// Each user is scored on its own test examples, or else on its submodel's. `None` if none has any.
    pub(crate) fn score(self, dataset: &Dataset, model: &OwnModel) -> Option<f64> {
        let turns = (self.rounds as usize * self.per_round).div_ceil(dataset.users.len());
        let mut head_counts = vec![0.0; dataset.submodels.len()];
        dataset.users.iter().for_each(|user| head_counts[user.submodel().0] += 1.0);

        let (mut examples, mut correct, mut loss) = (0.0, 0.0, 0.0);
        for user in sample(dataset, turns * model.sgd.epochs * model.first.len()) {
            let submodel = dataset.users[user.0].submodel();
            let own = dataset.tests.iter().find(|test| test.user == Some(user));
            let common = || {
                dataset.tests.iter().find(|test| test.user.is_none() && test.submodel == submodel)
            };
            let Some(test) = own.or_else(common).filter(|test| test.examples.len() > 0) else {
                continue;
            };

            let parameters = self.train(user, turns, dataset, model);
            let count = test.examples.len();
            let rows: Vec<usize> = (0..count).step_by(count.div_ceil(MOST_TESTS)).collect();
            let score = Score::of(&test.examples.select(&rows), |batch| {
                (model.predict)(&parameters, batch)
            });
            // Each test example counts once, as in the run's own score.
            let sharers = if own.is_some() { 1.0 } else { head_counts[submodel.0] };
            let weight = count as f64 / rows.len() as f64 / sharers;
            examples += weight * rows.len() as f64;
            correct += weight * score.correct as f64;
            loss += weight * score.loss;
        }
        Some(dataset.task.quality(correct / examples, loss / examples))
            .filter(|score| score.is_finite())
    }

    fn train(self, user: UserId, turns: usize, dataset: &Dataset, model: &OwnModel) -> Vec<f32> {
        let mut parameters = model.first.to_vec();
        let mut stream = self.seed.stream(Purpose::Alone.key().user(user));
        let examples = dataset.examples_of(user);
        for turn in 0..turns {
            let round = 1 + turn * self.rounds as usize / turns;
            model.sgd.train(round as u32, &mut parameters, &examples, &mut stream, model.descend);
        }
        parameters
    }
}

/// Up to 64 users, evenly spaced by submodel. Unless that takes only a blink, they are at most one in twelve.
fn sample(dataset: &Dataset, work_for_an_example: usize) -> Vec<UserId> {
    const BLINK: f64 = 1e9;
    let count = dataset.users.len();
    let examples: usize = dataset.users.iter().map(|user| user.examples()).sum();
    let affordable = BLINK * count as f64 / (examples as f64 * work_for_an_example as f64);
    let wanted = (affordable as usize).max(count / 12).clamp(2, 64).min(count);

    let mut users: Vec<UserId> = (0..count).map(UserId).collect();
    users.sort_by_key(|user| dataset.users[user.0].submodel());
    (0..wanted).map(|index| users[(2 * index + 1) * count / (2 * wanted)]).collect()
}
