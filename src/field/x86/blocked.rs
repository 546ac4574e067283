//! The matrix product over any [`Lanes`], blocked for the registers and the first-level cache.

use std::mem::MaybeUninit;

use ndarray::{ArrayView2, Axis};

use super::cache::{LINE, prefetch};
use super::combine::combine;
use super::lanes::Lanes;
use super::sink::Sink;
use super::sums::{BIAS, Sums, TERMS, add_products, add_to, longest_run};
use crate::field::element::Fq;
use crate::field::operands::{NewProduct, Product};

/// Rows of the right matrix in a panel, and the panel's size in symbols.
pub(super) const DEPTH: usize = 64;
const PANEL: usize = 4096;

/// A row of the left matrix, signed.
type Row = [i32; DEPTH];

/// Rows of the left matrix whose sums fit in the registers together.
#[derive(Clone, Copy)]
struct Tile<'a> {
    rows: &'a [Row],
    /// How many products may share one reduction.
    run: usize,
}

/// Some columns of the right matrix, signed.
#[derive(Clone, Copy)]
struct Panel<'a, L: Lanes> {
    /// For each vector of columns, all of its rows.
    vectors: &'a [L::Vector],
    depth: usize,
    /// Its first column.
    start: usize,
}

/// The part of the next panel that one pass brings into the cache. All at once would stall the CPU.
#[derive(Clone, Copy)]
struct Ahead<'a> {
    rows: &'a [&'a [Fq]],
    start: usize,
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
    let left = signed_rows(lanes, left);
    let width = PANEL / depth.next_power_of_two();
    let (next, distance) = if columns <= width { (next, 0) } else { (right, width) };
    let rows_ahead = next.len().div_ceil(sum.len().div_ceil(L::ROWS)).max(1);
    // Only a long product repays the search.
    let run =
        if columns > 4 * width { longest_run(left.iter().map(|row| &row[..depth])) } else { TERMS };
    let mut room =
        Box::<[L::Vector]>::new_uninit_slice(depth * width.min(columns).div_ceil(L::WIDTH));

    for start in (0..columns).step_by(width) {
        let room = &mut room[..depth * width.min(columns - start).div_ceil(L::WIDTH)];
        let panel = Panel::fill(lanes, room, right, start);
        let mut next = next.chunks(rows_ahead);
        let mut rest = &mut *sum;
        let mut left = &left[..];
        while !rest.is_empty() {
            // As many rows as fit in the registers together, and then smaller powers of two.
            let height = 1 << rest.len().min(L::ROWS).ilog2();
            let sum = rest.split_off_mut(..height).expect("there are so many");
            let rows = left.split_off(..height).expect("there is one for each sum");
            let tile = Tile { rows, run };
            let ahead = Ahead { rows: next.next().unwrap_or_default(), start: start + distance };
            match height {
                8 => pass::<L, 8>(lanes, sum, tile, panel, ahead),
                4 => pass::<L, 4>(lanes, sum, tile, panel, ahead),
                2 => pass::<L, 2>(lanes, sum, tile, panel, ahead),
                _ => pass::<L, 1>(lanes, sum, tile, panel, ahead),
            }
        }
    }
}

#[inline(always)]
fn signed_rows<L: Lanes>(lanes: L, left: ArrayView2<Fq>) -> Vec<Row> {
    let mut rows = vec![[0; DEPTH]; left.nrows()];
    for (row, symbols) in rows.iter_mut().zip(left.outer_iter()) {
        let Some(symbols) = symbols.as_slice() else {
            for (at, factor) in row[..symbols.len()].iter_mut().enumerate() {
                *factor = symbols[at].signed();
            }
            continue;
        };
        for (factors, symbols) in row.chunks_exact_mut(L::WIDTH).zip(symbols.chunks(L::WIDTH)) {
            lanes.store(factors, lanes.signed(lanes.load(symbols)));
        }
    }
    rows
}

impl<'a, L: Lanes> Panel<'a, L> {
    /// With as many columns of `right` from `start` on as there is `room` for.
    #[inline(always)]
    fn fill(
        lanes: L,
        room: &'a mut [MaybeUninit<L::Vector>],
        right: &[&[Fq]],
        start: usize,
    ) -> Self {
        let depth = right.len();
        let vectors = room.len() / depth;
        let end = right[0].len().min(start + vectors * L::WIDTH);
        assert_eq!(room.len(), depth * (end - start).div_ceil(L::WIDTH));
        // Row by row, the loads wait less for the second-level cache.
        for (term, row) in right.iter().enumerate() {
            let whole = row[start..end].chunks_exact(L::WIDTH);
            if let rest @ [_, ..] = whole.remainder() {
                room[(vectors - 1) * depth + term].write(lanes.signed(lanes.load(rest)));
            }
            for (index, symbols) in whole.enumerate() {
                room[index * depth + term].write(lanes.signed(lanes.load(symbols)));
            }
        }
        // SAFETY: each row of `right` gave as many vectors as there is room for.
        Self { vectors: unsafe { room.assume_init_ref() }, depth, start }
    }
}

/// Adds a `tile` of left rows times the `panel` to as many rows of `sum`.
#[inline(always)]
fn pass<L: Lanes, const ROWS: usize>(
    lanes: L,
    sum: &mut [&mut [impl Sink]],
    tile: Tile,
    panel: Panel<L>,
    ahead: Ahead,
) {
    // With one length for all rows, the compiler checks it once.
    let length = sum[0].len() - panel.start;
    let mut rows: [&mut [_]; ROWS] = std::array::from_fn(|_| Default::default());
    for (row, sum) in rows.iter_mut().zip(&mut sum[..ROWS]) {
        *row = &mut sum[panel.start..][..length];
    }

    let mut rest = panel.vectors;
    let mut column = 0;
    while let Some(vectors) = rest.split_off(..panel.depth) {
        if column % LINE == 0 {
            for row in ahead.rows {
                // A panel may begin in a line that is there already, and end in one that is not.
                prefetch(row, ahead.start + column + LINE - 1);
            }
        }
        let sums = column_sums::<L, ROWS>(lanes, tile, vectors);
        if column + L::WIDTH <= length {
            for at in 0..ROWS {
                prefetch(rows[at], column + 128);
                add_to(lanes, &mut rows[at][column..column + L::WIDTH], sums[at]);
            }
        } else {
            for at in 0..ROWS {
                add_to(lanes, &mut rows[at][column..], sums[at]);
            }
        }
        column += L::WIDTH;
    }
}

/// For each row of `tile`, the sums of its factors times `vectors`.
#[inline(always)]
fn column_sums<L: Lanes, const ROWS: usize>(
    lanes: L,
    tile: Tile,
    vectors: &[L::Vector],
) -> [Sums<L>; ROWS] {
    let mut sums = [[lanes.splat_wide(BIAS); 2]; ROWS];
    let depth = vectors.len();
    assert!(depth <= DEPTH && tile.rows.len() == ROWS);
    let mut first = 0;
    loop {
        let end = depth.min(first + tile.run);
        for term in first..end {
            let mut factors = [0; ROWS];
            for (factor, row) in factors.iter_mut().zip(tile.rows) {
                *factor = row[term];
            }
            add_products(lanes, &mut sums, &factors, vectors[term]);
        }
        if end == depth {
            return sums;
        }
        for half in sums.as_flattened_mut() {
            *half = lanes.fold(*half, BIAS);
        }
        first = end;
    }
}
