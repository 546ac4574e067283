//! The matrix product over any [`Lanes`], blocked for the registers and the first-level cache.
//!
//! Symbols are below 2^31, so four products are at most 2^64 - 2^35 + 16. A folded sum is below
//! 2^34. A fold after every four products therefore keeps all within 64 bits.
//!
//! Nothing here may be left to a closure or a call: it would be compiled without the instructions.

use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};

use ndarray::{ArrayView2, s};

use super::Lanes;
use crate::field::{Fq, Product};

/// Rows of the right matrix in a panel, and the panel's size in symbols.
const DEPTH: usize = 64;
const PANEL: usize = 4096;
/// Rows that [`combine`] reads side by side, and how far along them before it takes the next.
const STREAMS: usize = 8;
const STRETCH: usize = 4096;

/// Sums of the even and the odd lanes of one vector of columns.
type Sums<L> = [<L as Lanes>::Vector; 2];

/// Copies a panel of `right` at a time, which all rows of `left` then find in the cache whatever
/// the distance between the rows of `right`.
#[inline(always)]
pub(super) fn multiply_add<L: Lanes>(lanes: L, Product { sum, left, right }: Product) {
    if let [only] = sum {
        return combine(lanes, only, &left.row(0).to_vec(), right);
    }
    let columns = sum[0].len();
    let mut panel: Vec<L::Vector> = Vec::with_capacity(PANEL / L::WIDTH);
    for (block, right) in right.chunks(DEPTH).enumerate() {
        let depth = right.len();
        let factors = interleave(left.slice(s![.., block * DEPTH..block * DEPTH + depth]), L::ROWS);
        let width = PANEL / depth.next_power_of_two();

        for start in (0..columns).step_by(width) {
            let end = columns.min(start + width);
            panel.clear();
            for column in (start..end).step_by(L::WIDTH) {
                for row in right {
                    panel.push(lanes.load(&row[column..]));
                }
            }

            let mut done = 0;
            while done < sum.len() {
                let height = tile_height(sum.len() - done, L::ROWS);
                let (sum, factors) =
                    (&mut sum[done..][..height], &factors[done * depth..][..height * depth]);
                let strip = Strip {
                    panel: &panel,
                    start,
                    upcoming: if done == 0 { right } else { &[] },
                    ahead: width,
                };
                match height {
                    8 => strip.multiply_add::<8>(lanes, sum, factors),
                    4 => strip.multiply_add::<4>(lanes, sum, factors),
                    2 => strip.multiply_add::<2>(lanes, sum, factors),
                    _ => strip.multiply_add::<1>(lanes, sum, factors),
                }
                done += height;
            }
        }
    }
}

fn tile_height(rows_left: usize, most: usize) -> usize {
    1 << rows_left.min(most).ilog2()
}

/// Each tile's rows of `left`, column by column.
fn interleave(left: ArrayView2<Fq>, most: usize) -> Vec<Fq> {
    let (mut factors, mut done) = (vec![Fq::ZERO; left.len()], 0);
    while done < left.nrows() {
        let height = tile_height(left.nrows() - done, most);
        let tile = &mut factors[done * left.ncols()..];
        for row in 0..height {
            tile[row..]
                .iter_mut()
                .step_by(height)
                .zip(left.row(done + row))
                .for_each(|(to, &from)| *to = from);
        }
        done += height;
    }
    factors
}

/// One pass over a panel.
struct Strip<'a, L: Lanes> {
    /// For each vector of columns from `start` on, all of its rows.
    panel: &'a [L::Vector],
    start: usize,
    /// Rows whose next panel, `ahead` columns on, is fetched from memory during the arithmetic.
    upcoming: &'a [&'a [Fq]],
    ahead: usize,
}

impl<L: Lanes> Strip<'_, L> {
    #[inline(always)]
    fn multiply_add<const ROWS: usize>(&self, lanes: L, sum: &mut [&mut [Fq]], factors: &[Fq]) {
        let factors: &[[Fq; ROWS]] = factors.as_chunks().0;
        for (index, vectors) in self.panel.chunks_exact(factors.len()).enumerate() {
            let column = self.start + index * L::WIDTH;
            for row in self.upcoming {
                prefetch(row, column + self.ahead);
            }
            let mut sums: [Sums<L>; ROWS] = [[lanes.splat(Fq::ZERO); 2]; ROWS];
            let ((fours, rest), (four_vectors, rest_vectors)) =
                (factors.as_chunks::<4>(), vectors.as_chunks::<4>());
            for (factors, vectors) in fours.iter().zip(four_vectors) {
                accumulate(lanes, &mut sums, factors, vectors);
            }
            if !rest.is_empty() {
                accumulate(lanes, &mut sums, rest, rest_vectors);
            }
            for (row, sums) in sum[..ROWS].iter_mut().zip(sums) {
                prefetch(row, column + self.ahead);
                add_to(lanes, &mut row[column..], sums);
            }
        }
    }
}

/// With one row of sums nothing is used twice, so the rows are read in place.
#[inline(always)]
pub(super) fn combine<L: Lanes>(lanes: L, sum: &mut [Fq], factors: &[Fq], rows: &[&[Fq]]) {
    for start in (0..sum.len()).step_by(STRETCH) {
        for (factors, rows) in factors.chunks(STREAMS).zip(rows.chunks(STREAMS)) {
            for column in (start..sum.len().min(start + STRETCH)).step_by(L::WIDTH) {
                let mut sums = [[lanes.splat(Fq::ZERO); 2]];
                for (term, (&factor, row)) in factors.iter().zip(rows).enumerate() {
                    add_products(lanes, &mut sums, &[factor], lanes.load(&row[column..]));
                    if term % 4 == 3 || term + 1 == rows.len() {
                        fold(lanes, &mut sums);
                    }
                }
                add_to(lanes, &mut sum[column..], sums[0]);
            }
        }
    }
}

/// At most four terms.
#[inline(always)]
fn accumulate<L: Lanes, const ROWS: usize>(
    lanes: L,
    sums: &mut [Sums<L>; ROWS],
    factors: &[[Fq; ROWS]],
    vectors: &[L::Vector],
) {
    for (factors, &vector) in factors.iter().zip(vectors) {
        add_products(lanes, sums, factors, vector);
    }
    fold(lanes, sums);
}

#[inline(always)]
fn add_products<L: Lanes, const ROWS: usize>(
    lanes: L,
    sums: &mut [Sums<L>; ROWS],
    factors: &[Fq; ROWS],
    vector: L::Vector,
) {
    let odd_lanes = lanes.odd(vector);
    for ([even, odd], &factor) in sums.iter_mut().zip(factors) {
        let factor = lanes.splat(factor);
        *even = lanes.multiply_add(*even, factor, vector);
        *odd = lanes.multiply_add(*odd, factor, odd_lanes);
    }
}

#[inline(always)]
fn fold<L: Lanes, const ROWS: usize>(lanes: L, sums: &mut [Sums<L>; ROWS]) {
    for [even, odd] in sums {
        (*even, *odd) = (lanes.fold(*even), lanes.fold(*odd));
    }
}

#[inline(always)]
fn add_to<L: Lanes>(lanes: L, symbols: &mut [Fq], [even, odd]: Sums<L>) {
    let total = lanes.finish(even, odd, lanes.load(symbols));
    lanes.store(symbols, total);
}

#[inline(always)]
fn prefetch(row: &[Fq], column: usize) {
    // SAFETY: every x86-64 CPU has it, and it reads nothing, so any address will do.
    unsafe { _mm_prefetch::<_MM_HINT_T1>(row.as_ptr().wrapping_add(column).cast()) }
}
