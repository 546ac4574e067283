//! The secret behind the noise of differential privacy. Whoever has it can strip that noise.

use rand::SeedableRng;
use rand::rngs::ChaCha20Rng;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::fresh::system_key;
use super::key::StreamKey;
use crate::error::Result;

/// It is stored in the checkpoint and nowhere else.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct NoiseKey([u8; 32]);

impl NoiseKey {
    /// From the operating system, unless an experiment has a `seed` for it.
    pub(crate) fn new(seed: Option<u64>) -> Result<Self> {
        Ok(Self(match seed {
            Some(seed) => Sha256::digest(seed.to_le_bytes()).into(),
            None => system_key()?,
        }))
    }

    pub(super) fn stream(self, key: StreamKey) -> ChaCha20Rng {
        let name = key.words().map(u32::to_le_bytes);
        ChaCha20Rng::from_seed(Sha256::digest([&self.0[..], name.as_flattened()].concat()).into())
    }
}
