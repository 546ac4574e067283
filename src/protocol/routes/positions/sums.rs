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

use crate::field::Fq;
use crate::field::combine;
use crate::field::matrix;
use crate::field::matrix_mut;
use crate::field::multiply;
use crate::field::multiply_add;
use crate::field::rows;
use crate::field::rows_mut;
use crate::field::vectorised;
use crate::protocol::algebra::sharing::Shares;
use crate::protocol::layout::geometry::Positions;
use crate::protocol::layout::geometry::Reverser;
use crate::protocol::layout::geometry::Segments;
use crate::protocol::routes::batch::Batch;
use crate::protocol::routes::batch::Request;

/// All users pass over about this many subpackets before the next, while those are in the cache.
const BLOCK: usize = 512;

/// Points of one group that pass through the same plane of a reverser or a shift.
struct Lane {
    /// Which group of the subpacket.
    group: usize,
    plane: usize,
    /// Those of the stored matrix that hold the points.
    rows: Range<usize>,
    /// A row for each user, and a column for each of `rows`.
    coefficients: Array2<Fq>,
}

/// Works out every position that any user lists for all users, and hands each its own.
pub(crate) fn answer(batch: &Batch, model: &[Fq], reverser: &[Fq]) -> Vec<Shares> {
    let (layout, users) = (batch.layout, batch.requests.len());
    let matrix = matrix(model, layout.period * layout.submodels);
    let (listed, index_of) = batch.listed();
    let room = |request: &Request| {
        Shares(Vec::with_capacity(batch.agreement.value_symbols(layout, request.positions.len())))
    };
    let mut answers: Vec<Shares> = batch.requests.iter().map(room).collect();

    for lanes in batch.lanes().chunk_by(|a, b| a.group == b.group) {
        for block in batch.blocks() {
            let listed = &listed[within(&listed, &block)];
            let Some(first) = listed.first().map(|&position| index_of[position]) else {
                continue;
            };
            let mut symbols = Array2::default((users, listed.len()));
            for lane in lanes {
                // The order of the two products is free. The reverser gets the fewer rows.
                let stored = matrix.slice(s![lane.rows.clone(), block.clone()]);
                if stored.nrows() < users {
                    let mut reversed = Array2::default((stored.nrows(), listed.len()));
                    reverse(
                        batch,
                        reverser,
                        lane,
                        reversed.view_mut(),
                        stored,
                        listed,
                        block.start,
                    );
                    multiply_add(
                        &mut rows_mut(symbols.view_mut()),
                        lane.coefficients.view(),
                        &rows(reversed.view()),
                    );
                } else {
                    let queried = multiply(lane.coefficients.view(), &rows(stored));
                    reverse(
                        batch,
                        reverser,
                        lane,
                        symbols.view_mut(),
                        queried.view(),
                        listed,
                        block.start,
                    );
                }
            }
            for ((answer, request), symbols) in
                answers.iter_mut().zip(batch.requests).zip(rows(symbols.view()))
            {
                let own = &request.positions[within(request.positions, &block)];
                answer.0.extend(own.iter().map(|&position| symbols[index_of[position] - first]));
            }
        }
    }
    answers
}

/// Adds `values`, whose columns are the subpackets from `origin` on, times the reverser's columns
/// for `listed`.
fn reverse(
    batch: &Batch,
    reverser: &[Fq],
    lane: &Lane,
    mut sum: ArrayViewMut2<Fq>,
    values: ArrayView2<Fq>,
    listed: &[usize],
    origin: usize,
) {
    let (size, mut done) = (batch.segments().size, 0);
    for bundle in
        listed.chunk_by(|a, b| a / size == b / size).flat_map(|segment| segment.chunks(BLOCK))
    {
        let mut columns = vec![Fq::ZERO; size * bundle.len()];
        for (column, &position) in bundle.iter().enumerate() {
            let offsets = columns.chunks_exact_mut(bundle.len());
            offsets
                .zip(&reverser[(lane.plane * batch.layout.periods + position) * size..][..size])
                .for_each(|(row, &share)| row[column] = share);
        }
        let start = bundle[0] / size * size - origin;
        let mut sum = rows_mut(sum.slice_mut(s![.., done..done + bundle.len()]));
        multiply_add(
            &mut sum,
            values.slice(s![.., start..start + size]),
            &rows(matrix(&columns, size)),
        );
        done += bundle.len();
    }
}

