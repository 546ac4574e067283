//! The built-in trainers: models, SGD and scores. Nothing here knows of shares.

mod alone;
mod built_in;
mod embeddings;
mod factors;
mod floats;
mod loss;
mod metrics;
mod model;
mod perceptron;
mod pooling;
mod rates;
mod recommendations;
mod ridge;
mod score;
mod sgd;
mod supervised;
mod trials;

pub(crate) use alone::Solitude;
pub(crate) use built_in::BuiltInTrainer;
pub(crate) use embeddings::Embeddings;
pub(crate) use factors::Factors;
pub use model::Model;
pub(crate) use perceptron::Perceptron;
pub(crate) use rates::{Pace, Rates};
pub(crate) use sgd::{Schedule, Sgd};
pub(crate) use supervised::Supervised;
pub(crate) use trials::Trials;
