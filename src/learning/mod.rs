//! Models and how users train them. Nothing here knows of shares.

mod floats;
mod loss;
mod model;
mod perceptron;
mod score;
mod sgd;

pub use model::Model;
pub(crate) use perceptron::Perceptron;
pub(crate) use score::Score;
pub(crate) use sgd::{Sgd, expected_writers};
