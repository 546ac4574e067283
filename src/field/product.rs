//! Products of vectors and matrices, which is where a run spends its time.

use ndarray::{Array2, ArrayView2, ArrayViewMut2};

use super::element::{Fq, fold};
use super::kernel::{Kernel, vectorised};
use super::operands::{NewProduct, Product};

pub(crate) fn multiply_add(sum: &mut [&mut [Fq]], left: ArrayView2<Fq>, right: &[&[Fq]]) {
    multiply_add_before(sum, left, right, &[]);
}

/// The same in a series of small products, each of which would else wait for its rows as long as it works.
pub(crate) fn multiply_add_before(
    sum: &mut [&mut [Fq]],
    left: ArrayView2<Fq>,
    right: &[&[Fq]],
    next: &[&[Fq]],
) {
    Kernel::current().multiply_add(Product { sum, left: left.view(), right, next });
}

/// `left` times the matrix with these rows, of which there must be one or more.
pub(crate) fn multiply(left: ArrayView2<Fq>, right: &[&[Fq]]) -> Array2<Fq> {
    let (shape, mut product) = ((left.nrows(), right[0].len()), Vec::new());
    append_product([&mut product], left, right);
    Array2::from_shape_vec(shape, product).expect("every row was appended")
}

/// Puts the rows of that product onto the ends of `vectors`, the same number onto each.
pub(crate) fn append_product<'a>(
    vectors: impl IntoIterator<Item = &'a mut Vec<Fq>>,
    left: ArrayView2<Fq>,
    right: &[&[Fq]],
) {
    let vectors = &mut Vec::from_iter(vectors);
    Kernel::current().append(NewProduct { vectors, left: left.view(), right });
}

/// Adds each of `rows`, times its factor, to `sum`.
pub(crate) fn combine(sum: &mut [Fq], factors: &[Fq], rows: &[&[Fq]]) {
    Kernel::current().combine(sum, factors, rows);
}

pub(crate) fn add(sum: &mut [Fq], terms: &[Fq]) {
    vectorised(
        #[inline(always)]
        || sum.iter_mut().zip(terms).for_each(|(sum, &term)| *sum += term),
    );
}

/// Multiplies each of `symbols` by its own factor.
pub(crate) fn scale(symbols: &mut [Fq], factors: &[Fq]) {
    vectorised(
        #[inline(always)]
        || symbols.iter_mut().zip(factors).for_each(|(symbol, &factor)| *symbol = *symbol * factor),
    );
}

/// `==` that does not stop at the first difference, and so vectorises.
pub(crate) fn same(left: &[Fq], right: &[Fq]) -> bool {
    let differences = vectorised(
        #[inline(always)]
        || left.iter().zip(right).fold(0, |bits, (a, b)| bits | (a.value() ^ b.value())),
    );
    left.len() == right.len() && differences == 0
}

pub(crate) fn dot(left: &[Fq], right: &[Fq]) -> Fq {
    assert_eq!(left.len(), right.len());
    // A folded product is below 2^32, so as many of them fit a word.
    let folded = |(a, b): (&Fq, &Fq)| fold(u64::from(a.value()) * u64::from(b.value()));
    Fq::new(vectorised(
        #[inline(always)]
        || left.iter().zip(right).map(folded).fold(0, u64::wrapping_add),
    ))
}

pub(crate) fn matrix(symbols: &[Fq], rows: usize) -> ArrayView2<'_, Fq> {
    ArrayView2::from_shape((rows, symbols.len() / rows), symbols).expect("the rows are whole")
}

pub(crate) fn matrix_mut(symbols: &mut [Fq], rows: usize) -> ArrayViewMut2<'_, Fq> {
    ArrayViewMut2::from_shape((rows, symbols.len() / rows), symbols).expect("the rows are whole")
}

/// Of a matrix whose rows are contiguous.
pub(crate) fn rows(matrix: ArrayView2<'_, Fq>) -> Vec<&[Fq]> {
    matrix.into_outer_iter().map(|row| row.to_slice().expect("rows are contiguous")).collect()
}

pub(crate) fn rows_mut(matrix: ArrayViewMut2<'_, Fq>) -> Vec<&mut [Fq]> {
    matrix.into_outer_iter_mut().map(|row| row.into_slice().expect("rows are contiguous")).collect()
}

#[cfg(test)]
mod tests {
    use p3_field::{PrimeCharacteristicRing, PrimeField32};
    use p3_mersenne_31::Mersenne31;
    use proptest::prelude::*;

