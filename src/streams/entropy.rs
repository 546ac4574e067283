//! From a key to random values.

use rand::rngs::ChaCha8Rng;
use rand::{Rng, RngExt, SeedableRng};

use super::key::StreamKey;
use crate::field::{Fq, Q};

/// The randomness that keeps secrets. The protocol draws through this trait alone, so that the
/// audit can choose each value and see what becomes of it.
pub(crate) trait Entropy: Send + Sync {
    /// Fills `masks` with uniform symbols.
    fn uniform(&self, key: StreamKey, masks: &mut [Fq]);

    /// A uniform number below each of `bounds`.
    fn choices(&self, key: StreamKey, bounds: &[usize]) -> Vec<usize>;

    /// For each of `lots` lots, `count` distinct numbers below `size`, in uniform order.
    fn draw_lots(&self, key: StreamKey, lots: usize, size: usize, count: usize) -> Vec<usize> {
        let bounds = Vec::from_iter((0..count).map(|drawn| size - drawn)).repeat(lots);
        let mut drawn = Vec::with_capacity(bounds.len() + size);
        for swaps in self.choices(key, &bounds).chunks(count) {
            let start = drawn.len();
            drawn.extend(0..size);
            let urn = &mut drawn[start..];
            for (place, ahead) in swaps.iter().enumerate() {
                urn.swap(place, place + ahead);
            }
            drawn.truncate(start + count);
        }
        drawn
    }
}

/// The seed of a run, from which all of its streams follow.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Seed(pub u64);

impl Seed {
    pub(crate) fn stream(self, key: StreamKey) -> ChaCha8Rng {
        self.of_stream(key).open()
    }

    pub(crate) fn of_stream(self, key: StreamKey) -> StreamSeed {
        let words = [self.0 as u32, (self.0 >> 32) as u32].into_iter().chain(key.words());
        let mut bytes = [[0; 4]; 8];
        bytes.iter_mut().zip(words).for_each(|(bytes, word)| *bytes = word.to_le_bytes());
        StreamSeed(bytes.as_flattened().try_into().expect("eight words are 32 bytes"))
    }
}

/// Opens one stream from its start, any number of times.
#[derive(Clone, Copy)]
pub(crate) struct StreamSeed([u8; 32]);

impl StreamSeed {
    pub(crate) fn open(self) -> ChaCha8Rng {
        ChaCha8Rng::from_seed(self.0)
    }
}

impl std::fmt::Debug for StreamSeed {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str("StreamSeed")
    }
}

impl Entropy for Seed {
    fn uniform(&self, key: StreamKey, masks: &mut [Fq]) {
        fill_uniformly(masks, &mut self.stream(key));
    }

    fn choices(&self, key: StreamKey, bounds: &[usize]) -> Vec<usize> {
        let mut stream = self.stream(key);
        // A `usize` that fits is drawn as a `u32` anyway, but by a slower way.
        let below = |&bound: &usize| match u32::try_from(bound) {
            Ok(bound) => stream.random_range(0..bound) as usize,
            Err(_) => stream.random_range(0..bound),
        };
        bounds.iter().map(below).collect()
    }
}

