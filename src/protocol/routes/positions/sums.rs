//! Reads and writes at disguised positions, section 3.3.1 of the paper. With R the shares of the
//! reverser, or of a shift, the sums of `store` gain one factor:
//!
//! ```text
//! answer at position k:  the sum over the subpackets i of its segment of R[k][i] * S[i] * Q / (f - a)
//! write to subpacket i:  S[i] += shaper * Q * (the sum over the positions k sent of R[k][i] * U[k])
//! ```
//!
//! The paper expands the query once for each subpacket. Here the query and the reverser meet the
//! storage one after the other, which takes M * L + L * segment steps, not M * L * P.

use std::borrow::Cow;
use std::ops::Range;

use ndarray::{Array2, ArrayView2, ArrayViewMut2, s};

use super::segments::{Reverser, Segments};
use crate::field::{
    Fq, combine, matrix, matrix_mut, multiply, multiply_add, rows, rows_mut, vectorised,
};
use crate::protocol::algebra::sharing::Shares;
use crate::protocol::routes::batch::{Addition, Batch};

/// All users pass over about this many subpackets before the next, while those are in the cache.
const BLOCK: usize = 512;

/// Points of one group that pass through the same plane of a reverser or a shift.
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

/// Works out every position that any user lists for all users, and hands each its own.
pub(super) fn answer(
    segments: &Segments,
    batch: &Batch,
    model: &[Fq],
    reverser: &[Fq],
) -> Vec<Shares> {
    let layout = &segments.layout;
    let matrix = matrix(model, model.len() / layout.periods);
    let lists: Vec<&[usize]> = batch.requests.iter().map(|each| each.scope.positions()).collect();
    let (listed, index_of) = union(segments, &lists);
    let groups = batch.agreement.cut(layout.rules.subpacket).len();
    let mut answers: Vec<Shares> =
        lists.iter().map(|list| Shares(Vec::with_capacity(groups * list.len()))).collect();

    for lanes in lanes(segments, batch).chunk_by(|a, b| (a.group, a.bank) == (b.group, b.bank)) {
        for block in blocks(segments, lanes[0].bank) {
            let in_block = within(&listed, &block);
            if in_block.is_empty() {
                continue;
            }
            let mut symbols = Array2::default((lists.len(), in_block.len()));
            for lane in lanes {
                let reversal = Reversal {
                    size: segments.size,
                    shares: lane.reverser(segments, reverser, &block),
                    origin: block.start,
                    listed: &listed[in_block.clone()],
                };
                let stored = matrix.slice(s![lane.rows.clone(), lane.columns(segments, &block)]);
                reversal.add_answers(lane.coefficients.view(), stored, symbols.view_mut());
            }
            for ((answer, list), symbols) in
                answers.iter_mut().zip(&lists).zip(rows(symbols.view()))
            {
                let own = &list[within(list, &block)];
                answer.0.extend(own.iter().map(|&at| symbols[index_of[at] - in_block.start]));
            }
        }
    }
    answers
}

/// The reverser of one lane and block, at the positions that are listed in it.
struct Reversal<'a> {
    size: usize,
    /// A row for each position of the block.
    shares: &'a [Fq],
    /// The block's first position.
    origin: usize,
    listed: &'a [usize],
}

