//! The built-in models, and the trainer of each. Start at `supervised.rs`.

pub(super) mod embeddings;
pub(super) mod factors;
pub(super) mod model;
pub(super) mod perceptron;
mod pooling;
pub(super) mod restored;
mod ridge;
pub(super) mod supervised;
