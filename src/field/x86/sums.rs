//! Sums of products in 64-bit lanes, and why they never overflow.
//!
//! A left factor is signed, within ±(2^30 - 1), and a right one is within ±2^30. That lets twice as
//! many products share one reduction: eight of them are within ±(2^63 - 2^33). With [`BIAS`] and a
//! folded sum, which is below 2^33 + 2^31, they lie in [0, 2^64).

use super::lanes::Lanes;
use super::sink::Sink;
use crate::field::element::Fq;

/// How many products may share one reduction, whatever their factors.
pub(super) const TERMS: usize = 8;
/// A multiple of q.
pub(super) const BIAS: u64 = (1 << 63) - (1 << 32);

/// Those of the even and the odd lanes of one vector of columns.
pub(super) type Sums<L> = [<L as Lanes>::Vector; 2];

/// How many products may share one reduction, for these `rows` of left factors.
///
/// What counts is the sum of the factors' sizes. Uniform ones have half the largest size on average,
/// so eleven of them nearly always stay within that of [`TERMS`] largest ones.
pub(super) fn longest_run<'a>(rows: impl Iterator<Item = &'a [i32]> + Clone) -> usize {
    let size = |run: &[i32]| run.iter().map(|&factor| i64::from(factor).abs()).sum::<i64>();
    let fits = |&length: &usize| {
        let mut runs = rows.clone().flat_map(|row| row.chunks(length));
        runs.all(|run| size(run) <= TERMS as i64 * Fq::MAX_SIGNED)
    };
    (TERMS + 1..=11).rev().find(fits).unwrap_or(TERMS)
}

#[inline(always)]
pub(super) fn add_products<L: Lanes, const ROWS: usize>(
    lanes: L,
    sums: &mut [Sums<L>; ROWS],
    factors: &[i32; ROWS],
    vector: L::Vector,
) {
    let odd_lanes = lanes.odd(vector);
    for ([even, odd], &factor) in sums.iter_mut().zip(factors) {
        let factor = lanes.splat(factor);
        *even = lanes.add_wide(*even, lanes.multiply(factor, vector));
        *odd = lanes.add_wide(*odd, lanes.multiply(factor, odd_lanes));
    }
}

#[inline(always)]
pub(super) fn add_to<L: Lanes, T: Sink>(lanes: L, cells: &mut [T], [even, odd]: Sums<L>) {
    // Two folds leave at most q + 4.
    let [even, odd] = [lanes.fold(lanes.fold(even, 0), 0), lanes.fold(lanes.fold(odd, 0), 0)];
    let product = lanes.reduce(lanes.interleave(even, odd));
    let total = match T::held(cells) {
        Some(symbols) => lanes.reduce(lanes.add(lanes.load(symbols), product)),
        None => product,
    };
    lanes.store(cells, total);
}
