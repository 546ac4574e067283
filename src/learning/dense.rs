//! The float arithmetic of training, as loops that vectorise. Every sum has a fixed order and no
//! operation is fused, so results do not depend on the instructions.

use ndarray::ArrayView2;

use crate::field::vectorised;

/// Adds `left` times `right` to `sum`. Both of those are stored row by row, `width` in each.
///
/// A general library first repacks both operands, which for a batch of 16 takes about as long as
/// the product.
pub(crate) fn multiply_add(sum: &mut [f32], left: ArrayView2<f32>, right: &[f32], width: usize) {
    assert_eq!((sum.len(), right.len()), (left.nrows() * width, left.ncols() * width));
    vectorised(
        #[inline(always)]
        || {
            let in_fours = left.nrows() / 4 * 4;
            let (blocks, rest) = sum.split_at_mut(in_fours * width);
            let factors = Vec::from_iter((0..in_fours).step_by(4).flat_map(|row| {
                (0..left.ncols()).map(move |k| [0, 1, 2, 3].map(|below| left[[row + below, k]]))
            }));
            rows::<4>(blocks, &factors, right, width);
            let factors = Vec::from_iter(
                left.slice(ndarray::s![in_fours.., ..]).iter().map(|&factor| [factor]),
            );
            rows::<1>(rest, &factors, right, width);
        },
    );
}

/// `factors` has, for each block of `ROWS` rows, the block's columns.
#[inline(always)]
fn rows<const ROWS: usize>(sum: &mut [f32], factors: &[[f32; ROWS]], right: &[f32], width: usize) {
    /// Rows of `right` that stay in the cache while every block passes over them.
    const DEPTH: usize = 32;
    let inner = right.len() / width;
    for (first, right) in (0..).step_by(DEPTH).zip(right.chunks(DEPTH * width)) {
        for (sum, factors) in sum.chunks_exact_mut(ROWS * width).zip(factors.chunks_exact(inner)) {
            let factors = &factors[first..][..right.len() / width];
            let done = tiles::<ROWS, 16>(sum, factors, right, width, 0);
            let done = tiles::<ROWS, 8>(sum, factors, right, width, done);
            let done = tiles::<ROWS, 2>(sum, factors, right, width, done);
            tiles::<ROWS, 1>(sum, factors, right, width, done);
        }
    }
}

/// Does all whole tiles from column `start` on, each in registers, and returns where they end.
#[inline(always)]
fn tiles<const ROWS: usize, const COLUMNS: usize>(
    sum: &mut [f32],
    factors: &[[f32; ROWS]],
    right: &[f32],
    width: usize,
    mut start: usize,
) -> usize {
    while start + COLUMNS <= width {
        let mut tile = [[0.0; COLUMNS]; ROWS];
        for (k, factors) in factors.iter().enumerate() {
            let values = &right[k * width + start..][..COLUMNS];
            for row in 0..ROWS {
                for column in 0..COLUMNS {
                    tile[row][column] += factors[row] * values[column];
                }
            }
        }
        for (row, terms) in tile.iter().enumerate() {
            add(&mut sum[row * width + start..][..COLUMNS], terms);
        }
        start += COLUMNS;
    }
    start
}

/// Over the length of the shorter.
#[inline(always)]
pub(crate) fn add(sum: &mut [f32], terms: &[f32]) {
    sum.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
}

/// Folds eight interleaved parts side by side, and then those.
#[inline(always)]
pub(crate) fn reduce(values: &[f32], neutral: f32, join: impl Fn(f32, f32) -> f32) -> f32 {
    let (eights, rest) = values.as_chunks::<8>();
    let mut parts = [neutral; 8];
    for eight in eights {
        parts.iter_mut().zip(eight).for_each(|(part, &value)| *part = join(*part, value));
    }
    let halves = [0, 1, 2, 3].map(|at| join(parts[at], parts[at + 4]));
    rest.iter().copied().fold(join(join(halves[0], halves[2]), join(halves[1], halves[3])), &join)
}

/// e^x for x <= 0, to a few parts in ten million. NaN stays NaN.
#[inline(always)]
pub(crate) fn exp(x: f32) -> f32 {
    /// Adding it rounds to a whole number, which then sits in the low bits with the exponent's bias.
    const ROUNDER: f32 = 12_582_912.0 + 127.0;
    /// ln 2 in two parts, the first short enough to multiply exactly.
    const LN_2: [f32; 2] = [355.0 / 512.0, -2.121_944_4e-4];
    // Anything smaller would lead to subnormal gradients, which are slow and change nothing.
    let x = if x < -50.0 { -50.0 } else { x };
    let rounded = x * std::f32::consts::LOG2_E + ROUNDER;
    let doublings = rounded - ROUNDER;
    let rest = x - doublings * LN_2[0] - doublings * LN_2[1];
    let taylor = [120.0, 24.0, 6.0, 2.0, 1.0, 1.0]
        .iter()
        .fold(1.0 / 720.0, |sum, factorial| sum * rest + 1.0 / factorial);
    taylor * f32::from_bits(rounded.to_bits() << 23)
}

#[cfg(test)]
mod tests {
    use ndarray::Array2;

    use super::*;

    #[test]
    fn products_of_ragged_shapes_match_ndarrays() {
        // Small whole numbers add exactly in any order.
        let matrix = |rows, columns| {
            Array2::from_shape_fn((rows, columns), |(i, j)| ((i * 7 + j * j) % 11) as f32 - 5.0)
        };
        for (height, inner, width) in [(1, 1, 1), (7, 33, 27), (16, 70, 10), (9, 3, 64)] {
            let (mut sum, left, right) =
                (matrix(height, width), matrix(inner, height), matrix(inner, width));
            let expected = &sum + &left.t().dot(&right);
            multiply_add(sum.as_slice_mut().unwrap(), left.t(), right.as_slice().unwrap(), width);
            assert_eq!(sum, expected);
        }
    }

    #[test]
    fn exp_is_within_a_few_roundings() {
        for x in (0..5000).map(|step| step as f32 / -100.0) {
            assert!((f64::from(exp(x)) / f64::from(x).exp() - 1.0).abs() < 4e-7, "{x}");
        }
        assert!(exp(0.0) == 1.0 && exp(f32::NEG_INFINITY) < 1e-21 && exp(f32::NAN).is_nan());
    }
}
