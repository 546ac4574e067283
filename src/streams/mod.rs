//! Every random draw of a run, each from a ChaCha stream of its own.
//!
//! A stream depends only on the seed and its key, so runs replay whatever the order of events, and
//! a checkpoint needs no generator state. The noise of differential privacy alone has a secret of its own.

mod entropy;
mod fresh;
mod key;
mod noise_key;
mod randomness;

pub(crate) use entropy::{Entropy, Seed, StreamSeed};
pub(crate) use fresh::Fresh;
pub(crate) use key::{Purpose, StreamKey};
pub(crate) use noise_key::NoiseKey;
pub(crate) use randomness::Randomness;
