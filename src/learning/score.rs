//! How well a model does on test examples.

use std::iter::Sum;

use super::model::Model;
use crate::data::{Examples, Labels, Task};

/// Totals over some examples, which add up across batches and submodels.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Score {
    pub examples: usize,
    pub correct: usize,
    pub loss: f64,
}

impl Score {
    pub(crate) fn of(model: &dyn Model, parameters: &[f32], examples: &Examples) -> Self {
        const BATCH: usize = 512;
        let rows: Vec<usize> = (0..examples.len()).collect();
        let scores = rows.chunks(BATCH).map(|rows| {
            let batch = examples.select(rows);
            let mut outputs = model.predict(parameters, &batch);
            let correct = match &batch.labels {
                Labels::Values(_) => 0,
                Labels::Classes(classes) => (outputs.outer_iter().zip(classes))
                    .filter(|(logits, class)| first_largest(logits) == **class as usize)
                    .count(),
            };
            let loss = f64::from(batch.loss(&mut outputs)) * rows.len() as f64;
            Self { examples: rows.len(), correct, loss }
        });
        scores.sum()
    }

    pub(crate) fn mean_loss(&self) -> f64 {
        self.loss / self.examples as f64
    }

    /// The task's metric, in the label's own units.
    pub(crate) fn quality(&self, task: &Task) -> f64 {
        match task {
            Task::Classify { .. } => self.correct as f64 / self.examples as f64,
            Task::Regress { deviation, .. } => (2.0 * self.mean_loss()).sqrt() * deviation,
        }
    }
}

impl Sum for Score {
    fn sum<I: Iterator<Item = Self>>(scores: I) -> Self {
        scores.fold(Self::default(), |sum, score| Self {
            examples: sum.examples + score.examples,
            correct: sum.correct + score.correct,
            loss: sum.loss + score.loss,
        })
    }
}

fn first_largest<'a>(values: impl IntoIterator<Item = &'a f32>) -> usize {
    let indexed = values.into_iter().enumerate();
    indexed.reduce(|best, next| if next.1 > best.1 { next } else { best }).map_or(0, |best| best.0)
}
