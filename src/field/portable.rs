//! The kernel for any CPU: plain loops of widening multiplications, which compilers vectorise.

use super::element::{Fq, fold};
use super::operands::Product;

/// Columns that are accumulated together: few enough to stay in the first-level cache.
const TILE: usize = 256;

pub(super) fn multiply_add(Product { sum, left, right, .. }: Product) {
    let left = left.as_standard_layout();
    for start in (0..sum[0].len()).step_by(TILE) {
        for (sum, factors) in sum.iter_mut().zip(left.outer_iter()) {
            let factors = factors.to_slice().expect("the layout is standard");
            combine_tile(sum, start, factors, right);
        }
    }
}

pub(super) fn combine(sum: &mut [Fq], factors: &[Fq], rows: &[&[Fq]]) {
    (0..sum.len()).step_by(TILE).for_each(|start| combine_tile(sum, start, factors, rows));
}

pub(super) fn transpose(columns: &mut [Fq], rows: &[Fq], height: usize) {
    let width = rows.len() / height;
    for (index, column) in columns.chunks_mut(height).enumerate() {
        column.iter_mut().zip(rows.chunks(width)).for_each(|(cell, row)| *cell = row[index]);
    }
}

fn combine_tile(sum: &mut [Fq], start: usize, factors: &[Fq], rows: &[&[Fq]]) {
    let width = TILE.min(sum.len() - start);
    let (sum, wide) = (&mut sum[start..][..width], &mut [0; TILE][..width]);
    wide.iter_mut().zip(&*sum).for_each(|(wide, element)| *wide = element.value().into());

    let term = |k: usize| (factors[k], &rows[k][start..]);
    let in_fours = rows.len() / 4 * 4;
    for k in (0..in_fours).step_by(4) {
        accumulate(wide, [term(k), term(k + 1), term(k + 2), term(k + 3)]);
    }
    for k in in_fours..rows.len() {
        accumulate(wide, [term(k)]);
    }
    sum.iter_mut().zip(&*wide).for_each(|(element, &wide)| *element = Fq::new(wide));
}

/// Four products are at most 2^64 - 2^35 + 16 and a folded sum is below 2^34, so nothing wraps.
#[inline]
fn accumulate<const TERMS: usize>(wide: &mut [u64], terms: [(Fq, &[Fq]); TERMS]) {
    let terms = terms.map(|(factor, row)| (u64::from(factor.value()), &row[..wide.len()]));
    for (column, wide) in wide.iter_mut().enumerate() {
        let products = terms.map(|(factor, row)| factor.wrapping_mul(row[column].value().into()));
        *wide = fold(products.into_iter().fold(*wide, u64::wrapping_add));
    }
}
