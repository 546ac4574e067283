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

/// Positions that pass through the reverser as one matrix product. It bounds the copy that this
/// takes, however long the segment.
const BUNDLE: usize = 256;

impl Store {
    /// Works out every position that any user lists for all users, and hands each its own.
    pub(super) fn answer_positions(&self, batch: &Batch) -> Vec<Shares> {
        let (shape, size) = (batch.shape, batch.segments().size);
        let model = matrix(&self.model, shape.period * shape.submodels);
        let (listed, column_of) = batch.listed();
        let mut answers = vec![Shares::default(); batch.requests.len()];

        for lanes in batch.lanes().chunk_by(|a, b| a.part == b.part) {
            let mut symbols = Array2::default((answers.len(), listed.len()));
            for lane in lanes {
                let coefficients = batch.coefficients(lane.points.clone(), None);
                let sums =
                    multiply(coefficients.view(), &rows(model.slice(s![batch.rows(lane), ..])));
                for bundle in listed
                    .chunk_by(|a, b| a / size == b / size)
                    .flat_map(|segment| segment.chunks(BUNDLE))
                {
                    let (first, start) = (column_of[bundle[0]], bundle[0] / size * size);
                    let mut symbols =
                        rows_mut(symbols.slice_mut(s![.., first..first + bundle.len()]));
                    let reverser = self.reverser_columns(batch, lane, bundle);
                    multiply_add(
                        &mut symbols,
                        sums.slice(s![.., start..start + size]),
                        &rows(reverser.view()),
                    );
                }
            }
            for ((answer, request), symbols) in
                answers.iter_mut().zip(batch.requests).zip(rows(symbols.view()))
            {
                answer
                    .0
                    .extend(request.positions.iter().map(|&position| symbols[column_of[position]]));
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
        let mut cells = vec![Fq::ZERO; size * positions.len()];
        for (column, &position) in positions.iter().enumerate() {
            let places = cells.chunks_exact_mut(positions.len());
            places
                .zip(self.reverser_row(batch, lane, position))
                .for_each(|(row, &share)| row[column] = share);
        }
        Array2::from_shape_vec((size, positions.len()), cells).expect("whole rows")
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

    /// Every position that some user lists, ascending, and each position's index among those.
    fn listed(&self) -> (Vec<usize>, Vec<usize>) {
        let mut indices = vec![0; self.shape.columns];
        self.requests.iter().flat_map(|request| request.positions).for_each(|&at| indices[at] = 1);
        let listed: Vec<usize> = (0..indices.len()).filter(|&at| indices[at] == 1).collect();
        listed.iter().enumerate().for_each(|(index, &at)| indices[at] = index);
        (listed, indices)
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
