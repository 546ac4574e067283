//! The matrix product over any [`Lanes`], blocked for the registers and the first-level cache.
//!
//! Both factors are centred on zero, which lets twice as many products share one reduction. A left
//! factor is its own representative within ±(2^30 - 1). A right one has 2^30 taken off, and each
//! row's sums start with what that leaves out. Eight products are then within ±(2^63 - 2^33). With
//! [`BIAS`] and a folded sum, which is below 2^33 + 2^31, they lie in [0, 2^64).
//!
//! Vector code must not be left to a closure or a call: it would be compiled without the
//! instructions.

use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};

use ndarray::{ArrayView2, Axis};

use super::lanes::Lanes;
use super::sink::Sink;
use crate::field::element::Fq;
use crate::field::operands::{NewProduct, Product};

const TERMS: usize = 8;
/// A multiple of q.
const BIAS: u64 = (1 << 63) - (1 << 32);
pub(super) const CENTRE: i32 = 1 << 30;

/// Rows of the right matrix in a panel, and the panel's size in symbols.
pub(super) const DEPTH: usize = 64;
const PANEL: usize = 4096;
/// Symbols in a line of the cache.
const LINE: usize = 16;
/// How far [`combine`] goes along some rows before it takes the next.
const STRETCH: usize = 4096;

/// Sums of the even and the odd lanes of one vector of columns.
type Sums<L> = [<L as Lanes>::Vector; 2];

/// The left matrix, in tiles of rows whose sums fit in the registers together.
struct Tiles {
    heights: Vec<usize>,
    /// Centred: tile by tile, and in each column by column.
    factors: Vec<i32>,
    /// What each row's sums start from.
    starts: Vec<u64>,
}

#[derive(Clone, Copy)]
struct Tile<'a> {
    factors: &'a [i32],
    starts: &'a [u64],
}

#[inline(always)]
pub(super) fn multiply_add<L: Lanes>(lanes: L, Product { sum, left, right }: Product) {
    if let [only] = sum {
        return combine(lanes, only, &left.row(0).to_vec(), right);
    }
    for (left, right) in left.axis_chunks_iter(Axis(1), DEPTH).zip(right.chunks(DEPTH)) {
        multiply_block(lanes, sum, left, right);
    }
}

/// For a `right` of at most [`DEPTH`] rows.
#[inline(always)]
pub(super) fn append<L: Lanes>(lanes: L, product: NewProduct) {
    let (columns, gain) = product.sizes();
    let NewProduct { vectors, left, right } = product;
    let rows = vectors.iter_mut().flat_map(|vector| {
        vector.reserve(gain);
        vector.spare_capacity_mut()[..gain].chunks_mut(columns)
    });
    let mut rows = Vec::from_iter(rows);
    assert_eq!(left.dim(), (rows.len(), right.len()));
    multiply_block(lanes, &mut rows, left, right);
    for vector in vectors {
        // SAFETY: the room is reserved, and `multiply_block` has stored to every cell of its rows.
        unsafe { vector.set_len(vector.len() + gain) }
    }
}

/// Copies a panel of `right` at a time, which all rows of `left` then find in the cache whatever
/// the distance between the rows of `right`.
#[inline(always)]
fn multiply_block<L: Lanes>(
    lanes: L,
    sum: &mut [&mut [impl Sink]],
    left: ArrayView2<Fq>,
    right: &[&[Fq]],
) {
    let (depth, columns) = (right.len(), sum[0].len());
    let tiles = Tiles::cut(left, L::ROWS);
    let width = PANEL / depth.next_power_of_two();
    let mut panel = vec![lanes.splat(0); depth * width.min(columns).div_ceil(L::WIDTH)];

    for start in (0..columns).step_by(width) {
        let panel = &mut panel[..depth * width.min(columns - start).div_ceil(L::WIDTH)];
        for (index, vectors) in panel.chunks_exact_mut(depth).enumerate() {
            let column = start + index * L::WIDTH;
            for (vector, row) in vectors.iter_mut().zip(right) {
                *vector = lanes.centre(lanes.load(&row[column..]));
            }
        }

        let mut rest = &mut *sum;
        let mut ahead = right.chunks(depth.div_ceil(tiles.heights.len()));
        for tile in tiles.iter() {
            // The next panel, a few rows at a time: asked for all at once, it would stall the CPU.
            for row in ahead.next().unwrap_or_default() {
                for column in (start + width..columns.min(start + 2 * width)).step_by(LINE) {
                    prefetch(row, column);
                }
            }
            let sum = rest.split_off_mut(..tile.starts.len()).expect("the tiles cover the rows");
            match sum.len() {
                8 => tile.pass::<L, 8>(lanes, sum, start, panel),
                4 => tile.pass::<L, 4>(lanes, sum, start, panel),
                2 => tile.pass::<L, 2>(lanes, sum, start, panel),
                _ => tile.pass::<L, 1>(lanes, sum, start, panel),
            }
        }
    }
}

