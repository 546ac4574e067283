//! Reads and writes along a whole submodel: one matrix product for each class of groups.

use std::ops::Range;

use ndarray::{Array2, s};

use super::{Batch, Store};
use crate::field::{Fq, multiply, multiply_add_rows};
use crate::protocol::sweep::Class;
use crate::protocol::{Shape, Shares, matrix, matrix_mut};

impl Store {
    pub(super) fn answer_sweeps(&self, batch: &Batch) -> Vec<Shares> {
        let shape = batch.shape;
        let model = matrix(&self.model, shape.period * shape.submodels);
        let mut answers = vec![Shares::default(); batch.requests.len()];
        for (class, coefficients) in batch.classes() {
            let symbols = match whole_columns(shape, class) {
                Some(columns) => multiply(coefficients.view(), model.slice(s![.., columns])),
                None => {
                    let mut slab = Array2::default((coefficients.ncols(), class.groups));
                    for_each_cell(shape, class, |cell, stored| slab[cell] = self.model[stored]);
                    multiply(coefficients.view(), slab.view())
                }
            };
            for (answer, row) in answers.iter_mut().zip(symbols.outer_iter()) {
                answer.0.extend_from_slice(row.as_slice().expect("rows are contiguous"));
            }
        }
        answers
    }

    pub(super) fn apply_sweeps(&mut self, batch: &Batch) {
        let shape = batch.shape;
        let mut consumed = 0;
        for (class, coefficients) in batch.classes() {
            let groups = consumed..consumed + class.groups;
            consumed = groups.end;
            let updates: Vec<&[Fq]> =
                batch.requests.iter().map(|request| &request.symbols[groups.clone()]).collect();
            if let Some(columns) = whole_columns(shape, class) {
                let mut model = matrix_mut(&mut self.model.0, shape.period * shape.submodels);
                multiply_add_rows(model.slice_mut(s![.., columns]), coefficients.t(), &updates);
            } else {
                let mut slab = Array2::default((coefficients.ncols(), class.groups));
                multiply_add_rows(slab.view_mut(), coefficients.t(), &updates);
                for_each_cell(shape, class, |cell, stored| self.model.0[stored] += slab[cell]);
            }
        }
    }
}

impl Batch<'_> {
    /// Each class of the plan with its coefficients, in the order in which symbols travel.
    fn classes(&self) -> impl Iterator<Item = (Class, Array2<Fq>)> {
        let classes = self.plan.sweeps().iter().flat_map(|sweep| {
            sweep.classes(self.shape).map(|class| (class, sweep.picks.is_some()))
        });
        let mut selectors_used = 0;
        classes.map(move |(class, hidden)| {
            let first_selector = hidden.then_some(selectors_used);
            selectors_used += if hidden { class.width } else { 0 };
            (class, self.coefficients(class.start..class.start + class.width, first_selector))
        })
    }
}

/// The columns of the stored matrix, if each group is exactly one. Then nothing need be copied.
fn whole_columns(shape: &Shape, class: Class) -> Option<Range<usize>> {
    let first = class.start / shape.period;
    (class.width == shape.period && class.start.is_multiple_of(shape.period))
        .then_some(first..first + class.groups)
}

/// Pairs each cell of a class's own matrix with its index in the store. A last group that runs
/// past the end simply has fewer terms.
fn for_each_cell(shape: &Shape, class: Class, mut visit: impl FnMut([usize; 2], usize)) {
    for offset in 0..class.width {
        let position = class.start + offset;
        let columns = (position / shape.period..shape.columns).step_by(class.stride / shape.period);
        for submodel in 0..shape.submodels {
            let row = position % shape.period * shape.submodels + submodel;
            for (group, column) in columns.clone().take(class.groups).enumerate() {
                visit([offset * shape.submodels + submodel, group], row * shape.columns + column);
            }
        }
    }
}
