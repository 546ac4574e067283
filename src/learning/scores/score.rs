//! How well a model does on test examples.

use std::iter::Sum;

use ndarray::Array2;

use super::metrics::{Predictions, guess};
use crate::data::{Dataset, Examples, Labels, Task};
use crate::learning::floats::rows_of;
use crate::trainer::{Scores, Snapshot};

/// Totals over some examples, which add up across batches and submodels.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Score {
    pub examples: usize,
    pub correct: usize,
    pub loss: f64,
}

impl Score {
    pub(crate) fn of(
        examples: &Examples,
        mut predict: impl FnMut(&Examples) -> Array2<f32>,
    ) -> Self {
        const BATCH: usize = 512;
        let rows: Vec<usize> = (0..examples.len()).collect();
        let scores = rows.chunks(BATCH).map(|rows| {
            let batch = examples.select(rows);
            let mut outputs = predict(&batch);
            let correct = match &batch.labels {
                Labels::Values(_) => 0,
                Labels::Classes(classes) => (rows_of(&outputs.as_standard_layout()).zip(classes))
                    .filter(|(logits, class)| guess(logits, &batch) == **class as usize)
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

    pub(crate) fn quality(&self, task: &Task) -> f64 {
        task.quality(self.correct as f64 / self.examples as f64, self.mean_loss())
    }
}

impl Task {
    /// Its metric, in the label's own units.
    pub(crate) fn quality(&self, accuracy: f64, mean_loss: f64) -> f64 {
        match self {
            Self::Classify { .. } => accuracy,
            Self::Regress { deviation, .. } => (2.0 * mean_loss).sqrt() * deviation,
        }
    }
}

/// Scores each test with the tensors of its user or submodel, but for any table.
pub(crate) fn score_tests(
    dataset: &Dataset,
    model: &Snapshot,
    predict: impl Fn(&[f32], &Examples) -> Array2<f32>,
) -> Scores {
    let Dataset { task, tests, submodels, .. } = dataset;
    let mut scores = vec![Score::default(); submodels.len()];
    let mut predictions = Predictions::default();
    for test in tests {
        let tensors = model.without_rows(test.submodel, test.user);
        let score = Score::of(&test.examples, |batch| {
            let outputs = predict(tensors.values(), batch);
            predictions.add(outputs.view(), batch);
            outputs
        });
        scores[test.submodel.0] = [scores[test.submodel.0], score].into_iter().sum();
    }
    let total: Score = scores.iter().copied().sum();
    let (quality, baseline, count) =
        (total.quality(task), dataset.baseline(), total.examples as f64);
    // By more than the test's own noise, and by a twentieth of the baseline's errors.
    let is_clearly_better = match task {
        Task::Classify { .. } => {
            quality - baseline
                > f64::max(
                    2.0 * (baseline * (1.0 - baseline) / count).sqrt(),
                    (1.0 - baseline) / 20.0,
                )
        }
        Task::Regress { .. } => {
            1.0 - quality / baseline > f64::max((2.0 * count).sqrt().recip(), 0.025)
        }
    };
    let each = scores.iter().map(|score| (score.examples > 0).then(|| score.quality(task)));
    let scores = Scores::new(task.metric(), quality)
        .judged(baseline, is_clearly_better)
        .loss(total.mean_loss())
        .submodels(each);
    predictions
        .metrics(task)
        .into_iter()
        .fold(scores, |scores, (name, value)| scores.with(name, value))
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