impl Reversal<'_> {
    /// The order of the two products is free, so the reverser gets the fewer rows.
    fn add_answers(
        &self,
        coefficients: ArrayView2<Fq>,
        stored: ArrayView2<Fq>,
        symbols: ArrayViewMut2<Fq>,
    ) {
        if stored.nrows() < coefficients.nrows() {
            let mut reversed = Array2::default((stored.nrows(), self.listed.len()));
            self.add(stored, reversed.view_mut());
            multiply_add(&mut rows_mut(symbols), coefficients, &rows(reversed.view()));
        } else {
            self.add(multiply(coefficients, &rows(stored)).view(), symbols);
        }
    }

    /// Adds `values`, whose columns are the block's subpackets, times the reverser.
    fn add(&self, values: ArrayView2<Fq>, mut sum: ArrayViewMut2<Fq>) {
        let size = self.size;
        let mut done = 0;
        let by_segment = self.listed.chunk_by(|a, b| a / size == b / size);
        for positions in by_segment.flat_map(|segment| segment.chunks(BLOCK)) {
            let mut columns = vec![Fq::ZERO; size * positions.len()];
            for (column, &position) in positions.iter().enumerate() {
                let shares = &self.shares[(position - self.origin) * size..][..size];
                for (row, &share) in columns.chunks_exact_mut(positions.len()).zip(shares) {
                    row[column] = share;
                }
            }
            let start = positions[0] / size * size - self.origin;
            multiply_add(
                &mut rows_mut(sum.slice_mut(s![.., done..done + positions.len()])),
                values.slice(s![.., start..start + size]),
                &rows(matrix(&columns, size)),
            );
            done += positions.len();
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
            let mut reverser = Cow::from(lane.reverser(segments, reverser, &block));
            // A copy made in order misses the cache less often than the users would, row by row.
            if additions.len() * segments.quota >= segments.size {
                reverser.to_mut();
            }
            let mut spread = Array2::default((additions.len(), block.len()));
            for (addition, row) in additions.iter().zip(rows_mut(spread.view_mut())) {
                let pairs = Pairs::new(segments, &lane, &block, addition);
                if segments.is_permuted() {
                    pairs.unpermute(&reverser, row);
                } else {
                    pairs.unshift(
                        &addition.shifts[lane.plane * layout.periods + columns.start..],
                        row,
                    );
                }
            }
            let mut stored = rows_mut(matrix.slice_mut(s![lane.rows.clone(), columns]));
            multiply_add(&mut stored, lane.coefficients.t(), &rows(spread.view()));
        }
    }
}

/// One user's symbols of one lane with their positions, from a block on. Either method turns them into
/// a share of its update at every true subpacket of that block.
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
        Self {
            segments,
            symbols: &write.symbols[lane.group * segments.written() + first..],
            positions: &write.request.scope.positions()[first..],
            origin: block.start,
        }
    }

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

    /// Subpacket i takes entry (position - i) mod size of the shift, times the segment's one symbol.
    fn unshift(&self, shifts: &[Fq], subpackets: &mut [Fq]) {
        let size = self.segments.size;
        let mut factors = Vec::with_capacity(subpackets.len());
        let by_segment = subpackets.chunks_mut(size).zip(shifts.chunks(size));
        for ((segment, shift), (&symbol, position)) in
            by_segment.zip(self.symbols.iter().zip(self.positions))
        {
            let mut entry = position - self.origin - factors.len();
            for subpacket in segment {
                *subpacket = shift[entry];
                entry = entry.checked_sub(1).unwrap_or(size - 1);
            }
            factors.resize(factors.len() + size, symbol);
        }
        let terms = subpackets.iter_mut().zip(&factors);
        vectorised(
            #[inline(always)]
            || terms.for_each(|(entry, &factor)| *entry = *entry * factor),
        );
    }
}

impl Lane {
    /// Those of the stored matrix that hold `block`.
    fn columns(&self, segments: &Segments, block: &Range<usize>) -> Range<usize> {
        let first = segments.subpackets_of(self.bank).start;
        block.start - first..block.end - first
    }

    /// Its rows of `reverser` for `block`, if there is a reverser.
    fn reverser<'a>(
        &self,
        segments: &Segments,
        reverser: &'a [Fq],
        block: &Range<usize>,
    ) -> &'a [Fq] {
        let first = self.plane * segments.layout.periods + self.columns(segments, block).start;
        reverser
            .get(first * segments.size..(first + block.len()) * segments.size)
            .unwrap_or_default()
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

/// Every position that is in some list, ascending, and each position's index among those.
fn union(segments: &Segments, lists: &[&[usize]]) -> (Vec<usize>, Vec<usize>) {
    let mut indices = vec![0; segments.subpackets()];
    lists.iter().for_each(|list| list.iter().for_each(|&at| indices[at] = 1));
    let listed: Vec<usize> = (0..indices.len()).filter(|&at| indices[at] == 1).collect();
    listed.iter().enumerate().for_each(|(index, &at)| indices[at] = index);
    (listed, indices)
}

/// Where those of the ascending `positions` are that lie in `block`.
fn within(positions: &[usize], block: &Range<usize>) -> Range<usize> {
    positions.partition_point(|&at| at < block.start)
        ..positions.partition_point(|&at| at < block.end)
}
