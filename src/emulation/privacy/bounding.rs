//! Keeping the integers that a user sends within the bound on their norm.

use rand::{Rng, RngExt};

use crate::field::{Fq, vectorised};
use crate::protocol::fixed_point;

/// Scales all parts of `sent` alike and rounds them without bias, so that their norm is at most `bound`
/// once each part is multiplied by its entry of `divisors`. Returns the symbols and the scale.
pub(crate) fn encode_within(
    bound: f64,
    sent: &[Vec<f32>],
    divisors: &[f32],
    clip: f32,
    stream: &mut impl Rng,
) -> (Vec<Vec<Fq>>, f32) {
    // Rounding lengthens an update a little, so aim below the bound, and ever lower if that fails.
    let mut margin = 0.995;
    let mut scale = f64::min(1.0, margin * bound / norm(sent, divisors, f64::from)) as f32;
    loop {
        let symbols = Vec::from_iter(sent.iter().map(|part| encode(part, scale, clip, stream)));
        let step = f64::from(fixed_point::STEP);
        let length = norm(&symbols, divisors, |symbol| f64::from(symbol.signed()) * step);
        if length <= bound {
            return (symbols, scale);
        }
        margin *= margin;
        scale *= (margin * bound / length) as f32;
    }
}

fn encode(values: &[f32], scale: f32, clip: f32, stream: &mut impl Rng) -> Vec<Fq> {
    let (mut dithers, mut symbols) = (vec![0i16; values.len()], vec![Fq::ZERO; values.len()]);
    stream.fill(&mut dithers[..]);
    vectorised(
        #[inline(always)]
        || {
            for ((symbol, value), &dither) in symbols.iter_mut().zip(values).zip(&dithers) {
                *symbol = fixed_point::encode_dithered(value * scale, clip, dither);
            }
        },
    );
    symbols
}

fn norm<T: Copy>(parts: &[Vec<T>], divisors: &[f32], real: impl Fn(T) -> f64) -> f64 {
    let squares = |part: &Vec<T>| {
        // Side by side, so that they vectorise.
        let mut sums = [0.0; 8];
        part.chunks(8).for_each(|eight| {
            sums.iter_mut().zip(eight).for_each(|(sum, &value)| *sum += real(value).powi(2))
        });
        sums.iter().sum::<f64>()
    };
    parts
        .iter()
        .zip(divisors)
        .map(|(part, &divisor)| squares(part) * f64::from(divisor).powi(2))
        .sum::<f64>()
        .sqrt()
}
