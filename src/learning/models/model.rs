//! What the built-in trainer needs from a model.

use ndarray::Array2;

use crate::data::Examples;

/// The form of the model that one user trains. It holds no parameters itself: they live in the databases, and each
/// call is lent a copy.
pub trait Model: Send + Sync {
    /// The name and shape of each tensor. Parameters are these tensors end to end, row by row.
    fn tensors(&self) -> Vec<(String, Vec<usize>)>;

    /// Sets a submodel's first parameters, which arrive as zeros. Draw only from `seed`, so that
    /// runs replay.
    fn initialise(&self, parameters: &mut [f32], seed: u64) {
        let _ = (parameters, seed);
    }

    /// A row for each example: a logit for each class, or the one value of a regression.
    fn predict(&self, parameters: &[f32], examples: &Examples) -> Array2<f32>;

    /// Takes one step of gradient descent on `batch`, and returns the loss before the step.
    /// [`Examples::loss`] gives that loss and its gradient at the outputs.
    fn descend(&self, parameters: &mut [f32], batch: &Examples, learning_rate: f32) -> f32;
}
