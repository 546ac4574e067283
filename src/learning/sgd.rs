//! A user's local training.

use rand::Rng;
use rand::seq::SliceRandom;

use super::model::Model;
use crate::data::Examples;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Sgd {
    pub learning_rate: f32,
    pub batch: usize,
    pub epochs: usize,
}

impl Sgd {
    /// Trains `parameters` in place and returns the mean loss, or `None` without examples.
    pub(crate) fn train(
        &self,
        model: &dyn Model,
        parameters: &mut [f32],
        examples: &Examples,
        stream: &mut impl Rng,
    ) -> Option<f64> {
        let mut rows: Vec<usize> = (0..examples.len()).collect();
        if rows.is_empty() {
            return None;
        }
        // Even batches: a last one of a few examples would take a full step on little evidence.
        let batch = rows.len().div_ceil(rows.len().div_ceil(self.batch));
        let mut total_loss = 0.0;
        for _ in 0..self.epochs {
            rows.shuffle(stream);
            for batch in rows.chunks(batch) {
                let loss = model.descend(parameters, &examples.select(batch), self.learning_rate);
                total_loss += f64::from(loss) * batch.len() as f64;
            }
        }
        Some(total_loss / rows.len() as f64 / self.epochs as f64)
    }
}

/// How many users write a submodel in a round, given that one of them does.
///
/// Databases must not learn the true number, so they cannot average. Each user divides its own
/// update by this instead, from public head counts.
pub(crate) fn expected_writers(per_round: usize, users_of_submodel: usize, users: usize) -> f32 {
    let others = (users_of_submodel - 1) as f64 / (users - 1).max(1) as f64;
    (1.0 + (per_round - 1) as f64 * others) as f32
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn expected_writers_run_from_one_to_the_whole_cohort() {
        assert_eq!(expected_writers(1, 1, 1), 1.0);
        assert_eq!(expected_writers(32, 1, 200), 1.0);
        assert_eq!(expected_writers(32, 200, 200), 32.0);
        assert_eq!(expected_writers(11, 21, 101), 3.0);
    }
}