pub(super) fn fill_uniformly(masks: &mut [Fq], stream: &mut impl Rng) {
    let mut words = [0u32; 256];
    for symbols in masks.chunks_mut(words.len()) {
        let words = &mut words[..symbols.len()];
        stream.fill(words);
        // 31 bits can spell q itself. Reducing it would make zero twice as likely.
        while let Some(word) = words.iter_mut().find(|word| **word & Q == Q) {
            *word = stream.random();
        }
        for (symbol, word) in symbols.iter_mut().zip(words) {
            *symbol = Fq::checked(*word & Q).unwrap_or_default();
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use rand::seq::SliceRandom;
    use rand::seq::index::sample;
    use rand_distr::{Distribution, Gamma, StandardNormal};

    use super::*;
    use crate::digest::sha256;
    use crate::ids::{DatabaseId, Round, UserId};
    use crate::part::Part;
    use crate::streams::Purpose;

    #[test]
    fn every_field_of_a_key_changes_the_stream() {
        let key = Purpose::UpdateMask.key();
        let streams = [
            (Seed(1), key),
            (Seed(2), key),
            (Seed(1 | 1 << 32), key),
            (Seed(1), Purpose::PointerMask.key()),
            (Seed(1), key.database(DatabaseId(1))),
            (Seed(1), key.round(Round(1))),
            (Seed(1), key.user(UserId(1))),
            (Seed(1), key.attempt(1)),
            (Seed(1), key.batch(1)),
            (Seed(1), key.part(Part::Shared)),
        ];
        let first_words: HashSet<u64> =
            streams.iter().map(|(seed, key)| seed.stream(*key).random()).collect();
        assert_eq!(first_words.len(), streams.len());
    }

    /// Stored scenarios repeat their results only while these hold. They pin every way in which the
    /// crate draws, so an upgrade of `rand` or `rand_distr` that changes one fails here.
    #[test]
    fn draws_are_those_of_the_first_release() {
        let seed = Seed(0x0123_4567_89ab_cdef);
        let key = Purpose::UpdateMask
            .key()
            .database(DatabaseId(2))
            .round(Round(3))
            .user(UserId(4))
            .attempt(5)
            .batch(6);
        let stream = || seed.stream(key);
        let digest = |draw: &dyn Fn(&mut ChaCha8Rng) -> String| {
            let mut stream = stream();
            sha256((0..2000).map(|_| draw(&mut stream)))[..16].to_owned()
        };

        let mut masks = [Fq::ZERO; 3];
        seed.uniform(key, &mut masks);
        assert_eq!(masks.map(Fq::value), [575_671_042, 1_451_381_898, 817_392_474]);
        assert_eq!(seed.choices(key, &[7, 1000, 1 << 20]), [0, 337, 199_558]);
        assert_eq!(seed.draw_lots(key, 2, 9, 3), [1, 3, 0, 5, 2, 8]);
        assert_eq!(
            ChaCha8Rng::seed_from_u64(stream().random()).random::<u64>(),
            8_346_933_808_655_818_059
        );

        let shuffled = |length: usize, stream: &mut ChaCha8Rng| {
            let mut items = Vec::from_iter(0..length);
            items.shuffle(stream);
            format!("{items:?}")
        };
        // `sample` picks one of three algorithms by these sizes.
        let sampled = |stream: &mut ChaCha8Rng| {
            let sizes = [(12, 6), (200, 32), (300, 280), (1_000_000, 100), (1_000_000, 200)];
            format!("{:?}", sizes.map(|(users, cohort)| sample(stream, users, cohort).into_vec()))
        };
        // Nine digits, since the last of a rare draw come from the platform's maths library.
        let gamma = Gamma::<f64>::new(1.5, 1.0).unwrap();
        let digests = [
            digest(&|stream| shuffled(5, stream) + &shuffled(100, stream)),
            digest(&sampled),
            digest(&|stream| format!("{} {}", stream.random_bool(0.3), stream.random::<f64>())),
            digest(&|stream| Distribution::<f32>::sample(&StandardNormal, stream).to_string()),
            digest(&|stream| {
                format!("{:.9}", Distribution::<f64>::sample(&StandardNormal, stream))
            }),
            digest(&|stream| format!("{:.9}", gamma.sample(stream))),
        ];
        assert_eq!(
            digests,
            [
                "41e861fd2e44a1a4",
                "7606c4496a263bf5",
                "f6a0f407ae25587f",
                "95999596edffeb68",
                "e11a6c31a6e43f30",
                "5a422c8b4257c60a"
            ]
        );
    }

    #[test]
    fn lots_take_every_order_about_equally_often() {
        let drawn = Seed(1).draw_lots(Purpose::Permutation.key(), 6000, 3, 3);
        let orders: HashSet<&[usize]> = drawn.chunks(3).collect();
        assert_eq!(orders.len(), 6);
        for order in orders {
            let count = drawn.chunks(3).filter(|&lot| lot == order).count();
            assert!((880..1120).contains(&count), "{order:?} came {count} times");
        }
    }
}
