//! Models and how users train them. Nothing here knows of shares.

mod examples;
pub(crate) mod fixed_point;
mod floats;
mod model;
mod perceptron;
mod score;
mod sgd;
mod sparsify;

pub use examples::Examples;
pub(crate) use examples::{Inputs, Labels};
pub use model::Model;
pub(crate) use perceptron::Perceptron;
pub(crate) use score::Score;
pub(crate) use sgd::{Sgd, expected_writers};
pub(crate) use sparsify::{largest, largest_subpackets};
