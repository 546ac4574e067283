//! A slow, literal transcription of the paper's equations, which shares no code with `src`.
//!
//! It takes the noise of a real run from its transcript, and must arrive at every answer and every
//! stored share bit for bit. Names are the paper's symbols.

mod basic;
mod field;
mod random;
mod replay;
mod top_r;

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use basic::Basic;
use random::{Random, long_subpacket};
use replay::replay;
use top_r::TopR;

fn seeded() -> impl Iterator<Item = (u64, ChaCha8Rng)> {
    (0..12).map(|seed| (seed, ChaCha8Rng::seed_from_u64(seed)))
}

#[test]
fn the_basic_scheme_agrees_for_any_noise_counts() {
    for (seed, mut dice) in seeded() {
        let (t2, t3, l) =
            (dice.random_range(1..4), dice.random_range(1..4), dice.random_range(1..5));
        let t1 = l + t2 + t3 - 1 + dice.random_range(0..3);
        let keys = format!(
            "seed={seed}; protocol.scheme=basic; protocol.databases={}; \
             protocol.noise={{storage={t1}, query={t2}, update={t3}}}",
            l + t1 + t2
        );
        let public = replay(&Basic, dice.random_range(1..5), 2 * dice.random_range(2..20), &keys);
        assert_eq!((public.l, public.t1, public.t2, public.t3), (l, t1, t2, t3));
    }
}

#[test]
fn both_cases_of_top_r_agree() {
    for (seed, mut dice) in seeded() {
        let (case, l) = (1 + seed as usize % 2, dice.random_range(1..4));
        let (reverser, n, x) =
            if case == 1 { ("compact", 4 * l + 2, 2 * l) } else { ("wide", 2 * l + 4, l + 1) };
        let keys = format!(
            "seed={seed}; protocol.databases={n}; protocol.reverser={reverser}; protocol.segment=all; \
             protocol.write_fraction=0.{}",
            dice.random_range(1..7)
        );
        let public =
            replay(&TopR { case }, dice.random_range(1..4), 2 * dice.random_range(4..16), &keys);
        assert_eq!((public.l, public.t1), (l, x + 1));
    }
}

fn replay_random(seed: u64, n: usize, scheme: Random) {
    let kept = |(numerator, denominator): (usize, usize)| {
        format!("{}/{denominator}", denominator - numerator)
    };
    let keys = format!(
        "seed={seed}; protocol.scheme=random; protocol.databases={n}; protocol.read_fraction={}; \
         protocol.write_fraction={}",
        kept(scheme.read),
        kept(scheme.write)
    );
    let public = replay(&scheme, 2, scheme.length, &keys);
    let reads_more = scheme.read.0 * scheme.write.1 < scheme.write.0 * scheme.read.1;
    assert_eq!((public.l, public.t1), (n / 2 - 1, if reads_more { n / 2 } else { n.div_ceil(2) }));
}

#[test]
fn random_sparsification_agrees_for_even_and_odd_counts_and_split_models() {
    for (seed, mut dice) in seeded() {
        let [read, write] = [0; 2].map(|_| (dice.random_range(0..8), 10));
        replay_random(
            seed,
            4 + seed as usize % 6,
            Random { length: 2 * dice.random_range(15..40), read, write },
        );
    }
}

#[test]
fn the_examples_with_subpackets_6_and_8_and_6_and_4_agree() {
    for (write, subpacket) in [((3, 4), 8), ((1, 2), 4)] {
        assert_eq!([(2, 3), write].map(|budget| long_subpacket(2, budget)), [6, subpacket]);
        replay_random(1, 6, Random { length: 48, read: (2, 3), write });
    }
}

#[test]
#[should_panic(expected = "assertion")]
fn the_transcription_rejects_a_run_of_the_other_case() {
    replay(&TopR { case: 1 }, 2, 30, "protocol.reverser=wide; protocol.segment=all");
}
