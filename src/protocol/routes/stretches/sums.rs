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

/// Appends the symbols of `class` to each user's answer.
pub(super) fn answer(
    layout: &Layout,
    batch: &Batch,
    class: Class,
    coefficients: Array2<Fq>,
    model: &[Fq],
    answers: &mut [Shares],
) {
    let symbols = answers.iter_mut().map(|answer| &mut answer.0);
    if let Some(columns) = whole_columns(layout, class) {
        let coefficients = batch.fold(layout, 0..layout.period, coefficients);
        let matrix = matrix(model, coefficients.ncols());
        return append_product(symbols, coefficients.view(), &rows(matrix.slice(s![.., columns])));
    }
    let mut slab = Array2::default((coefficients.ncols(), class.groups));
    for (row, stored) in
        rows_mut(slab.view_mut()).into_iter().zip(stored_rows(layout, batch.coding, class))
    {
        row.iter_mut().zip(stored).for_each(|(cell, at)| *cell = model[at]);
    }
    append_product(symbols, coefficients.view(), &rows(slab.view()));
}

/// `updates` has each user's symbols of `class`.
pub(super) fn apply(
    layout: &Layout,
    batch: &Batch,
    class: Class,
    coefficients: Array2<Fq>,
    updates: &[&[Fq]],
    model: &mut [Fq],
) {
    if let Some(columns) = whole_columns(layout, class) {
        let coefficients = batch.fold(layout, 0..layout.period, coefficients);
        let mut matrix = matrix_mut(model, coefficients.ncols());
        let mut stored = rows_mut(matrix.slice_mut(s![.., columns]));
        return multiply_add(&mut stored, coefficients.t(), updates);
    }
    let slab = multiply(coefficients.t(), updates);
    for (row, stored) in rows(slab.view()).into_iter().zip(stored_rows(layout, batch.coding, class))
    {
        row.iter().zip(stored).for_each(|(&cell, at)| model[at] += cell);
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
fn stored_rows(
    layout: &Layout,
    coding: usize,
    class: Class,
) -> impl Iterator<Item = StepBy<Range<usize>>> {
    let Layout { period, submodels, periods, .. } = *layout;
    class.first_group().flat_map(move |place| {
        (0..submodels).map(move |submodel| {
            let row = (place % period / coding * submodels + submodel) * periods;
            (row + place / period..row + periods).step_by(class.stride / period)
        })
    })
}
