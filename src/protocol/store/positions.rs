//! Reads and writes at disguised positions.
//!
//! The paper expands the query once for each subpacket. Here the submodels are summed out first
//! and the reverser meets only the result, which takes M * L + L * segment steps, not M * L * P.

use std::ops::Range;

use ndarray::{Array2, s};

use super::{Batch, Request, Store};
use crate::field::{Fq, add_scaled, dot, multiply, multiply_add};
use crate::protocol::{Positions, Reverser, Segments, Shares, matrix, matrix_mut};

/// Points of one group that pass through the same plane of a reverser or a shift.
struct Lane {
    /// Which group of the subpacket.
    part: usize,
    points: Range<usize>,
    plane: usize,
}

impl Store {
    pub(super) fn answer_positions(&self, batch: &Batch) -> Vec<Shares> {
        let (shape, size) = (batch.shape, batch.segments().size);
        let model = matrix(&self.model, shape.period * shape.submodels);
        let blank = |request: &Request| {
            Shares(vec![Fq::ZERO; batch.plan.value_symbols(shape, request.positions.len())])
        };
        let mut answers: Vec<Shares> = batch.requests.iter().map(blank).collect();
        for lane in batch.lanes() {
            let coefficients = batch.coefficients(lane.points.clone(), None);
            let sums = multiply(coefficients.view(), model.slice(s![batch.rows(&lane), ..]));
            for (user, (request, answer)) in batch.requests.iter().zip(&mut answers).enumerate() {
                let sums = sums.row(user).to_slice().expect("rows are contiguous");
                let symbols = &mut answer.0[lane.part * request.positions.len()..];
                for (symbol, &position) in symbols.iter_mut().zip(request.positions) {
                    let segment = &sums[position / size * size..][..size];
                    *symbol += dot(segment, self.reverser_row(batch, &lane, position));
                }
            }
        }
        answers
    }

    pub(super) fn apply_positions(&mut self, batch: &Batch) {
        let shape = batch.shape;
        for lane in batch.lanes() {
            let mut spread = Array2::default((batch.requests.len(), shape.columns));
            for (request, row) in batch.requests.iter().zip(spread.outer_iter_mut()) {
                self.spread(batch, &lane, request, row.into_slice().expect("rows are contiguous"));
            }
            let coefficients = batch.coefficients(lane.points.clone(), None);
            let mut model = matrix_mut(&mut self.model.0, shape.period * shape.submodels);
            let rows = model.slice_mut(s![batch.rows(&lane), ..]);
            multiply_add(rows, coefficients.t(), spread.view());
        }
    }

    /// Turns one user's pairs into a share of its update at every true subpacket.
    fn spread(&self, batch: &Batch, lane: &Lane, request: &Request, subpackets: &mut [Fq]) {
        let Segments { size, positions, .. } = batch.segments();
        let symbols = &request.symbols[lane.part * request.positions.len()..];
        for (&symbol, &position) in symbols.iter().zip(request.positions) {
            let start = position / size * size;
            let segment = &mut subpackets[start..][..size];
            match positions {
                Positions::Permuted => {
                    add_scaled(segment, symbol, self.reverser_row(batch, lane, position));
                }
                Positions::OneTime => {
                    // Subpacket i takes entry (position - i) mod size.
                    let shift = &request.shifts[lane.plane * batch.shape.columns + start..][..size];
                    let (low, high) = shift.split_at(position - start + 1);
                    let entries = low.iter().rev().chain(high.iter().rev());
                    for (subpacket, &entry) in segment.iter_mut().zip(entries) {
                        *subpacket += symbol * entry;
                    }
                }
            }
        }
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
