//! Products with a matrix whose rows differ in length and all end in the last column.
//!
//! Longest row first, such a matrix is a staircase. It is cut into few and large rectangles, since
//! the kernel is slow on one that is as thin as a single step.

use std::cmp::Reverse;
use std::mem::take;
use std::ops::Range;

use ndarray::{Array2, ArrayView2, s};

use crate::field::{Fq, multiply_add, rows_mut};

/// The shape of such a matrix. Its values are given row after row, in any fixed order of the rows.
pub(super) struct Stairs {
    /// Of the rows, as they are given.
    lengths: Vec<usize>,
    /// The rows, longest first. Factors and rectangles go by this order.
    pub descent: Vec<usize>,
    rectangles: Vec<Rectangle>,
}

struct Rectangle {
    rows: Range<usize>,
    /// Its columns, counted back from the last.
    from_end: Range<usize>,
}

impl Stairs {
    pub(super) fn new(lengths: Vec<usize>) -> Self {
        let mut descent = Vec::from_iter(0..lengths.len());
        descent.sort_by_key(|&row| Reverse(lengths[row]));
        let rectangles = rectangles(&Vec::from_iter(descent.iter().map(|&row| lengths[row])));
        Self { lengths, descent, rectangles }
    }

    /// How many values it has.
    pub(super) fn area(&self) -> usize {
        self.lengths.iter().sum()
    }

    /// `factors` times the matrix.
    pub(super) fn sum(&self, factors: ArrayView2<Fq>, mut values: &[Fq]) -> Array2<Fq> {
        let stairs = self.longest_first(|length| values.split_off(..length));
        let mut sums = Array2::default((factors.nrows(), stairs[0].len()));
        for rectangle in &self.rectangles {
            let rows = rectangle.rows.clone();
            let columns = rectangle.columns(sums.ncols());
            multiply_add(
                &mut rows_mut(sums.slice_mut(s![.., columns])),
                factors.slice(s![.., rows.clone()]),
                &rectangle.pieces(&stairs[rows]),
            );
        }
        sums
    }

    /// Adds `factors` times `right` to the matrix, wherever it has a value.
    pub(super) fn add(&self, factors: ArrayView2<Fq>, right: &[&[Fq]], mut values: &mut [Fq]) {
        let mut stairs = self.longest_first(|length| values.split_off_mut(..length));
        for rectangle in &self.rectangles {
            let rows = rectangle.rows.clone();
            multiply_add(
                &mut rectangle.pieces_mut(&mut stairs[rows.clone()]),
                factors.slice(s![rows, ..]),
                &rectangle.pieces(right),
            );
        }
    }

    fn longest_first<Row: Default>(&self, mut next: impl FnMut(usize) -> Option<Row>) -> Vec<Row> {
        let mut rows = Vec::from_iter(
            self.lengths.iter().map(|&length| next(length).expect("the rows are whole")),
        );
        self.descent.iter().map(|&row| take(&mut rows[row])).collect()
    }
}

/// Takes the largest rectangle out of these descending `lengths`. That leaves a staircase beside
/// it and one below, which are cut in the same way.
fn rectangles(lengths: &[usize]) -> Vec<Rectangle> {
    let mut rectangles = Vec::new();
    let mut uncut = vec![(0..lengths.len(), 0)];
    while let Some((rows, covered)) = uncut.pop() {
        let area = |last: &usize| (last + 1 - rows.start) * (lengths[*last] - covered);
        let Some(last) = rows.clone().filter(|last| area(last) > 0).max_by_key(area) else {
            continue;
        };
        rectangles.push(Rectangle { rows: rows.start..last + 1, from_end: covered..lengths[last] });
        uncut.extend([(last + 1..rows.end, covered), (rows.start..last, lengths[last])]);
    }
    rectangles
}

impl Rectangle {
    /// Where it lies in a row of this `length`.
    fn columns(&self, length: usize) -> Range<usize> {
        length - self.from_end.end..length - self.from_end.start
    }

    fn pieces<'a>(&self, rows: &[&'a [Fq]]) -> Vec<&'a [Fq]> {
        rows.iter().map(|row| &row[self.columns(row.len())]).collect()
    }

    fn pieces_mut<'a>(&self, rows: &'a mut [&mut [Fq]]) -> Vec<&'a mut [Fq]> {
        let piece = |row: &'a mut &mut [Fq]| {
            let columns = self.columns(row.len());
            &mut row[columns]
        };
        rows.iter_mut().map(piece).collect()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::field::{matrix, multiply, rows};
    use crate::testing::{random_symbols, seeded};

    /// Longest row first, with zeros before the shorter ones.
    fn written_out(stairs: &Stairs, mut values: &[Fq]) -> Vec<Fq> {
        let rows = stairs.longest_first(|length| values.split_off(..length));
        let padded = |row: &&[Fq]| [&vec![Fq::ZERO; rows[0].len() - row.len()], *row].concat();
        rows.iter().flat_map(padded).collect()
    }

    proptest! {
        #![proptest_config(seeded(100))]

        #[test]
        fn products_equal_those_with_the_zeros_written_out(
            lengths in prop::collection::vec(prop_oneof![1..4usize, 1..90usize], 1..80),
            users in 1..7usize,
        ) {
            let (height, width) = (lengths.len(), *lengths.iter().max().unwrap());
            let stairs = Stairs::new(lengths);
            let (factors, right) = (random_symbols(1, users * height), random_symbols(2, users * width));
            let mut values = random_symbols(3, stairs.area());
            let before = written_out(&stairs, &values);

            let left = matrix(&factors, users);
            prop_assert_eq!(stairs.sum(left, &values), multiply(left, &rows(matrix(&before, height))));

            let (left, right) = (matrix(&factors, height), rows(matrix(&right, users)));
            stairs.add(left, &right, &mut values);
            let has_value = written_out(&stairs, &vec![Fq::ONE; values.len()]);
            let added = multiply(left, &right).into_iter().zip(has_value).map(|(gain, bit)| gain * bit);
            let expected = Vec::from_iter(before.into_iter().zip(added).map(|(held, gain)| held + gain));
            prop_assert_eq!(written_out(&stairs, &values), expected);
        }
    }

    #[test]
    fn a_triangle_is_cut_into_squares_of_halving_sides() {
        let cut = rectangles(&[7, 6, 5, 4, 3, 2, 1]);
        let mut sides =
            Vec::from_iter(cut.iter().map(|each| [each.rows.len(), each.from_end.len()]));
        sides.sort();
        assert_eq!(sides, [1, 1, 1, 1, 2, 2, 4].map(|side| [side; 2]));
    }
}
