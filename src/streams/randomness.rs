//! One role's own source of randomness.

use std::sync::Arc;

use rand::rngs::ChaCha20Rng;

use super::entropy::{Entropy, Seed, StreamSeed};
use super::key::StreamKey;
use super::noise_key::NoiseKey;
use crate::field::Fq;
use crate::ids::Role;

/// It opens its owner's streams and no others, so a role cannot come by another's masks.
#[derive(Clone)]
pub(crate) struct Randomness {
    owner: Role,
    seed: Seed,
    entropy: Arc<dyn Entropy>,
    noise: NoiseKey,
}

impl Randomness {
    /// `entropy` is the seed itself, unless the audit stands in between.
    pub(crate) fn new(owner: Role, seed: Seed, entropy: Arc<dyn Entropy>, noise: NoiseKey) -> Self {
        Self { owner, seed, entropy, noise }
    }

    /// For a database's part of the noise.
    pub(crate) fn noise(&self, key: StreamKey) -> ChaCha20Rng {
        self.noise.stream(self.own(key))
    }

    /// For a draw that keeps no secret, such as the order of a user's examples.
    pub(crate) fn stream(&self, key: StreamKey) -> StreamSeed {
        self.seed.of_stream(self.own(key))
    }

    fn own(&self, key: StreamKey) -> StreamKey {
        assert_eq!(key.owner(), Some(self.owner), "{key:?} is not this role's stream");
        key
    }
}

impl Entropy for Randomness {
    fn uniform(&self, key: StreamKey, masks: &mut [Fq]) {
        self.entropy.uniform(self.own(key), masks);
    }

    fn choices(&self, key: StreamKey, bounds: &[usize]) -> Vec<usize> {
        self.entropy.choices(self.own(key), bounds)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ids::UserId;
    use crate::streams::Purpose;
    use crate::testing::randomness;

    fn draw(source: &dyn Entropy, user: usize) -> Vec<usize> {
        source.choices(Purpose::UpdateMask.key().user(UserId(user)), &[1 << 30])
    }

    #[test]
    fn a_user_draws_its_own_masks() {
        assert_eq!(draw(&randomness(Role::User(UserId(3))), 3), draw(&Seed(1), 3));
    }

    #[test]
    #[should_panic(expected = "is not this role's stream")]
    fn a_user_cannot_draw_its_neighbours() {
        draw(&randomness(Role::User(UserId(3))), 4);
    }
}