pub(crate) fn apply(batch: &Batch, model: &mut [Fq], reverser: &[Fq]) {
    let layout = batch.layout;
    for (lane, block) in
        batch.lanes().iter().flat_map(|lane| batch.blocks().map(move |block| (lane, block)))
    {
        let Segments { size, quota, .. } = batch.segments();
        let first = lane.plane * layout.periods;
        let mut reverser = Cow::from(
            reverser
                .get((first + block.start) * size..(first + block.end) * size)
                .unwrap_or_default(),
        );
        // A copy made in order misses the cache less often than the users would, row by row.
        if batch.requests.len() * quota >= size {
            reverser.to_mut();
        }
        let mut spread = Array2::default((batch.requests.len(), block.len()));
        for (request, row) in batch.requests.iter().zip(rows_mut(spread.view_mut())) {
            batch.spread(lane, request, &block, &reverser, row);
        }
        let mut matrix = matrix_mut(model, layout.period * layout.submodels);
        let mut stored = rows_mut(matrix.slice_mut(s![lane.rows.clone(), block]));
        multiply_add(&mut stored, lane.coefficients.t(), &rows(spread.view()));
    }
}

impl Batch<'_> {
    fn segments(&self) -> Segments {
        self.layout.segments.expect("only top-r goes by position")
    }

    /// Turns one user's pairs into a share of its update at every true subpacket of `block`.
    /// `reverser` is the lane's rows for that block, if there are any.
    fn spread(
        &self,

        lane: &Lane,
        request: &Request,
        block: &Range<usize>,
        reverser: &[Fq],
        subpackets: &mut [Fq],
    ) {
        let Segments { size, quota, positions, .. } = self.segments();
        let first = block.start / size * quota;
        let symbols = &request.symbols[lane.group * request.positions.len() + first..];
        let pairs = symbols.chunks(quota).zip(request.positions[first..].chunks(quota));
        if positions == Positions::Permuted {
            let mut terms = Vec::with_capacity(quota);
            for (segment, (symbols, positions)) in subpackets.chunks_mut(size).zip(pairs) {
                terms.clear();
                terms.extend(
                    positions
                        .iter()
                        .map(|&position| &reverser[(position - block.start) * size..][..size]),
                );
                combine(segment, symbols, &terms);
            }
            return;
        }

        // Subpacket i takes entry (position - i) mod size of the shift, times the segment's one symbol.
        let shifts = request.shifts[lane.plane * self.layout.periods + block.start..].chunks(size);
        let mut factors = Vec::with_capacity(subpackets.len());
        for ((segment, shift), (symbols, positions)) in
            subpackets.chunks_mut(size).zip(shifts).zip(pairs)
        {
            let mut entry = positions[0] - block.start - factors.len();
            for subpacket in segment {
                *subpacket = shift[entry];
                entry = entry.checked_sub(1).unwrap_or(size - 1);
            }
            factors.resize(factors.len() + size, symbols[0]);
        }
        vectorised(
            #[inline(always)]
            || {
                subpackets
                    .iter_mut()
                    .zip(&factors)
                    .for_each(|(entry, &factor)| *entry = *entry * factor)
            },
        );
    }

    /// Runs of whole segments.
    fn blocks(&self) -> impl Iterator<Item = Range<usize>> + use<> {
        let (columns, width) = (self.layout.periods, BLOCK.next_multiple_of(self.segments().size));
        (0..columns).step_by(width).map(move |start| start..columns.min(start + width))
    }

    /// Every position that some user lists, ascending, and each position's index among those.
    fn listed(&self) -> (Vec<usize>, Vec<usize>) {
        let mut indices = vec![0; self.layout.periods];
        self.requests
            .iter()
            .for_each(|request| request.positions.iter().for_each(|&at| indices[at] = 1));
        let listed: Vec<usize> = (0..indices.len()).filter(|&at| indices[at] == 1).collect();
        listed.iter().enumerate().for_each(|(index, &at)| indices[at] = index);
        (listed, indices)
    }

    fn lanes(&self) -> Vec<Lane> {
        let lane = |group: usize, points: Range<usize>, plane: usize| Lane {
            group,
            plane,
            rows: points.start * self.layout.submodels..points.end * self.layout.submodels,
            coefficients: self.coefficients(points, None),
        };
        let groups = self.agreement.groups(self.layout).enumerate();
        match self.segments().reverser {
            Reverser::Compact => groups.map(|(group, points)| lane(group, points, 0)).collect(),
            Reverser::Wide => groups
                .flat_map(|(group, points)| {
                    points.map(move |plane| lane(group, plane..plane + 1, plane))
                })
                .collect(),
        }
    }
}

/// Where those of the ascending `positions` are that lie in `block`.
fn within(positions: &[usize], block: &Range<usize>) -> Range<usize> {
    positions.partition_point(|&at| at < block.start)
        ..positions.partition_point(|&at| at < block.end)
}
