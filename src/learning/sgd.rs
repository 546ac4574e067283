//! A user's local training.

use rand::Rng;
use rand::seq::SliceRandom;

use crate::data::Examples;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Sgd {
    pub learning_rate: f32,
    pub batch: usize,
    pub epochs: usize,
}

impl Sgd {
    /// Has `descend` take a step on each batch. Returns the mean loss, or `None` without examples.
    pub(crate) fn train(
        &self,
        examples: &Examples,
        stream: &mut impl Rng,
        mut descend: impl FnMut(&Examples, f32) -> f32,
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
                let loss = descend(&examples.select(batch), self.learning_rate);
                total_loss += f64::from(loss) * batch.len() as f64;
            }
        }
        Some(total_loss / rows.len() as f64 / self.epochs as f64)
    }
}
