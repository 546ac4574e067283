//! Loops over floats that vectorise. Each fixes the order of its operations, so results do not
//! depend on the instructions.

use ndarray::ArrayRef2;
use rand::Rng;
use rand_distr::{Distribution, StandardNormal};

use crate::field::in_runs;

/// As many floats as stay in the registers together.
const RUN: usize = 64;

/// Over the length of the shorter.
#[inline(always)]
pub(crate) fn add(sum: &mut [f32], terms: &[f32]) {
    in_runs::<RUN, _>(sum, terms, |sum, term| sum + term);
}

/// The same with each term times `factor`.
#[inline(always)]
pub(crate) fn add_scaled(sum: &mut [f32], terms: &[f32], factor: f32) {
    sum.iter_mut().zip(terms).for_each(|(sum, term)| *sum += factor * term);
}

/// Appends `first` plus the `picked` rows of `table`, which is as wide. Each sum is stored only once.
#[inline(always)]
pub(crate) fn append_sum(sums: &mut Vec<f32>, first: &[f32], table: &[f32], picked: &[u32]) {
    let (runs, last) = first.as_chunks::<RUN>();
    let from = |row: u32, column: usize| &table[row as usize * first.len() + column..];
    for (index, &run) in runs.iter().enumerate() {
        let mut run = run;
        for &row in picked {
            add(&mut run, &from(row, index * RUN)[..RUN]);
        }
        sums.extend_from_slice(&run);
    }
    if !last.is_empty() {
        let start = sums.len();
        sums.extend_from_slice(last);
        for &row in picked {
            add(&mut sums[start..], from(row, runs.len() * RUN));
        }
    }
}

pub(crate) fn rows_of<T>(matrix: &ArrayRef2<T>) -> impl Iterator<Item = &[T]> {
    matrix.as_slice().expect("batches are stored row by row").chunks_exact(matrix.ncols())
}

pub(crate) fn fill_normal<'a>(
    values: impl IntoIterator<Item = &'a mut f32>,
    deviation: f32,
    stream: &mut impl Rng,
) {
    for value in values {
        let draw: f32 = StandardNormal.sample(stream);
        *value = draw * deviation;
    }
}

/// Folds eight interleaved parts side by side, and then those.
#[inline(always)]
pub(crate) fn reduce(values: &[f32], neutral: f32, join: impl Fn(f32, f32) -> f32) -> f32 {
    let (eights, rest) = values.as_chunks::<8>();
    let mut parts = [neutral; 8];
    for eight in eights {
        parts.iter_mut().zip(eight).for_each(|(part, &value)| *part = join(*part, value));
    }
    // If the compiler saw what follows, it would vectorise the loop by pairs.
    let [a, b, c, d, e, f, g, h] = std::hint::black_box(parts);
    let [evens, odds] = [join(join(a, e), join(c, g)), join(join(b, f), join(d, h))];
    rest.iter().copied().fold(join(evens, odds), &join)
}

/// Replaces each x <= 0 with e^x, to a few parts in ten million. NaN stays NaN.
#[inline(always)]
pub(crate) fn exponentiate(values: &mut [f32]) {
    // In one loop, the chain of steps would be too long for the CPU to overlap several.
    let mut powers = [0.0; 256];
    for run in values.chunks_mut(powers.len()) {
        for (value, power) in run.iter_mut().zip(&mut powers) {
            (*power, *value) = split_exponent(*value);
        }
        for (rest, power) in run.iter_mut().zip(&powers) {
            *rest = taylor(*rest) * power;
        }
    }
}

/// A power of two, and a small rest, such that e^x is the power times e^rest.
#[inline(always)]
fn split_exponent(x: f32) -> (f32, f32) {
    /// Adding it rounds to a whole number, which then sits in the low bits with the exponent's bias.
    const ROUNDER: f32 = 12_582_912.0 + 127.0;
    /// ln 2 in two parts, the first short enough to multiply exactly.
    const LN_2: [f32; 2] = [355.0 / 512.0, -2.121_944_4e-4];
    // Anything smaller would lead to subnormal gradients, which are slow and change nothing.
    let x = if x < -50.0 { -50.0 } else { x };
    let rounded = x * std::f32::consts::LOG2_E + ROUNDER;
    let doublings = rounded - ROUNDER;
    let rest = x - doublings * LN_2[0] - doublings * LN_2[1];
    (f32::from_bits(rounded.to_bits() << 23), rest)
}

/// e^x near zero.
#[inline(always)]
fn taylor(x: f32) -> f32 {
    let factorials = [120.0, 24.0, 6.0, 2.0, 1.0, 1.0];
    factorials.iter().fold(1.0 / 720.0, |sum, factorial| sum * x + 1.0 / factorial)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn picked_rows_are_summed_at_every_width() {
        for width in [1, RUN - 1, RUN, 2 * RUN + 3] {
            let table = Vec::from_iter((0..3 * width).map(|cell| cell as f32));
            let mut sums = vec![-1.0];
            append_sum(&mut sums, &table[width..2 * width], &table, &[2, 0, 2]);
            let expected = (0..width).map(|column| (5 * width + 4 * column) as f32);
            assert_eq!(sums, Vec::from_iter([-1.0].into_iter().chain(expected)));
        }
    }

    #[test]
    fn exp_is_within_a_few_roundings() {
        let exponents: Vec<f32> = (0..5000).map(|step| step as f32 / -100.0).collect();
        let mut powers = exponents.clone();
        exponentiate(&mut powers);
        for (x, power) in exponents.into_iter().zip(powers) {
            assert!((f64::from(power) / f64::from(x).exp() - 1.0).abs() < 4e-7, "{x}");
        }
        let mut ends = [0.0, f32::NEG_INFINITY, f32::NAN];
        exponentiate(&mut ends);
        assert!(ends[0] == 1.0 && ends[1] < 1e-21 && ends[2].is_nan());
    }
}
