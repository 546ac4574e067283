//! Reads and writes at disguised positions, section 3.3.1 of the paper. With R the shares of the
//! reverser, the sums of `store` gain one factor:
//!
//! ```text
//! answer at position k:  the sum over the subpackets i of its segment of R[k][i] * S[i] * Q / (f - a)
//! write to subpacket i:  S[i] += shaper * Q * (the sum over the positions k sent of R[k][i] * U[k])
//! ```
//!
//! The paper expands the query once for each subpacket. Here the query and the reverser meet the
//! storage one after the other, which takes M * L + L * segment steps, not M * L * P.

use std::ops::Range;

use ndarray::{Array2, ArrayView2, ArrayViewMut2, Axis, s};

use super::segments::{Reverser, Segments};
use crate::field::{
    Fq, Scattered, combine, matrix, matrix_mut, multiply, multiply_add, multiply_add_before,
    multiply_scattered, prefetch, rows, rows_mut, transpose,
};
use crate::protocol::algebra::sharing::Shares;
use crate::protocol::routes::batch::{Addition, Batch};

/// All users pass over about this many subpackets before the next, while those are in the cache.
const BLOCK: usize = 512;

/// What a multiply-add of a few scattered rows costs, over one of a product of matrices.
const SCATTERED_COST: usize = 8;

/// Points of one group that pass through the same plane of the reverser.
struct Lane {
    /// Which group of the subpacket.
    group: usize,
    bank: usize,
    plane: usize,
    /// Those of the stored matrix that hold the points.
    rows: Range<usize>,
    /// A row for each user, and a column for each of `rows`.
    coefficients: Array2<Fq>,
}

/// Works out a whole block for all users if any lists a position in it, and hands each its own.
pub(super) fn answer(
    segments: &Segments,
    batch: &Batch,
    model: &[Fq],
    reverser: &[Fq],
) -> Vec<Shares> {
    let layout = &segments.layout;
    let matrix = matrix(model, model.len() / layout.periods);
    let lists: Vec<&[usize]> = batch.requests.iter().map(|each| each.scope.positions()).collect();
    let groups = batch.agreement.cut(layout.rules.subpacket).len();
    let mut answers: Vec<Shares> =
        lists.iter().map(|list| Shares(Vec::with_capacity(groups * list.len()))).collect();

    for lanes in lanes(segments, batch).chunk_by(|a, b| (a.group, a.bank) == (b.group, b.bank)) {
        for block in blocks(segments, lanes[0].bank) {
            let listed = Vec::from_iter(lists.iter().map(|list| within(list, &block)));
            if listed.iter().all(|own| own.is_empty()) {
                continue;
            }
            let symbols = answer_block(segments, lanes, &block, matrix, reverser);
            for ((answer, own), symbols) in answers.iter_mut().zip(listed).zip(rows(symbols.view()))
            {
                answer.0.extend(own.iter().map(|&at| symbols[at - block.start]));
            }
        }
    }
    answers
}

/// A row for each user, with a symbol for each position of `block`, summed over `lanes`.
fn answer_block(
    segments: &Segments,
    lanes: &[Lane],
    block: &Range<usize>,
    matrix: ArrayView2<Fq>,
    reverser: &[Fq],
) -> Array2<Fq> {
    let stored = |lane: &Lane| matrix.slice(s![lane.rows.clone(), lane.columns(segments, block)]);
    let reversal = |lane: &Lane| Reversal {
        size: segments.size,
        shares: lane.reverser(segments, reverser, block),
    };
    // The order of the two products is free, so the reverser gets the fewer rows.
    let (users, height) = lanes[0].coefficients.dim();
    if users <= height {
        let mut symbols = Array2::default((users, block.len()));
        for lane in lanes {
            let by_subpacket = multiply(lane.coefficients.view(), &rows(stored(lane)));
            reversal(lane).add(by_subpacket.view(), symbols.view_mut());
        }
        return symbols;
    }
    let mut reversed = Array2::default((lanes.len() * height, block.len()));
    for (lane, own) in lanes.iter().zip(reversed.axis_chunks_iter_mut(Axis(0), height)) {
        reversal(lane).add(stored(lane), own);
    }
    let mut coefficients = Array2::default((users, reversed.nrows()));
    for (lane, mut own) in lanes.iter().zip(coefficients.axis_chunks_iter_mut(Axis(1), height)) {
        own.assign(&lane.coefficients);
    }
    multiply(coefficients.view(), &rows(reversed.view()))
}