impl Tiles {
    /// Into tiles of `most` rows, and then of smaller powers of two.
    fn cut(left: ArrayView2<Fq>, most: usize) -> Self {
        let (rows, depth) = left.dim();
        let (mut heights, mut factors, mut starts) =
            (Vec::with_capacity(rows), vec![0; left.len()], Vec::with_capacity(rows));
        while let (first, rest @ 1..) = (starts.len(), rows - starts.len()) {
            let height = 1 << rest.min(most).ilog2();
            for index in 0..height {
                let mut total = 0;
                for column in 0..depth {
                    let factor = left[[first + index, column]];
                    factors[first * depth + column * height + index] = factor.signed();
                    total += u64::from(factor.value());
                }
                starts.push(start(total));
            }
            heights.push(height);
        }
        Self { heights, factors, starts }
    }

    fn iter(&self) -> impl Iterator<Item = Tile<'_>> {
        let depth = self.factors.len() / self.starts.len();
        self.heights.iter().scan(0, move |end, height| {
            let first = std::mem::replace(end, *end + height);
            Some(Tile {
                factors: &self.factors[first * depth..*end * depth],
                starts: &self.starts[first..*end],
            })
        })
    }
}

impl Tile<'_> {
    /// `panel` has, for each vector of columns from `start` on, all of its rows.
    #[inline(always)]
    fn pass<L: Lanes, const ROWS: usize>(
        self,
        lanes: L,
        sum: &mut [&mut [impl Sink]],
        start: usize,
        panel: &[L::Vector],
    ) {
        let (factors, starts) = (self.factors.as_chunks::<ROWS>().0, &self.starts[..ROWS]);
        let (mut panel, mut column) = (panel, start);
        while let Some(vectors) = panel.split_off(..factors.len()) {
            let mut sums: [Sums<L>; ROWS] = [[lanes.splat(0); 2]; ROWS];
            for (sums, &start) in sums.iter_mut().zip(starts) {
                *sums = [lanes.splat_wide(start); 2];
            }
            let mut term = 0;
            loop {
                let end = factors.len().min(term + TERMS);
                for (factors, &vector) in factors[term..end].iter().zip(&vectors[term..end]) {
                    add_products(lanes, &mut sums, factors, vector);
                }
                if end == factors.len() {
                    break;
                }
                for half in sums.as_flattened_mut() {
                    *half = lanes.add_wide(lanes.fold(*half), lanes.splat_wide(BIAS));
                }
                term = end;
            }
            for (row, sums) in sum[..ROWS].iter_mut().zip(sums) {
                prefetch(row, column + 128);
                add_to(lanes, &mut row[column..], sums);
            }
            column += L::WIDTH;
        }
    }
}

/// With one row of sums nothing is used twice, so the rows are read in place.
#[inline(always)]
pub(super) fn combine<L: Lanes>(lanes: L, sum: &mut [Fq], factors: &[Fq], rows: &[&[Fq]]) {
    let is_long = sum.len() > STRETCH;
    for first in (0..sum.len()).step_by(STRETCH) {
        for (factors, rows) in factors.chunks(TERMS).zip(rows.chunks(TERMS)) {
            let start = lanes
                .splat_wide(start(factors.iter().map(|factor| u64::from(factor.value())).sum()));
            let mut centred = [[0]; TERMS];
            centred
                .iter_mut()
                .zip(factors)
                .for_each(|([centred], factor)| *centred = factor.signed());
            for column in (first..sum.len().min(first + STRETCH)).step_by(L::WIDTH) {
                let mut sums = [[start; 2]];
                for (factor, row) in centred.iter().zip(rows) {
                    if is_long {
                        prefetch(row, column + 128);
                    }
                    add_products(
                        lanes,
                        &mut sums,
                        factor,
                        lanes.centre(lanes.load(&row[column..])),
                    );
                }
                add_to(lanes, &mut sum[column..], sums[0]);
            }
        }
    }
}

/// What the sums start from, for a row of left factors with this `total`.
#[inline(always)]
fn start(total: u64) -> u64 {
    BIAS + u64::from((Fq::new(total) * Fq::new(CENTRE as u64)).value())
}

#[inline(always)]
fn add_products<L: Lanes, const ROWS: usize>(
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
fn add_to<L: Lanes, T: Sink>(lanes: L, cells: &mut [T], [even, odd]: Sums<L>) {
    // Two folds leave at most q + 4.
    let [even, odd] = [lanes.fold(lanes.fold(even)), lanes.fold(lanes.fold(odd))];
    let held = match T::held(cells) {
        Some(symbols) => lanes.load(symbols),
        None => lanes.splat(0),
    };
    lanes.store(cells, lanes.add_symbols(held, lanes.interleave(even, odd)));
}

#[inline(always)]
pub(in crate::field) fn prefetch<T>(row: &[T], column: usize) {
    // SAFETY: every x86-64 CPU has it, and it reads nothing, so any address will do.
    unsafe { _mm_prefetch::<_MM_HINT_T0>(row.as_ptr().wrapping_add(column).cast()) }
}
