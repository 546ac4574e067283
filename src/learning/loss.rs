//! The loss that goes with each kind of label.

use ndarray::Array2;

use super::floats::{exponentiate, reduce};
use crate::data::{Examples, Labels};
use crate::field::vectorised;

impl Examples {
    /// Returns the mean loss of a model's `outputs`, and replaces them with its gradient.
    ///
    /// The loss is softmax cross-entropy for classes, and half the squared error for a regression.
    ///
    /// # Panics
    ///
    /// If `outputs` lacks a row for each example, or a column for each class.
    pub fn loss(&self, outputs: &mut Array2<f32>) -> f32 {
        assert_eq!(outputs.nrows(), self.len(), "outputs need a row for each example");
        let weight = 1.0 / self.len() as f32;
        if !outputs.is_standard_layout() {
            *outputs = outputs.as_standard_layout().into_owned();
        }
        let (width, outputs) =
            (outputs.ncols(), outputs.as_slice_mut().expect("the layout is standard"));
        let total = match &self.labels {
            Labels::Classes(classes) => vectorised(
                #[inline(always)]
                || cross_entropy(outputs, width, classes, weight),
            ),
            Labels::Values(values) => {
                let halved_squares = outputs.chunks_mut(width).zip(values).map(|(row, value)| {
                    let error = row[0] - value;
                    row[0] = error * weight;
                    error * error / 2.0
                });
                halved_squares.sum()
            }
        };
        total * weight
    }
}

#[inline(always)]
fn cross_entropy(logits: &mut [f32], width: usize, classes: &[u32], weight: f32) -> f32 {
    let mut loss = 0.0;
    for (row, &class) in logits.chunks_exact_mut(width).zip(classes) {
        let top = reduce(row, f32::NEG_INFINITY, |a, b| if a > b { a } else { b });
        row.iter_mut().for_each(|logit| *logit -= top);
        loss -= row[class as usize];
    }
    exponentiate(logits);
    for (row, &class) in logits.chunks_exact_mut(width).zip(classes) {
        let total = reduce(row, 0.0, |a, b| a + b);
        let scale = weight / total;
        row.iter_mut().for_each(|odds| *odds *= scale);
        row[class as usize] -= weight;
        loss += total.ln();
    }
    loss
}