/// The reverser of one lane and block.
struct Reversal<'a> {
    size: usize,
    /// A row for each position of the block.
    shares: &'a [Fq],
}

impl Reversal<'_> {
    /// Adds `changes`, whose columns are the block's positions, to their true subpackets.
    fn add_changes(&self, changes: ArrayView2<Fq>, mut stored: Vec<&mut [Fq]>) {
        let size = self.size;
        let (rows, mut sums) = (Vec::from_iter(self.shares.chunks(size)), Vec::new());
        for (changes, first) in changes.axis_chunks_iter(Axis(1), size).zip((0..).step_by(size)) {
            sums.clear();
            sums.extend(stored.iter_mut().filter_map(|row| row.split_off_mut(..size)));
            let (own, later) = rows[first..].split_at(size);
            multiply_add_before(&mut sums, changes, own, later.get(..size).unwrap_or_default());
        }
    }

    /// Adds `values`, whose columns are the block's subpackets, times the reverser.
    fn add(&self, values: ArrayView2<Fq>, sum: ArrayViewMut2<Fq>) {
        let size = self.size;
        let rows = Vec::from_iter(self.shares.chunks(size));
        let (mut rest, mut sums, mut columns) = (rows_mut(sum), Vec::new(), Vec::new());
        for (values, first) in values.axis_chunks_iter(Axis(1), size).zip((0..).step_by(size)) {
            let next = rows.get(first + size..first + 2 * size).unwrap_or_default();
            for shares in self.shares[first * size..][..size * size].chunks(BLOCK * size) {
                let positions = shares.len() / size;
                columns.resize(shares.len(), Fq::ZERO);
                transpose(&mut columns, shares, positions);
                sums.clear();
                sums.extend(rest.iter_mut().filter_map(|row| row.split_off_mut(..positions)));
                multiply_add_before(
                    &mut sums,
                    values,
                    &Vec::from_iter(columns.chunks(positions)),
                    next,
                );
            }
        }
    }
}

pub(super) fn apply(
    segments: &Segments,
    batch: &Batch,
    additions: &[Addition],
    model: &mut [Fq],
    reverser: &[Fq],
) {
    let layout = &segments.layout;
    let height = model.len() / layout.periods;
    let mut matrix = matrix_mut(model, height);
    for lane in lanes(segments, batch) {
        for block in blocks(segments, lane.bank) {
            let columns = lane.columns(segments, &block);
            let mut stored = rows_mut(matrix.slice_mut(s![lane.rows.clone(), columns.clone()]));
            let shares = lane.reverser(segments, reverser, &block);
            let coefficients = lane.coefficients.t();
            let writes = additions.iter().map(|write| Pairs::new(segments, &lane, &block, write));

            // Users may be summed before the reverser, if that leaves it fewer rows.
            if stored.len() * segments.size < SCATTERED_COST * additions.len() * segments.quota {
                let sent: Vec<_> = writes.map(Pairs::scattered).collect();
                let by_position = multiply_scattered(coefficients, &sent, block.clone());
                Reversal { size: segments.size, shares }.add_changes(by_position.view(), stored);
                continue;
            }

            if additions.len() * segments.quota >= segments.size {
                // Fetched in order, it misses the cache less often than the users would, row by row.
                prefetch(shares);
            }
            let mut spread = Array2::default((additions.len(), block.len()));
            for (pairs, row) in writes.zip(rows_mut(spread.view_mut())) {
                pairs.unpermute(shares, row);
            }
            multiply_add(&mut stored, coefficients, &rows(spread.view()));
        }
    }
}

