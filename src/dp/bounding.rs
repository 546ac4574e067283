//! Keeping the integers that a user sends within the bound on their norm.

use std::borrow::Cow;

use crate::field::Fq;
use crate::protocol::fixed_point;

/// Has `round` encode all parts of `sent` at one scale, such that their norm is at most `bound` once
/// each is multiplied by its entry of `divisors`. Returns the symbols and the scale.
pub(crate) fn round_within(
    bound: f64,
    sent: &[Cow<[f32]>],
    divisors: &[f32],
    mut round: impl FnMut(f32) -> Vec<Vec<Fq>>,
) -> (Vec<Vec<Fq>>, f32) {
    // Rounding lengthens an update a little, so aim below the bound, and ever lower if that fails.
    let mut margin = 0.995;
    let mut scale = f64::min(1.0, margin * bound / norm::<f32>(sent, divisors, f64::from)) as f32;
    loop {
        let symbols = round(scale);
        let step = f64::from(fixed_point::STEP);
        let length = norm(&symbols, divisors, |symbol: Fq| f64::from(symbol.signed()) * step);
        if length <= bound {
            return (symbols, scale);
        }
        margin *= margin;
        scale *= (margin * bound / length) as f32;
    }
}

fn norm<T: Copy>(parts: &[impl AsRef<[T]>], divisors: &[f32], real: impl Fn(T) -> f64) -> f64 {
    let squares = |part: &[T]| {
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
        .map(|(part, &divisor)| squares(part.as_ref()) * f64::from(divisor).powi(2))
        .sum::<f64>()
        .sqrt()
}
