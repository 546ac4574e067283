//! Reads and writes along a whole submodel: the sums of `store`, as one matrix product for each class
//! of groups. In a thinned stretch, section 4.3 of the paper, selectors take the place of the pointer.

use std::iter::StepBy;
use std::ops::Range;

use ndarray::{Array2, s};

use super::stretch::Class;
use crate::field::{
    Fq, append_product, matrix, matrix_mut, multiply, multiply_add, rows, rows_mut,
};
use crate::protocol::algebra::sharing::Shares;
use crate::protocol::layout::geometry::Layout;
use crate::protocol::routes::batch::Batch;

pub(crate) fn answer(batch: &Batch, model: &[Fq]) -> Vec<Shares> {
    let layout = batch.layout;
    let matrix = matrix(model, layout.period * layout.submodels);
    let mut answers = vec![Shares::default(); batch.requests.len()];
    for (class, coefficients) in batch.classes() {
        let symbols = answers.iter_mut().map(|answer| &mut answer.0);
        if let Some(columns) = whole_columns(layout, class) {
            append_product(symbols, coefficients.view(), &rows(matrix.slice(s![.., columns])));
        } else {
            let mut slab = Array2::default((coefficients.ncols(), class.groups));
            for (row, stored) in
                rows_mut(slab.view_mut()).into_iter().zip(stored_rows(layout, class))
            {
                row.iter_mut().zip(stored).for_each(|(cell, at)| *cell = model[at]);
            }
            append_product(symbols, coefficients.view(), &rows(slab.view()));
        }
    }
    answers
}

pub(crate) fn apply(batch: &Batch, model: &mut [Fq]) {
    let layout = batch.layout;
    let mut consumed = 0;
    for (class, coefficients) in batch.classes() {
        let groups = consumed..consumed + class.groups;
        consumed = groups.end;
        let updates: Vec<&[Fq]> =
            batch.requests.iter().map(|request| &request.symbols[groups.clone()]).collect();
        if let Some(columns) = whole_columns(layout, class) {
            let mut matrix = matrix_mut(model, layout.period * layout.submodels);
            multiply_add(
                &mut rows_mut(matrix.slice_mut(s![.., columns])),
                coefficients.t(),
                &updates,
            );
        } else {
            let slab = multiply(coefficients.t(), &updates);
            for (row, stored) in rows(slab.view()).into_iter().zip(stored_rows(layout, class)) {
                row.iter().zip(stored).for_each(|(&cell, at)| model[at] += cell);
            }
        }
    }
}

impl Batch<'_> {
    /// Each class of the agreement with its coefficients, in the order in which symbols travel.
    fn classes(&self) -> impl Iterator<Item = (Class, Array2<Fq>)> {
        let classes = self.agreement.stretches().iter().flat_map(|stretch| {
            stretch.classes(self.layout).map(|class| (class, stretch.picks.is_some()))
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
fn whole_columns(layout: &Layout, class: Class) -> Option<Range<usize>> {
    let first = class.start / layout.period;
    (class.width == layout.period && class.start.is_multiple_of(layout.period))
        .then_some(first..first + class.groups)
}

/// For each row of a class's own matrix, where its cells are in the store. A last group that runs
/// past the end simply has fewer terms.
fn stored_rows(layout: &Layout, class: Class) -> impl Iterator<Item = StepBy<Range<usize>>> {
    let Layout { period, submodels, periods, .. } = *layout;
    (class.start..class.start + class.width).flat_map(move |place| {
        (0..submodels).map(move |submodel| {
            let row = (place % period * submodels + submodel) * periods;
            (row + place / period..row + periods).step_by(class.stride / period)
        })
    })
}
