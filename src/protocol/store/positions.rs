//! Reads and writes at disguised positions.
//!
//! The paper expands the query once for each subpacket. Here the submodels are summed out first
//! and the reverser meets only the result, which takes M * L + L * segment steps, not M * L * P.

use std::ops::Range;

use ndarray::{Array2, s};

use super::{Batch, Request, Store};
use crate::field::{Fq, combine, multiply, multiply_add, rows, rows_mut, vectorised};
use crate::protocol::{Positions, Reverser, Segments, Shares, matrix, matrix_mut};

/// Points of one group that pass through the same plane of a reverser or a shift.
struct Lane {
    /// Which group of the subpacket.
    part: usize,
    points: Range<usize>,
    plane: usize,
}

/// Listed positions of one segment, which pass through the reverser as one matrix product.
struct Bundle {
    positions: Vec<usize>,
    /// Who wants which: a user, the index in its list, and the index in `positions`.
    wanted: Vec<[u32; 3]>,
}

/// Bounds the copy of the reverser that one product takes, however long the segment.
const MOST_IN_BUNDLE: usize = 256;

impl Store {
    pub(super) fn answer_positions(&self, batch: &Batch) -> Vec<Shares> {
        let (shape, size) = (batch.shape, batch.segments().size);
        let model = matrix(&self.model, shape.period * shape.submodels);
        let blank = |request: &Request| {
            Shares(vec![Fq::ZERO; batch.plan.value_symbols(shape, request.positions.len())])
        };
        let mut answers: Vec<Shares> = batch.requests.iter().map(blank).collect();
        let bundles = batch.bundles();

        for lanes in batch.lanes().chunk_by(|a, b| a.part == b.part) {
            let over_submodels = |lane: &Lane| {
                multiply(
                    batch.coefficients(lane.points.clone(), None).view(),
                    &rows(model.slice(s![batch.rows(lane), ..])),
                )
            };
            let sums: Vec<Array2<Fq>> = lanes.iter().map(over_submodels).collect();
            for Bundle { positions, wanted } in &bundles {
                let start = positions[0] / size * size;
                let mut symbols = Array2::default((answers.len(), positions.len()));
                for (lane, sums) in lanes.iter().zip(&sums) {
                    let columns = self.reverser_columns(batch, lane, positions);
                    let segment = sums.slice(s![.., start..start + size]);
                    multiply_add(&mut rows_mut(symbols.view_mut()), segment, &rows(columns.view()));
                }
                for [user, listed, column] in
                    wanted.iter().map(|want| want.map(|index| index as usize))
                {
                    let first = lanes[0].part * batch.requests[user].positions.len();
                    answers[user].0[first + listed] = symbols[[user, column]];
                }
            }
        }
        answers
    }

    pub(super) fn apply_positions(&mut self, batch: &Batch) {
        let shape = batch.shape;
        for lane in batch.lanes() {
            let mut spread = Array2::default((batch.requests.len(), shape.columns));
            for (request, row) in batch.requests.iter().zip(rows_mut(spread.view_mut())) {
                self.spread(batch, &lane, request, row);
            }
            let coefficients = batch.coefficients(lane.points.clone(), None);
            let mut model = matrix_mut(&mut self.model.0, shape.period * shape.submodels);
            let mut stored = rows_mut(model.slice_mut(s![batch.rows(&lane), ..]));
            multiply_add(&mut stored, coefficients.t(), &rows(spread.view()));
        }
    }

    /// Turns one user's pairs into a share of its update at every true subpacket.
    fn spread(&self, batch: &Batch, lane: &Lane, request: &Request, subpackets: &mut [Fq]) {
        let Segments { size, quota, positions, .. } = batch.segments();
        let symbols = &request.symbols[lane.part * request.positions.len()..];
        let pairs = symbols.chunks(quota).zip(request.positions.chunks(quota));
        if positions == Positions::Permuted {
            let mut terms = Vec::with_capacity(quota);
            for (segment, (symbols, positions)) in subpackets.chunks_mut(size).zip(pairs) {
                terms.clear();
                terms.extend(
                    positions.iter().map(|&position| self.reverser_row(batch, lane, position)),
                );
                combine(segment, symbols, &terms);
            }
            return;
        }

        // Subpacket i takes entry (position - i) mod size of the shift, times the segment's one symbol.
        let shifts = request.shifts[lane.plane * subpackets.len()..].chunks(size);
        let mut factors = Vec::with_capacity(subpackets.len());
        for ((segment, shift), (symbols, positions)) in
            subpackets.chunks_mut(size).zip(shifts).zip(pairs)
        {
            let mut entry = positions[0] - factors.len();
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

    /// A column for each of `positions`.
    fn reverser_columns(&self, batch: &Batch, lane: &Lane, positions: &[usize]) -> Array2<Fq> {
        let size = batch.segments().size;
        let rows: Vec<&[Fq]> =
            positions.iter().map(|&at| self.reverser_row(batch, lane, at)).collect();
        let mut cells = Vec::with_capacity(size * rows.len());
        (0..size).for_each(|place| cells.extend(rows.iter().map(|row| row[place])));
        Array2::from_shape_vec((size, rows.len()), cells).expect("whole rows")
    }

    fn reverser_row(&self, batch: &Batch, lane: &Lane, position: usize) -> &[Fq] {
        let size = batch.segments().size;
        &self.reverser[(lane.plane * batch.shape.columns + position) * size..][..size]
    }
}

impl Batch<'_> {
    fn segments(&self) -> Segments {
        self.shape.segments().expect("only top-r goes by position")
    }

    /// Every position that some user lists.
    fn bundles(&self) -> Vec<Bundle> {
        let size = self.segments().size;
        let mut is_listed = vec![false; self.shape.columns];
        self.requests
            .iter()
            .flat_map(|request| request.positions)
            .for_each(|&at| is_listed[at] = true);
        let listed: Vec<usize> = (0..is_listed.len()).filter(|&at| is_listed[at]).collect();

        let mut unserved: Vec<_> = self
            .requests
            .iter()
            .map(|request| request.positions.iter().zip(0..).peekable())
            .collect();
        let mut column_of = vec![0; is_listed.len()];
        let bundle = |positions: &[usize]| {
            positions.iter().zip(0..).for_each(|(&at, column)| column_of[at] = column);
            let (last, mut wanted) = (
                positions[positions.len() - 1],
                Vec::with_capacity(unserved.len() * positions.len()),
            );
            for (list, user) in unserved.iter_mut().zip(0..) {
                while let Some((&at, index)) = list.next_if(|&(&at, _)| at <= last) {
                    wanted.push([user, index, column_of[at]]);
                }
            }
            Bundle { positions: positions.to_vec(), wanted }
        };
        let segments = listed.chunk_by(|a, b| a / size == b / size);
        segments.flat_map(|segment| segment.chunks(MOST_IN_BUNDLE)).map(bundle).collect()
    }

    fn lanes(&self) -> Vec<Lane> {
        let parts = self.plan.parts(self.shape).enumerate();
        match self.segments().reverser {
            Reverser::Compact => {
                parts.map(|(part, points)| Lane { part, points, plane: 0 }).collect()
            }
            Reverser::Wide => parts
                .flat_map(|(part, points)| {
                    points.map(move |plane| Lane { part, points: plane..plane + 1, plane })
                })
                .collect(),
        }
    }

    /// The rows of the stored matrix that hold a lane's points.
    fn rows(&self, lane: &Lane) -> Range<usize> {
        lane.points.start * self.shape.submodels..lane.points.end * self.shape.submodels
    }
}
