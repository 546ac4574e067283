//! The trivial guess: each submodel's commonest class or mean label, among its training examples.

use std::collections::BTreeMap;

use super::dataset::{Dataset, Holdings, Task};
use super::examples::Labels;
use crate::ids::UserId;

/// Of examples that are made on demand, only so many users' are looked at.
const USERS_MADE: usize = 300;

impl Dataset {
    /// Its accuracy or RMSE on the tests.
    pub(crate) fn baseline(&self) -> f64 {
        *self.baseline.get_or_init(|| {
            let guesses = self.trivial_guesses();
            let errors = self.tests.iter().flat_map(|test| {
                let (labels, guess) = (&test.examples.labels, guesses[test.submodel.0]);
                (0..labels.len()).map(move |row| labels.number(row) - guess)
            });
            let count = errors.clone().count() as f64;
            match self.task {
                Task::Classify { .. } => {
                    errors.filter(|&error| error == 0.0).count() as f64 / count
                }
                Task::Regress { deviation, .. } => {
                    (errors.map(|error| error * error).sum::<f64>() / count).sqrt() * deviation
                }
            }
        })
    }

    fn trivial_guesses(&self) -> Vec<f64> {
        let examined = if let Holdings::Kept(_) = self.holdings { usize::MAX } else { USERS_MADE };
        let mut tallies = vec![(BTreeMap::<u32, usize>::new(), 0.0, 0usize); self.submodels.len()];
        for (index, user) in self.users.iter().enumerate().take(examined) {
            let (classes, sum, count) = &mut tallies[user.submodel().0];
            let examples = self.examples_of(UserId(index));
            match &examples.labels {
                Labels::Classes(labels) => {
                    let guessable = examples.guessable(self.task.outputs()) as u32;
                    for &class in labels.iter().filter(|&&class| class < guessable) {
                        *classes.entry(class).or_default() += 1;
                    }
                }
                Labels::Values(values) => {
                    (*sum, *count) = (
                        *sum + values.iter().copied().map(f64::from).sum::<f64>(),
                        *count + values.len(),
                    )
                }
            }
        }
        let guess = |(classes, sum, count): (BTreeMap<u32, usize>, f64, usize)| {
            let commonest = classes.into_iter().rev().max_by_key(|&(_, count)| count);
            commonest.map_or(sum / count.max(1) as f64, |(class, _)| class.into())
        };
        tallies.into_iter().map(guess).collect()
    }
}
