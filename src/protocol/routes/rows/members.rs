//! Moving the rows of one bucket out of a store and back.

use std::ops::Range;

use crate::field::{Fq, in_runs, prefetch, vectorised};

/// The symbols in the widest vector.
const RUN: usize = 16;

/// Where a bucket's rows lie in a store. They all have one point.
#[derive(Clone, Copy)]
pub(super) struct Members<'a> {
    pub rows: &'a [u32],
    /// Where the rows of that point begin.
    pub first: usize,
    pub points: u32,
    pub width: usize,
}

impl Members<'_> {
    /// Copies them into `bucket`, with zeros after them.
    pub(super) fn gather(self, model: &[Fq], bucket: &mut [Fq]) {
        let (filled, padding) = bucket.split_at_mut(self.rows.len() * self.width);
        padding.fill(Fq::ZERO);
        vectorised(
            #[inline(always)]
            move || {
                for (rank, values) in filled.chunks_exact_mut(self.width).enumerate() {
                    self.look_ahead(rank, model);
                    in_runs::<RUN, _>(values, &model[self.stored(rank)], |_, value| value);
                }
            },
        );
    }

    /// Adds `bucket` to them, and leaves it all zeros.
    pub(super) fn scatter(self, bucket: &mut [Fq], model: &mut [Fq]) {
        let (filled, padding) = bucket.split_at_mut(self.rows.len() * self.width);
        padding.fill(Fq::ZERO);
        vectorised(
            #[inline(always)]
            move || {
                for (rank, values) in filled.chunks_exact_mut(self.width).enumerate() {
                    self.look_ahead(rank, model);
                    let cells = &mut model[self.stored(rank)];
                    in_runs::<RUN, _>(cells, values, |cell, value| cell + value);
                    values.fill(Fq::ZERO);
                }
            },
        );
    }

    /// They lie far apart, and no cache would foresee which comes next.
    #[inline(always)]
    fn look_ahead(self, rank: usize, model: &[Fq]) {
        const AHEAD: usize = 64;
        if rank + AHEAD < self.rows.len() {
            prefetch(&model[self.stored(rank + AHEAD)]);
        }
    }

    #[inline(always)]
    fn stored(self, rank: usize) -> Range<usize> {
        let start = self.first + (self.rows[rank] / self.points) as usize * self.width;
        start..start + self.width
    }
}
