//! The built-in trainers: models, SGD and scores. Nothing here knows of shares.

mod built_in;
mod floats;
mod loss;
mod models;
mod rates;
mod scores;
mod sgd;
mod trials;

pub(crate) use built_in::BuiltInTrainer;
pub(crate) use models::embeddings::Embeddings;
pub(crate) use models::factors::Factors;
pub use models::model::Model;
pub(crate) use models::perceptron::Perceptron;
pub(crate) use models::restored::Restored;
pub(crate) use models::supervised::Supervised;
pub(crate) use rates::{Pace, Rates};
pub(crate) use scores::alone::Solitude;
pub(crate) use sgd::{Schedule, Sgd};
pub(crate) use trials::Trials;
