//! The built-in trainer: models, SGD and scores. Nothing here knows of shares.

mod floats;
mod loss;
mod model;
mod perceptron;
mod score;
mod sgd;
mod supervised;

pub use model::Model;
pub(crate) use perceptron::Perceptron;
pub(crate) use sgd::Sgd;
pub(crate) use supervised::Supervised;
