//! A table with a row for each token, as a layer: an example's output is the weighted sum of its rows.

use ndarray::Array2;

use crate::data::{Token, Tokens};
use crate::learning::floats::add_scaled;

/// Adds each example's sum to its row of `outputs`.
pub(super) fn pool(table: &[f32], tokens: &Tokens, outputs: &mut Array2<f32>) {
    let width = outputs.ncols();
    let outputs = outputs.as_slice_mut().expect("batches are stored row by row");
    for (output, own) in outputs.chunks_exact_mut(width).zip(tokens.examples()) {
        own.iter().for_each(|&Token { id, weight }| {
            add_scaled(output, &table[id as usize * width..], weight)
        });
    }
}

/// Moves the rows so that the outputs move along `steps`, times `gain`.
pub(super) fn step(table: &mut [f32], tokens: &Tokens, steps: &Array2<f32>, gain: f32) {
    let width = steps.ncols();
    let steps = steps.as_slice().expect("batches are stored row by row");
    for (step, own) in steps.chunks_exact(width).zip(tokens.examples()) {
        for &Token { id, weight } in own {
            add_scaled(&mut table[id as usize * width..], step, gain * weight);
        }
    }
}
