//! Reals as field elements: 16 fractional bits, centred on zero.

use crate::field::Fq;
use crate::field::vectorised;

/// The distance between two neighbouring values.
pub(crate) const STEP: f32 = 1.0 / 65_536.0;

/// The largest whole number that has an encoding.
pub(crate) const LIMIT: f32 = 16_383.0;

/// Rounds `value` after clipping it to ±`clip`, which must not exceed [`LIMIT`].
#[inline]
pub(crate) fn encode(value: f32, clip: f32) -> Fq {
    round(f64::from(value.clamp(-clip, clip) / STEP))
}

/// The nearest to `value`, unless that is beyond ±[`LIMIT`]. An `f32` has too few digits for some.
pub(crate) fn encode_double(value: f64) -> Option<Fq> {
    (value.abs() <= LIMIT.into()).then(|| round(value / f64::from(STEP)))
}

pub(crate) fn decode_double(symbol: Fq) -> f64 {
    f64::from(symbol.signed()) * f64::from(STEP)
}

/// Each of `values` times `scale`, without bias: it is rounded up with a chance that grows along the
/// step. `dithers` are uniform.
pub(crate) fn encode_dithered(values: &[f32], scale: f32, clip: f32, dithers: &[i16]) -> Vec<Fq> {
    let mut symbols = vec![Fq::ZERO; values.len()];
    let triples = symbols.iter_mut().zip(values).zip(dithers);
    vectorised(
        #[inline(always)]
        // Borrowed, `scale` and `clip` would be loaded anew for each value, one value at a time.
        move || {
            for ((symbol, value), &dither) in triples {
                let steps = f64::from((value * scale).clamp(-clip, clip) / STEP);
                *symbol = round(steps + (f64::from(dither) + 0.5) / 65_536.0);
            }
        },
    );
    symbols
}

#[inline]
fn round(steps: f64) -> Fq {
    /// Adding it leaves the nearest whole number in the low bits. Unlike a cast, that vectorises.
    const ROUNDER: f64 = (3u64 << 51) as f64;
    Fq::from_signed((steps + ROUNDER).to_bits() as i32)
}

pub(crate) fn encode_all(values: &[f32], clip: f32) -> Vec<Fq> {
    map(values, |value| encode(value, clip))
}

pub(crate) fn decode_all(symbols: &[Fq]) -> Vec<f32> {
    map(symbols, decode)
}

fn map<A: Copy, B: Copy + Default>(values: &[A], convert: impl Fn(A) -> B) -> Vec<B> {
    let mut converted = vec![B::default(); values.len()];
    vectorised(
        #[inline(always)]
        || converted.iter_mut().zip(values).for_each(|(to, &from)| *to = convert(from)),
    );
    converted
}

#[inline]
pub(crate) fn decode(symbol: Fq) -> f32 {
    symbol.signed() as f32 * STEP
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sums_of_encodings_decode_to_the_sum() {
        assert_eq!(decode(encode(-2.5, 10.0) + encode(0.75, 10.0)), -1.75);
        assert_eq!(decode(encode(-LIMIT, LIMIT)), -LIMIT);
    }

    #[test]
    fn values_round_to_the_nearest_step_and_clip() {
        assert_eq!([0.4, 0.6, -0.6].map(|steps| encode(steps * STEP, 1.0).signed()), [0, 1, -1]);
        assert_eq!([1e30, f32::NEG_INFINITY].map(|value| decode(encode(value, 2.0))), [2.0, -2.0]);
    }
}
