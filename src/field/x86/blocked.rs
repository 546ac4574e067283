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

use ndarray::{ArrayView1, ArrayView2, Axis};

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
pub(in crate::field) const LINE: usize = 16;
/// How far [`combine`] goes along some rows before it takes the next.
const STRETCH: usize = 4096;

/// Sums of the even and the odd lanes of one vector of columns.
type Sums<L> = [<L as Lanes>::Vector; 2];

/// A row of the left matrix.
#[derive(Clone, Copy)]
struct Row {
    /// Centred.
    factors: [i32; DEPTH],
    /// What its sums start from.
    start: u64,
}

/// Some columns of the right matrix, centred.
#[derive(Clone, Copy)]
struct Panel<'a, L: Lanes> {
    /// For each vector of columns, all of its rows.
    vectors: &'a [L::Vector],
    /// Its first column.
    start: usize,
    /// The rows of the next panel, and how far along them it lies. Asked for all at once, it would stall the CPU.
    ahead: (&'a [&'a [Fq]], usize),
}

#[inline(always)]
pub(super) fn multiply_add<L: Lanes>(lanes: L, Product { sum, left, right, next }: Product) {
    if let [only] = sum {
        return combine(lanes, only, &left.row(0).to_vec(), right);
    }
    for (left, right) in left.axis_chunks_iter(Axis(1), DEPTH).zip(right.chunks(DEPTH)) {
        multiply_block(lanes, sum, left, right, next);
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
    multiply_block(lanes, &mut rows, left, right, &[]);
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
    next: &[&[Fq]],
) {
    let (depth, columns) = (right.len(), sum[0].len());
    let mut centred = vec![Row { factors: [0; DEPTH], start: 0 }; left.nrows()];
    for (row, symbols) in centred.iter_mut().zip(left.outer_iter()) {
        row.centre(symbols);
    }
    let width = PANEL / depth.next_power_of_two();
    let ahead = if columns <= width && next.len() == depth { (next, 0) } else { (right, width) };
    let mut panel =
        Box::<[L::Vector]>::new_uninit_slice(depth * width.min(columns).div_ceil(L::WIDTH));

    for start in (0..columns).step_by(width) {
        let panel = &mut panel[..depth * width.min(columns - start).div_ceil(L::WIDTH)];
        for (index, vectors) in panel.chunks_exact_mut(depth).enumerate() {
            let column = start + index * L::WIDTH;
            for (vector, row) in vectors.iter_mut().zip(right) {
                vector.write(lanes.centre(lanes.load(&row[column..])));
            }
        }

        // SAFETY: each whole chunk has a vector for each row of `right`, so all were written.
        let panel = Panel { vectors: unsafe { panel.assume_init_ref() }, start, ahead };
        let mut rest = &mut *sum;
        let mut centred = &centred[..];
        while !rest.is_empty() {
            // As many rows as fit in the registers together, and then smaller powers of two.
            let height = 1 << rest.len().min(L::ROWS).ilog2();
            let sum = rest.split_off_mut(..height).expect("there are so many");
            let tile = centred.split_off(..height).expect("there is one for each sum");
            match height {
                8 => pass::<L, 8>(lanes, sum, tile, panel),
                4 => pass::<L, 4>(lanes, sum, tile, panel),
                2 => pass::<L, 2>(lanes, sum, tile, panel),
                _ => pass::<L, 1>(lanes, sum, tile, panel),
            }
        }
    }
}

impl Row {
    #[inline(always)]
    fn centre(&mut self, symbols: ArrayView1<Fq>) {
        let mut total = 0;
        let mut put = |factor: &mut i32, symbol: &Fq| {
            *factor = symbol.signed();
            total += u64::from(symbol.value());
        };
        let factors = self.factors.iter_mut();
        // A slice vectorises.
        match symbols.as_slice() {
            Some(symbols) => factors.zip(symbols).for_each(|(factor, symbol)| put(factor, symbol)),
            None => {
                factors.zip(0..symbols.len()).for_each(|(factor, at)| put(factor, &symbols[at]))
            }
        }
        self.start = start(total);
    }
}

#[inline(always)]
fn pass<L: Lanes, const ROWS: usize>(
    lanes: L,
    sum: &mut [&mut [impl Sink]],
    tile: &[Row],
    panel: Panel<L>,
) {
    let Panel { vectors: mut panel, start: mut column, ahead: (next, distance) } = panel;
    let (tile, depth) = (&tile[..ROWS], next.len().min(DEPTH));
    while let Some(vectors) = panel.split_off(..depth) {
        let mut sums: [Sums<L>; ROWS] = [[lanes.splat(0); 2]; ROWS];
        for (sums, row) in sums.iter_mut().zip(tile) {
            *sums = [lanes.splat_wide(row.start); 2];
        }
        let mut first = 0;
        loop {
            let end = depth.min(first + TERMS);
            for (term, &vector) in (first..end).zip(&vectors[first..end]) {
                prefetch(next[term], column + distance);
                let mut factors = [0; ROWS];
                for (factor, row) in factors.iter_mut().zip(tile) {
                    *factor = row.factors[term];
                }
                add_products(lanes, &mut sums, &factors, vector);
            }
            if end == depth {
                break;
            }
            for half in sums.as_flattened_mut() {
                *half = lanes.fold(*half, BIAS);
            }
            first = end;
        }
        for (row, sums) in sum[..ROWS].iter_mut().zip(sums) {
            prefetch(row, column + 128);
            add_to(lanes, &mut row[column..], sums);
        }
        column += L::WIDTH;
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
    let [even, odd] = [lanes.fold(lanes.fold(even, 0), 0), lanes.fold(lanes.fold(odd, 0), 0)];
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
