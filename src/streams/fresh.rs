//! Randomness that no seed replays, for the protocol outside the emulator.

use std::sync::{Mutex, MutexGuard, PoisonError};

use rand::rngs::{ChaCha20Rng, SysRng};
use rand::{RngExt, SeedableRng, TryRng};

use super::entropy::{Entropy, fill_uniformly};
use super::key::StreamKey;
use crate::error::{Cause, Result};
use crate::field::Fq;

/// One stream for one step. Each draw goes on from the last, whatever its key, so none comes twice.
pub(crate) struct Fresh(Mutex<ChaCha20Rng>);

impl Fresh {
    pub(crate) fn from_system() -> Result<Self> {
        let key = system_key()?;
        Ok(Self::from_generator(|bytes: &mut [u8]| bytes.copy_from_slice(&key)))
    }

    /// `generator` fills its argument with random bytes.
    pub(crate) fn from_generator(generator: impl FnOnce(&mut [u8])) -> Self {
        let mut key = [0; 32];
        generator(&mut key);
        Self(Mutex::new(ChaCha20Rng::from_seed(key)))
    }

    pub(crate) fn word(&self) -> u64 {
        self.stream().random()
    }

    fn stream(&self) -> MutexGuard<'_, ChaCha20Rng> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub(super) fn system_key() -> Result<[u8; 32]> {
    let mut key = [0; 32];
    SysRng.try_fill_bytes(&mut key).map_err(|error| {
        Cause::CheckFailed(format!("the operating system gives no randomness: {error}"))
    })?;
    Ok(key)
}

impl Entropy for Fresh {
    fn uniform(&self, _: StreamKey, masks: &mut [Fq]) {
        fill_uniformly(masks, &mut *self.stream());
    }

    fn choices(&self, _: StreamKey, bounds: &[usize]) -> Vec<usize> {
        bounds.iter().map(|&bound| self.stream().random_range(0..bound)).collect()
    }
}
