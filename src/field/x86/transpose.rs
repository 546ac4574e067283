//! Turning a matrix over, a square of vectors at a time.

use super::lanes::Lanes;
use crate::field::element::Fq;
use crate::field::portable;

/// That of the widest vectors.
const MOST_LANES: usize = 16;

#[inline(always)]
pub(super) fn transpose<L: Lanes>(lanes: L, columns: &mut [Fq], rows: &[Fq], height: usize) {
    let width = rows.len() / height;
    if height.min(width) < L::WIDTH {
        return portable::transpose(columns, rows, height);
    }
    // The last square of a side overlaps the one before, so that all are whole.
    let corners = |side: usize| (0..side).step_by(L::WIDTH).map(move |at| at.min(side - L::WIDTH));
    for top in corners(height) {
        for left in corners(width) {
            let mut square = [lanes.splat(0); MOST_LANES];
            for (at, vector) in square[..L::WIDTH].iter_mut().enumerate() {
                *vector = lanes.load(&rows[(top + at) * width + left..][..L::WIDTH]);
            }
            // Each riffle rotates the bits of an entry's index by one.
            for _ in 0..L::WIDTH.ilog2() {
                let before = square;
                for at in 0..L::WIDTH / 2 {
                    [square[2 * at], square[2 * at + 1]] =
                        lanes.riffle(before[at], before[at + L::WIDTH / 2]);
                }
            }
            for (at, &vector) in square[..L::WIDTH].iter().enumerate() {
                lanes.store(&mut columns[(left + at) * height + top..][..L::WIDTH], vector);
            }
        }
    }
}
