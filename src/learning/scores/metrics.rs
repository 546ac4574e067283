//! The scores beside the headline, defined as scikit-learn's are.

use ndarray::ArrayView2;

use crate::data::{Examples, Labels, Task};
use crate::learning::floats::{reduce, rows_of};

/// What they take, gathered over all test examples.
#[derive(Default)]
pub(crate) struct Predictions {
    /// For each class: how often it was the label, the guess, and both.
    classes: Vec<[usize; 3]>,
    /// With two classes: how much the second was favoured, and whether it was the label.
    margins: Vec<(f32, bool)>,
    /// In a regression: the label and the guess.
    pub values: Vec<(f32, f32)>,
}

impl Predictions {
    pub(crate) fn add(&mut self, outputs: ArrayView2<f32>, batch: &Examples) {
        match &batch.labels {
            Labels::Values(values) => {
                self.values.extend(values.iter().copied().zip(outputs.column(0).iter().copied()))
            }
            Labels::Classes(classes) => {
                self.classes.resize(outputs.ncols(), [0; 3]);
                for (logits, &label) in rows_of(&outputs.as_standard_layout()).zip(classes) {
                    let (label, guess) = (label as usize, guess(logits, batch));
                    self.classes[label][0] += 1;
                    self.classes[guess][1] += 1;
                    self.classes[label][2] += usize::from(label == guess);
                    self.margins
                        .extend((logits.len() == 2).then(|| (logits[1] - logits[0], label == 1)));
                }
            }
        }
    }

    /// One that is not defined, such as the AUC of one class, is NaN.
    pub(crate) fn metrics(mut self, task: &Task) -> Vec<(&'static str, f64)> {
        if let Task::Regress { deviation, .. } = task {
            let average = |of: &dyn Fn(f64, f64) -> f64| {
                mean(self.values.iter().map(|&(label, guess)| of(label.into(), guess.into())))
            };
            let centre = average(&|label, _| label);
            let r2 = 1.0
                - average(&|label, guess| (label - guess).powi(2))
                    / average(&|label, _| (label - centre).powi(2));
            return vec![
                ("mae", average(&|label, guess| (label - guess).abs()) * deviation),
                ("r2", r2),
            ];
        }
        let classes = || self.classes.iter().map(|counts| counts.map(|count| count as f64));
        let recalls =
            classes().filter(|[labels, ..]| *labels > 0.0).map(|[labels, _, hits]| hits / labels);
        let f1s = classes()
            .filter(|[labels, guesses, _]| labels + guesses > 0.0)
            .map(|[labels, guesses, hits]| 2.0 * hits / (labels + guesses));
        let mut metrics = vec![("balanced_accuracy", mean(recalls)), ("macro_f1", mean(f1s))];
        metrics.extend((self.classes.len() == 2).then(|| ("auc", auc(&mut self.margins))));
        metrics
    }
}

/// The class that one example's `logits` favour.
pub(crate) fn guess(logits: &[f32], batch: &Examples) -> usize {
    first_largest(&logits[..batch.guessable(logits.len())])
}

fn first_largest(values: &[f32]) -> usize {
    // Nothing is greater or less than a NaN, so one wins only if it comes first.
    let top = reduce(values, f32::NEG_INFINITY, |a, b| if b > a { b } else { a });
    values.iter().position(|&value| value == top).filter(|_| !values[0].is_nan()).unwrap_or(0)
}

fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}

/// The chance that a positive example has a larger margin than a negative one. A tie counts half.
fn auc(margins: &mut [(f32, bool)]) -> f64 {
    margins.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (mut wins, mut positives, mut negatives) = (0.0, 0.0, 0.0);
    for tied in margins.chunk_by(|a, b| a.0 == b.0) {
        let [ups, downs] =
            [true, false].map(|side| tied.iter().filter(|margin| margin.1 == side).count() as f64);
        wins += ups * (negatives + downs / 2.0);
        (positives, negatives) = (positives + ups, negatives + downs);
    }
    wins / (positives * negatives)
}

#[cfg(test)]
mod tests {
    use ndarray::{Array2, array};

    use super::*;
    use crate::data::Inputs;

    fn assert_metrics(outputs: Array2<f32>, labels: Labels, task: &Task, expected: &[f64]) {
        let mut predictions = Predictions::default();
        predictions
            .add(outputs.view(), &Examples { inputs: Inputs::Dense(outputs.clone()), labels });
        let metrics = predictions.metrics(task);
        assert_eq!(metrics.len(), expected.len());
        assert!(
            metrics.iter().zip(expected).all(|(ours, theirs)| (ours.1 - theirs).abs() < 1e-6),
            "{metrics:?}"
        );
    }

    /// The figures are scikit-learn's for the same labels and guesses.
    #[test]
    fn they_equal_those_of_scikit_learn_with_ties_and_absent_classes() {
        let classify = Task::Classify { classes: Vec::new() };
        let margins = array![-1.0, 0.5, 0.5, 2.0, -0.3, -1.0, 0.1];
        let two = Array2::from_shape_fn((7, 2), |(row, class)| margins[row] * class as f32);
        assert_metrics(
            two,
            Labels::Classes(vec![0, 0, 1, 1, 0, 1, 0]),
            &classify,
            &[0.5833333, 0.5714286, 0.6666667],
        );
        let five = Array2::from_shape_fn((6, 5), |(row, class)| {
            f32::from([0, 1, 1, 3, 0, 1][row] == class)
        });
        assert_metrics(
            five,
            Labels::Classes(vec![0, 0, 1, 1, 2, 1]),
            &classify,
            &[0.3888889, 0.2916667],
        );
        let regress = Task::Regress { mean: 10.0, deviation: 2.0 };
        assert_metrics(
            array![[0.5], [0.0], [2.0], [-1.0]],
            Labels::Values(vec![1.0, -0.5, 2.5, 0.0]),
            &regress,
            &[1.25, 0.6666667],
        );
    }
}