/// One user's symbols of one lane and block, with their positions.
struct Pairs<'a> {
    segments: &'a Segments,
    symbols: &'a [Fq],
    positions: &'a [usize],
    /// The block's first position.
    origin: usize,
}

impl<'a> Pairs<'a> {
    fn new(
        segments: &'a Segments,
        lane: &Lane,
        block: &Range<usize>,
        write: &Addition<'a>,
    ) -> Self {
        let first = block.start / segments.size * segments.quota;
        let count = block.len() / segments.size * segments.quota;
        Self {
            segments,
            symbols: &write.symbols[lane.group * segments.written() + first..][..count],
            positions: &write.request.scope.positions()[first..][..count],
            origin: block.start,
        }
    }

    fn scattered(self) -> Scattered<'a> {
        Scattered { symbols: self.symbols, columns: self.positions }
    }

    /// Makes a share of the update at every true subpacket.
    fn unpermute(&self, reverser: &[Fq], subpackets: &mut [Fq]) {
        let Segments { size, quota, .. } = *self.segments;
        let by_segment = self.symbols.chunks(quota).zip(self.positions.chunks(quota));
        let mut terms = Vec::with_capacity(quota);
        for (segment, (symbols, positions)) in subpackets.chunks_mut(size).zip(by_segment) {
            terms.clear();
            terms.extend(positions.iter().map(|at| &reverser[(at - self.origin) * size..][..size]));
            combine(segment, symbols, &terms);
        }
    }
}

impl Lane {
    /// Those of the stored matrix that hold `block`.
    fn columns(&self, segments: &Segments, block: &Range<usize>) -> Range<usize> {
        let first = segments.subpackets_of(self.bank).start;
        block.start - first..block.end - first
    }

    /// Its rows of `reverser`  for `block`.
    fn reverser<'a>(
        &self,
        segments: &Segments,
        reverser: &'a [Fq],
        block: &Range<usize>,
    ) -> &'a [Fq] {
        let first = self.plane * segments.layout.periods + self.columns(segments, block).start;
        &reverser[first * segments.size..][..block.len() * segments.size]
    }
}

/// In the order of their symbols.
fn lanes(segments: &Segments, batch: &Batch) -> Vec<Lane> {
    let layout = &segments.layout;
    let mut lanes = Vec::new();
    for (group, offsets) in batch.agreement.cut(layout.rules.subpacket).enumerate() {
        for bank in 0..segments.banks() {
            let lane = |points: Range<usize>, plane: usize| {
                let by_point = batch.coefficients(layout, points.clone(), None);
                let rows = batch.rows(layout, &points);
                Lane {
                    group,
                    bank,
                    plane,
                    rows,
                    coefficients: batch.fold(layout, points, by_point),
                }
            };
            let first = segments.points_of(bank).start;
            let points = first + offsets.start..first + offsets.end;
            match segments.asked.reverser {
                Reverser::Compact => lanes.push(lane(points, bank)),
                Reverser::Wide => lanes.extend(points.map(|point| lane(point..point + 1, point))),
            }
        }
    }
    lanes
}

/// Runs of whole segments.
fn blocks(segments: &Segments, bank: usize) -> impl Iterator<Item = Range<usize>> + use<> {
    let Range { start, end } = segments.subpackets_of(bank);
    let width = BLOCK.next_multiple_of(segments.size);
    (start..end).step_by(width).map(move |start| start..end.min(start + width))
}

/// Those of the ascending `positions` that lie in `block`.
fn within<'a>(positions: &'a [usize], block: &Range<usize>) -> &'a [usize] {
    let rest = &positions[positions.partition_point(|&at| at < block.start)..];
    &rest[..rest.partition_point(|&at| at < block.end)]
}
