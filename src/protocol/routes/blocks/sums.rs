//! A database's side of a write to blocks. With E its shares of the pointer into a segment, it adds to every
//! block j of that segment:
//!
//! ```text
//! S[j](a) += factor(a) * E[j](a) * U(a) * Q(a)
//! ```
//!
//! E and Q meet first, since they are the same for all values of a block. What is left is one product of
//! matrices for each segment.

use ndarray::{Array2, s};

use super::shape::Blocks;
use crate::field::{Fq, matrix_mut, multiply_add, rows, rows_mut};
use crate::protocol::routes::batch::{Addition, Batch};

pub(super) fn apply(blocks: &Blocks, batch: &Batch, additions: &[Addition], model: &mut [Fq]) {
    let Blocks { ref layout, block, size, segments, .. } = *blocks;
    let mut matrix = matrix_mut(model, model.len() / layout.periods);
    // A row for each user, and a column for each submodel and block.
    let mut marks = Array2::default((additions.len(), layout.submodels * size));
    for point in 0..layout.period {
        let queries = batch.coefficients(layout, point..point + 1, None);
        let own_rows = batch.rows(layout, &(point..point + 1));

        for (band, segment) in (point..segments).step_by(layout.period).enumerate() {
            let users = additions.iter().zip(rows(queries.view()));
            for ((write, query), marks) in users.zip(rows_mut(marks.view_mut())) {
                mark(marks, query, &write.request.scope.selectors()[segment * size..][..size]);
            }
            let first_symbol = segment / batch.agreement.group * block;
            let updates = Vec::from_iter(
                additions.iter().map(|write| &write.symbols[first_symbol..][..block]),
            );

            let columns = band * size * block..(band + 1) * size * block;
            let stored = rows_mut(matrix.slice_mut(s![own_rows.clone(), columns]));
            let mut stored =
                Vec::from_iter(stored.into_iter().flat_map(|row| row.chunks_mut(block)));
            multiply_add(&mut stored, marks.t(), &updates);
        }
    }
}

/// Each share of the `query` times each of the `pointer`.
fn mark(marks: &mut [Fq], query: &[Fq], pointer: &[Fq]) {
    for (marks, &of_submodel) in marks.chunks_mut(pointer.len()).zip(query) {
        marks.iter_mut().zip(pointer).for_each(|(mark, &of_block)| *mark = of_submodel * of_block);
    }
}
