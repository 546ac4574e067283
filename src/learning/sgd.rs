//! A user's local training.

use rand::Rng;
use rand::seq::SliceRandom;

use super::floats::add;
use crate::data::Examples;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Sgd {
    pub learning_rate: f32,
    pub batch: usize,
    pub epochs: usize,
    /// The most batches in a turn.
    pub steps: usize,
    /// FedProx's mu: how hard parameters are pulled back to where the turn began.
    pub proximal: f32,
    pub schedule: Schedule,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Schedule {
    Constant,
    /// From the full rate in the first of so many rounds, towards zero after the last.
    Cosine {
        rounds: u32,
    },
}

impl Schedule {
    /// On the learning rate.
    pub(crate) fn factor(self, round: u32) -> f32 {
        let Self::Cosine { rounds } = self else { return 1.0 };
        ((1.0 + (std::f64::consts::PI * f64::from(round - 1) / f64::from(rounds)).cos()) / 2.0)
            as f32
    }
}

impl Sgd {
    /// Has `descend` take a step on each batch. Returns the mean loss, or `None` without examples.
    pub(crate) fn train(
        &self,
        round: u32,
        parameters: &mut [f32],
        examples: &Examples,
        stream: &mut impl Rng,
        descend: impl Fn(&mut [f32], &Examples, f32) -> f32,
    ) -> Option<f64> {
        let mut rows: Vec<usize> = (0..examples.len()).collect();
        if rows.is_empty() {
            return None;
        }
        // Even batches: a last one of a few examples would take a full step on little evidence.
        let batch = rows.len().div_ceil(rows.len().div_ceil(self.batch));
        let rate = self.learning_rate * self.schedule.factor(round);
        let anchor = if self.proximal > 0.0 { parameters.to_vec() } else { Vec::new() };
        let (mut total_loss, mut seen, mut steps) = (0.0, 0, 0..self.steps);
        for _ in 0..self.epochs {
            if steps.is_empty() {
                break;
            }
            rows.shuffle(stream);
            for (batch, _) in rows.chunks(batch).zip(&mut steps) {
                seen += batch.len();
                let pull =
                    |(start, now): (&f32, &f32)| (rate * self.proximal).min(1.0) * (start - now);
                let pulls = Vec::from_iter(anchor.iter().zip(&*parameters).map(pull));
                total_loss += f64::from(descend(parameters, &examples.select(batch), rate))
                    * batch.len() as f64;
                add(parameters, &pulls);
            }
        }
        Some(total_loss / seen as f64)
    }
}

#[cfg(test)]
mod tests {
    use ndarray::Array2;

    use super::*;
    use crate::data::{Inputs, Labels};
    use crate::streams::{Purpose, Seed};

    /// Where two steps with a gradient of -1 lead from 0. The third epoch is past the cap.
    fn two_steps(round: u32, proximal: f32, schedule: Schedule) -> f32 {
        let sgd = Sgd { learning_rate: 0.5, batch: 1, epochs: 3, steps: 2, proximal, schedule };
        let one = Examples {
            inputs: Inputs::Dense(Array2::zeros((1, 1))),
            labels: Labels::Values(vec![0.0]),
        };
        let mut parameters = [0.0];
        sgd.train(
            round,
            &mut parameters,
            &one,
            &mut Seed(1).stream(Purpose::Audit.key()),
            |parameters, _, rate| {
                parameters[0] += rate;
                0.0
            },
        );
        parameters[0]
    }

    #[test]
    fn the_proximal_term_pulls_back_and_the_cosine_halves_the_rate_halfway() {
        assert_eq!([0.0, 1.0].map(|mu| two_steps(1, mu, Schedule::Constant)), [1.0, 0.75]);
        assert_eq!(
            [1, 6].map(|round| two_steps(round, 0.0, Schedule::Cosine { rounds: 10 })),
            [1.0, 0.5]
        );
    }
}