    use super::*;
    use crate::field::Q;
    use crate::testing::{random_symbols, seeded};

    fn assert_every_kernel_is_exact(start: Array2<Fq>, left: Array2<Fq>, right: Array2<Fq>) {
        let expected = Array2::from_shape_fn(start.dim(), |(i, j)| {
            let pairs = || (0..left.ncols()).map(|k| (left[[i, k]].value(), right[[k, j]].value()));
            let wide: u128 = pairs().map(|(a, b)| u128::from(a) * u128::from(b)).sum();
            let plonky: Mersenne31 =
                pairs().map(|(a, b)| Mersenne31::from_u32(a) * Mersenne31::from_u32(b)).sum();
            assert_eq!(wide % u128::from(Q), plonky.as_canonical_u32().into());
            ((wide + u128::from(start[[i, j]].value())) % u128::from(Q)) as u32
        });

        let right = &rows(right.view());
        for kernel in Kernel::available() {
            let mut sum = start.clone();
            kernel.multiply_add(Product {
                sum: &mut rows_mut(sum.view_mut()),
                left: left.view(),
                right,
                next: right,
            });
            assert_eq!(sum.mapv(Fq::value), expected, "{}", kernel.name());

            let mut sum = start.clone();
            for (row, factors) in rows_mut(sum.view_mut()).into_iter().zip(rows(left.view())) {
                kernel.combine(row, factors, right);
            }
            assert_eq!(sum.mapv(Fq::value), expected, "{}", kernel.name());

            if !right.is_empty() {
                let mut all = vec![Fq::ONE];
                kernel.append(NewProduct { vectors: &mut [&mut all], left: left.view(), right });
                add(&mut all[1..], start.as_slice().unwrap());
                let values = all.iter().map(|symbol| symbol.value());
                assert!(values.eq([1].into_iter().chain(expected.clone())), "{}", kernel.name());
            }
        }
    }

    proptest! {
        #![proptest_config(seeded(120))]

        #[test]
        fn ragged_products_match_128_bit_arithmetic_and_plonky3(
            height in 0..20usize,
            inner in prop_oneof![0..12usize, 60..140usize],
            width in prop_oneof![0..40usize, 0..1100usize],
            seed: u64,
        ) {
            let matrix = |r, c, part| Array2::from_shape_vec((r, c), random_symbols(seed ^ part, r * c)).unwrap();
            assert_every_kernel_is_exact(matrix(height, width, 1), matrix(height, inner, 2), matrix(inner, width, 3));
        }
    }

    #[test]
    fn long_products_do_not_overflow_where_more_terms_share_a_reduction() {
        // Nine, ten and eleven such factors just fit beside the largest right ones, and just do not.
        let half = Fq::new(1 << 30);
        for size in (9..=11).map(|run| 8 * Fq::MAX_SIGNED as u64 / run) {
            for (size, right) in [(size, half), (size, -half), (size + 9, half), (size + 9, -half)]
            {
                assert_every_kernel_is_exact(
                    Array2::default((2, 520)),
                    Array2::from_elem((2, 32), Fq::new(size)),
                    Array2::from_elem((32, 520), right),
                );
            }
        }
    }

    #[test]
    fn one_run_of_large_factors_shortens_the_runs_of_all_rows() {
        let half = Fq::new(1 << 30);
        for (row, first) in [(0, 0), (2, 0), (0, 22), (2, 22)] {
            let mut left = Array2::from_elem((3, 33), Fq::ONE);
            left.slice_mut(ndarray::s![row, first..first + 11]).fill(half);
            let right = Array2::from_elem((33, 520), half);
            assert_every_kernel_is_exact(Array2::default((3, 520)), left, right);
        }
    }

    #[test]
    fn the_largest_elements_do_not_overflow_and_a_sum_of_q_is_zero() {
        // The portable kernel is nearest to overflow at q - 1, and the others at the ends of their signed or centred range.
        let (top, half) = (-Fq::ONE, Fq::new(1 << 30));
        let extremes = [top, half, -half]
            .into_iter()
            .flat_map(|left| [top, Fq::ZERO, half, -half].map(|right| (left, right)));
        for (height, inner, width) in
            [(15, 1001, 70), (1, 9, 9000), (9, 1, 17), (3, 4, 16), (8, 7, 33)]
        {
            for (left, right) in extremes.clone() {
                let full = |rows, columns, value| Array2::from_elem((rows, columns), value);
                assert_every_kernel_is_exact(
                    full(height, width, top),
                    full(height, inner, left),
                    full(inner, width, right),
                );
            }
        }
    }
}
