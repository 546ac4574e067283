//! A database's arithmetic on a table. For each group of slots and each column, at the point a:
//!
//! ```text
//! answer:  A(a)  = the sum over the group's buckets of S(a) * mark(a) / (f - a)
//! write:   S(a) += shaper(a) * U(a) * mark(a)
//! ```
//!
//! A mark is a share of degree k * Tq, of 1 for the seated row and of 0 for the others.

use std::ops::Range;

use ndarray::Array2;

use super::buckets::Buckets;
use super::grouping::Grouping;
use super::members::Members;
use super::shape::TableShape;
use super::subsets::Subsets;
use crate::field::{Fq, combine};
use crate::protocol::algebra::sharing::Shares;

/// What one database serves together.
pub(super) struct TableBatch<'a> {
    pub shape: TableShape,
    /// Without them, a pointer is a list of row numbers.
    pub buckets: Option<&'a Buckets>,
    pub grouping: Grouping,
    /// How many points share their symbols in the matrix.
    pub coding: usize,
    /// For each point: 1 / (f - a) in a read, and the null shaper times any unit in a write.
    pub factors: Vec<Fq>,
    /// For each user.
    pub pointers: Vec<&'a [Fq]>,
}

impl TableBatch<'_> {
    pub(super) fn answer(&self, model: &[Fq]) -> Vec<Shares> {
        let Some(buckets) = self.buckets else {
            let answer = |pointer: &&[Fq]| {
                let mut answer = Shares::default();
                for row in pointer.iter() {
                    let stored = &model[self.stored(row.value())];
                    combine(answer.grow(stored.len()), &self.factors, &[stored]);
                }
                answer
            };
            return self.pointers.iter().map(answer).collect();
        };
        let subsets = Subsets::new(&self.shape);
        let symbols = self.grouping.symbols();
        let mut answers = vec![Shares(vec![Fq::ZERO; symbols]); self.pointers.len()];
        let mut bucket = vec![Fq::ZERO; subsets.length()];
        for slot in 0..self.shape.slots {
            self.members(buckets, slot).gather(model, &mut bucket);
            let sums = subsets.read(self.bits(slot).view(), &bucket);
            for (answer, sum) in answers.iter_mut().zip(sums) {
                combine(
                    &mut answer.0[self.grouping.symbols_of(slot)],
                    &[self.factor(slot)],
                    &[&sum],
                );
            }
        }
        answers
    }

    /// `updates` has each user's symbols.
    pub(super) fn apply(&self, updates: &[&[Fq]], model: &mut [Fq]) {
        let width = self.shape.width;
        let Some(buckets) = self.buckets else {
            for (pointer, update) in self.pointers.iter().zip(updates) {
                for (row, values) in pointer.iter().zip(update.chunks(width)) {
                    combine(&mut model[self.stored(row.value())], &self.factors, &[values]);
                }
            }
            return;
        };
        let subsets = Subsets::new(&self.shape);
        // Each `scatter` leaves it empty for the next slot.
        let mut bucket = vec![Fq::ZERO; subsets.length()];
        for slot in 0..self.shape.slots {
            let shaped = updates.iter().map(|update| {
                let mut shaped = vec![Fq::ZERO; width];
                combine(
                    &mut shaped,
                    &[self.factor(slot)],
                    &[&update[self.grouping.symbols_of(slot)]],
                );
                shaped
            });
            subsets.write(self.bits(slot).view(), shaped.collect(), &mut bucket);
            self.members(buckets, slot).scatter(&mut bucket, model);
        }
    }

    fn members<'a>(&self, buckets: &'a Buckets, slot: usize) -> Members<'a> {
        let (points, width) = (self.shape.points as u32, self.shape.width);
        let first = self.stored(slot as u32 % points).start;
        Members { rows: buckets.rows_of(slot), first, points, width }
    }

    /// A store has all rows of one point together.
    fn stored(&self, row: u32) -> Range<usize> {
        let TableShape { rows, points, width, .. } = self.shape;
        let index = row / points as u32;
        let polynomial = row % points as u32 / self.coding as u32;
        let start = (polynomial as usize * rows.div_ceil(points) + index as usize) * width;
        start..start + width
    }

    fn factor(&self, slot: usize) -> Fq {
        self.factors[slot % self.shape.points]
    }

    /// A row for each user.
    fn bits(&self, slot: usize) -> Array2<Fq> {
        let bits = self.shape.bits;
        let rows = Vec::from_iter(self.pointers.iter().map(|all| &all[slot * bits..][..bits]));
        Array2::from_shape_vec((rows.len(), bits), rows.concat()).expect("the rows are whole")
    }
}
