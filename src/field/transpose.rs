//! Turning a matrix over, which is how values get into the order that a product needs.

use ndarray::{Array2, ArrayView2};

use super::element::Fq;
use super::kernel::{Kernel, vectorised};

/// Calls `$turn` with the constant that is `$count`, if that is small.
macro_rules! with_few {
    ($count:expr, $turn:ident($($argument:expr),*)) => {
        with_few!($count, $turn, ($($argument),*), 1 2 3 4 5 6 7 8)
    };
    ($count:expr, $turn:ident, $arguments:tt, $($few:literal)*) => {
        match $count {
            $($few => return $turn::<$few> $arguments,)*
            _ => {}
        }
    };
}

/// Fills `columns` with those of the matrix that has `height` of these `rows`.
pub(crate) fn transpose(columns: &mut [Fq], rows: &[Fq], height: usize) {
    assert!(columns.len() == rows.len() && rows.len().is_multiple_of(height));
    if rows.is_empty() {
        return;
    }
    // Most lanes of a kernel's squares would be empty.
    with_few!(height, interleave(columns, rows));
    with_few!(rows.len() / height, deal(columns, rows));
    Kernel::current().transpose(columns, rows, height);
}

/// The same as a new matrix. Unlike `ndarray`'s own, it lies row by row.
pub(crate) fn transposed(matrix: ArrayView2<Fq>) -> Array2<Fq> {
    let mut columns = Array2::default((matrix.ncols(), matrix.nrows()));
    let rows = matrix.as_standard_layout();
    let whole = "it lies row by row";
    transpose(columns.as_slice_mut().expect(whole), rows.as_slice().expect(whole), matrix.nrows());
    columns
}

fn interleave<const HEIGHT: usize>(columns: &mut [Fq], rows: &[Fq]) {
    let columns = columns.as_chunks_mut::<HEIGHT>().0;
    vectorised(
        #[inline(always)]
        move || {
            let width = columns.len();
            let mut each = [&rows[..width]; HEIGHT];
            (0..HEIGHT).for_each(|row| each[row] = &rows[row * width..][..width]);
            for (index, column) in columns.iter_mut().enumerate() {
                (0..HEIGHT).for_each(|row| column[row] = each[row][index]);
            }
        },
    );
}

fn deal<const WIDTH: usize>(columns: &mut [Fq], rows: &[Fq]) {
    let rows = rows.as_chunks::<WIDTH>().0;
    vectorised(
        #[inline(always)]
        move || {
            let (height, mut rest) = (rows.len(), columns);
            let mut each: [&mut [Fq]; WIDTH] = std::array::from_fn(|_| Default::default());
            for column in &mut each {
                (*column, rest) = rest.split_at_mut(height);
            }
            for (index, row) in rows.iter().enumerate() {
                (0..WIDTH).for_each(|column| each[column][index] = row[column]);
            }
        },
    );
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::field::matrix;
    use crate::testing::random_symbols;

    #[test]
    fn matrices_of_every_shape_are_turned_over_by_every_kernel() {
        let sides = [1, 2, 3, 4, 7, 8, 9, 16, 41, 530];
        for (height, width) in sides.into_iter().flat_map(|side| sides.map(|other| (side, other))) {
            let rows = random_symbols(1, height * width);
            let is_right = |turn: &dyn Fn(&mut [Fq])| {
                let mut columns = vec![Fq::ONE; rows.len()];
                turn(&mut columns);
                columns.iter().eq(matrix(&rows, height).t())
            };
            assert!(is_right(&|columns| transpose(columns, &rows, height)), "{height} by {width}");
            for kernel in Kernel::available() {
                let turn = |columns: &mut [Fq]| kernel.transpose(columns, &rows, height);
                assert!(is_right(&turn), "{height} by {width} with {}", kernel.name());
            }
        }
    }
}
