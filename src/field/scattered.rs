//! The product with a matrix that is mostly zeros.

use std::ops::Range;

use ndarray::{Array2, ArrayView2, Axis};

use super::element::{Fq, fold};
use super::kernel::vectorised;
use super::transpose::transpose;

/// Rows of the product that are summed side by side.
const BAND: usize = 8;

/// One row of such a matrix.
pub(crate) struct Scattered<'a> {
    pub symbols: &'a [Fq],
    /// Where each symbol stands.
    pub columns: &'a [usize],
}

/// `left` times the matrix with the rows of `right`, whose symbols all lie in these one or more `columns`.
pub(crate) fn multiply_scattered(
    left: ArrayView2<Fq>,
    right: &[Scattered],
    columns: Range<usize>,
) -> Array2<Fq> {
    let width = columns.len();
    let mut product = vec![Fq::ZERO; left.nrows().next_multiple_of(BAND) * width];
    for (band, rows) in left.axis_chunks_iter(Axis(0), BAND).zip(product.chunks_mut(BAND * width)) {
        // A folded product is below 2^32, so as many of them fit a word.
        let mut sums = vec![[0u64; BAND]; width];
        for (column, row) in band.columns().into_iter().zip(right) {
            let mut factors = [0; BAND];
            factors.iter_mut().zip(column).for_each(|(factor, symbol)| *factor = symbol.value());
            add_products(&mut sums, factors, row, columns.start);
        }
        transpose(rows, &reduced(sums.as_flattened()), width);
    }
    product.truncate(left.nrows() * width);
    Array2::from_shape_vec((left.nrows(), width), product).expect("the rows are whole")
}

fn add_products(sums: &mut [[u64; BAND]], factors: [u32; BAND], row: &Scattered, origin: usize) {
    let Scattered { symbols, columns } = *row;
    vectorised(
        #[inline(always)]
        move || {
            for (symbol, column) in symbols.iter().zip(columns) {
                let symbol = u64::from(symbol.value());
                for (sum, factor) in sums[column - origin].iter_mut().zip(factors) {
                    *sum = sum.wrapping_add(fold(u64::from(factor) * symbol));
                }
            }
        },
    );
}

fn reduced(sums: &[u64]) -> Vec<Fq> {
    let mut symbols = vec![Fq::ZERO; sums.len()];
    vectorised(
        #[inline(always)]
        || symbols.iter_mut().zip(sums).for_each(|(symbol, &sum)| *symbol = Fq::new(sum)),
    );
    symbols
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::field::{matrix, multiply};
    use crate::testing::random_symbols;

    #[test]
    fn it_equals_the_product_with_the_zeros_written_out() {
        let symbols = random_symbols(1, 3);
        let columns: [&[usize]; 3] = [&[20, 22, 30], &[], &[22, 25]];
        let scattered = columns.map(|columns| Scattered { symbols: &symbols, columns });
        let mut dense = [[Fq::ZERO; 11]; 3];
        for (row, columns) in dense.iter_mut().zip(columns) {
            columns.iter().zip(&symbols).for_each(|(column, &symbol)| row[column - 20] = symbol);
        }
        for height in [1, BAND, 2 * BAND + 3] {
            let left = random_symbols(2, 3 * height);
            let left = matrix(&left, height);
            let expected = multiply(left, &dense.each_ref().map(|row| &row[..]));
            assert_eq!(multiply_scattered(left, &scattered, 20..31), expected);
        }
    }

    #[test]
    fn many_of_the_largest_products_in_one_column_do_not_overflow() {
        let top = [-Fq::ONE; 9];
        let right = top.map(|_| Scattered { symbols: &top[..1], columns: &[5] });
        assert_eq!(multiply_scattered(matrix(&top, 1), &right, 5..6)[[0, 0]], Fq::new(9));
    }
}
