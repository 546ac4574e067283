//! A product with one row of sums, in which nothing is used twice.
//!
//! So the right rows are read in place. They only have 2^30 taken off, which is quicker than signing
//! them, and the sums start with what that leaves out.

use super::cache::prefetch;
use super::lanes::{CENTRE, Lanes};
use super::sums::{BIAS, TERMS, add_products, add_to};
use crate::field::element::Fq;

/// How far it goes along some rows before it takes the next.
const STRETCH: usize = 4096;

#[inline(always)]
pub(super) fn combine<L: Lanes>(lanes: L, sum: &mut [Fq], factors: &[Fq], rows: &[&[Fq]]) {
    let is_long = sum.len() > STRETCH;
    for first in (0..sum.len()).step_by(STRETCH) {
        for (factors, rows) in factors.chunks(TERMS).zip(rows.chunks(TERMS)) {
            let start = lanes.splat_wide(centred_start(factors));
            let mut signed = [[0]; TERMS];
            for ([signed], factor) in signed.iter_mut().zip(factors) {
                *signed = factor.signed();
            }
            for column in (first..sum.len().min(first + STRETCH)).step_by(L::WIDTH) {
                let mut sums = [[start; 2]];
                for (factor, row) in signed.iter().zip(rows) {
                    if is_long {
                        prefetch(row, column + 128);
                    }
                    let centred = lanes.centre(lanes.load(&row[column..]));
                    add_products(lanes, &mut sums, factor, centred);
                }
                add_to(lanes, &mut sum[column..], sums[0]);
            }
        }
    }
}

/// What sums start from, if it is to make up for centring the rows that these `factors` multiply.
#[inline(always)]
fn centred_start(factors: &[Fq]) -> u64 {
    let total = Fq::new(factors.iter().map(|factor| u64::from(factor.value())).sum());
    BIAS + u64::from((total * Fq::new(CENTRE as u64)).value())
}
