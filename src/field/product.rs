//! Products of vectors and matrices, which is where a run spends its time.

use ndarray::{Array2, ArrayView2, ArrayViewMut2};

use super::element::{Fq, fold};

/// Columns that are accumulated together: few enough to stay in the first-level cache.
const TILE: usize = 512;

/// `left` times `right`. The rows of `right` must be contiguous.
pub(crate) fn multiply(left: ArrayView2<Fq>, right: ArrayView2<Fq>) -> Array2<Fq> {
    let mut product = Array2::default((left.nrows(), right.ncols()));
    multiply_add(product.view_mut(), left, right);
    product
}

/// Adds `left` times `right` to `sum`. The rows of `sum` and `right` must be contiguous.
pub(crate) fn multiply_add(sum: ArrayViewMut2<Fq>, left: ArrayView2<Fq>, right: ArrayView2<Fq>) {
    let right_rows: Vec<&[Fq]> =
        right.outer_iter().map(|row| row.to_slice().expect("rows are contiguous")).collect();
    multiply_add_rows(sum, left, &right_rows);
}

/// The same, for a right-hand matrix whose rows lie apart, as those of separate messages do.
pub(crate) fn multiply_add_rows(
    mut sum: ArrayViewMut2<Fq>,
    left: ArrayView2<Fq>,
    right_rows: &[&[Fq]],
) {
    assert_eq!(left.dim(), (sum.nrows(), right_rows.len()));
    assert!(right_rows.iter().all(|row| row.len() == sum.ncols()));
    let mut wide = [0; TILE];
    for start in (0..sum.ncols()).step_by(TILE) {
        let columns = start..sum.ncols().min(start + TILE);
        let wide = &mut wide[..columns.len()];
        for (sum_row, factors) in sum.outer_iter_mut().zip(left.outer_iter()) {
            let tile = &mut sum_row.into_slice().expect("rows are contiguous")[columns.clone()];
            for (wide, element) in wide.iter_mut().zip(&*tile) {
                *wide = element.value().into();
            }
            let term = |k: usize| (factors[k], &right_rows[k][columns.clone()]);
            let in_fours = right_rows.len() / 4 * 4;
            for k in (0..in_fours).step_by(4) {
                accumulate(wide, [term(k), term(k + 1), term(k + 2), term(k + 3)]);
            }
            for k in in_fours..right_rows.len() {
                accumulate(wide, [term(k)]);
            }
            for (element, &wide) in tile.iter_mut().zip(&*wide) {
                *element = Fq::new(wide);
            }
        }
    }
}

/// Four products are at most 2^64 - 2^35 + 16 and a folded sum is below 2^34, so nothing wraps.
#[inline]
fn accumulate<const TERMS: usize>(wide: &mut [u64], terms: [(Fq, &[Fq]); TERMS]) {
    let terms = terms.map(|(factor, row)| (factor, &row[..wide.len()]));
    for (column, wide) in wide.iter_mut().enumerate() {
        let products = terms.map(|(factor, row)| widening_mul(factor, row[column]));
        *wide = fold(products.into_iter().fold(*wide, u64::wrapping_add));
    }
}

/// Each folded product is below 2^32, so up to 2^32 of them fit in the sum.
pub(crate) fn dot(left: &[Fq], right: &[Fq]) -> Fq {
    assert_eq!(left.len(), right.len());
    let products = left.iter().zip(right).map(|(&a, &b)| fold(widening_mul(a, b)));
    Fq::new(products.fold(0, u64::wrapping_add))
}

/// Adds `factor` times `row` to `sum`.
pub(crate) fn add_scaled(sum: &mut [Fq], factor: Fq, row: &[Fq]) {
    assert_eq!(sum.len(), row.len());
    for (sum, &element) in sum.iter_mut().zip(row) {
        *sum = Fq::new(widening_mul(factor, element).wrapping_add(sum.value().into()));
    }
}

#[inline]
fn widening_mul(a: Fq, b: Fq) -> u64 {
    u64::from(a.value()).wrapping_mul(b.value().into())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::field::Q;
    use crate::testing::{random_symbols, seeded};

    fn assert_exact(start: Array2<Fq>, left: Array2<Fq>, right: Array2<Fq>) {
        let wide = |element: Fq| u128::from(element.value());
        let mut sum = start.clone();
        multiply_add(sum.view_mut(), left.view(), right.view());
        for ((i, j), &got) in sum.indexed_iter() {
            let products = (0..left.ncols()).map(|k| wide(left[[i, k]]) * wide(right[[k, j]]));
            let expected = products.sum::<u128>() + wide(start[[i, j]]);
            assert_eq!(wide(got), expected % u128::from(Q));
            let inner = dot(&left.row(i).to_vec(), &right.column(j).to_vec());
            assert_eq!(start[[i, j]] + inner, got);
        }
    }

    proptest! {
        #![proptest_config(seeded(60))]

        #[test]
        fn ragged_products_match_128_bit_arithmetic(
            rows in 0..7usize, inner in 0..23usize, columns in 0..1100usize, seed: u64,
        ) {
            let matrix = |r, c, part| {
                Array2::from_shape_vec((r, c), random_symbols(seed ^ part, r * c)).unwrap()
            };
            assert_exact(matrix(rows, columns, 1), matrix(rows, inner, 2), matrix(inner, columns, 3));
        }
    }

    #[test]
    fn the_largest_elements_do_not_overflow() {
        let full = |rows, columns| Array2::from_elem((rows, columns), -Fq::ONE);
        assert_exact(full(3, 70), full(3, 1001), full(1001, 70));
        let mut sum = [-Fq::ONE];
        add_scaled(&mut sum, -Fq::ONE, &[-Fq::ONE]);
        assert_eq!(sum, [Fq::ZERO]);
    }
}
