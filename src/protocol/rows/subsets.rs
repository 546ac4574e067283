//! The rows of a bucket are named by the k-subsets of m bits, in lexicographic order. A row's mark
//! is the product of its bits.
//!
//! Marks are never made. The subsets that begin with bit t are t followed by a tail of the list of
//! (k - 1)-subsets. So a sum over all marks is one over those tails, weighted by their first bits,
//! and then the same sum with k - 1. Only the first step touches the rows, and it does so for all
//! users in matrix products whose long side is the tails.

use std::ops::Range;

use ndarray::{Array2, ArrayView2, Axis, s};

use super::shape::{TableShape, choose};
use crate::field::{Fq, combine, multiply_add, rows, rows_mut};

/// The bits of the subset with this `rank`, ascending.
pub(super) fn nth_subset(
    bits: usize,
    weight: usize,
    mut rank: usize,
) -> impl Iterator<Item = usize> {
    let mut bit = 0;
    (0..weight).rev().map(move |later| {
        while let Some(rest) = rank.checked_sub(choose(bits - 1 - bit, later)) {
            (rank, bit) = (rest, bit + 1);
        }
        bit += 1;
        bit - 1
    })
}

/// The steps from the k-subsets down to the empty one. Each subset stands for a row of values.
pub(super) struct Subsets(Vec<Level>);

/// For each first bit, how many values belong to the subsets that begin with it.
struct Level(Vec<usize>);

impl Subsets {
    pub(super) fn new(shape: &TableShape) -> Self {
        let TableShape { bits, weight, width, .. } = *shape;
        let level = |taken: usize| {
            let tails = (taken..=bits - weight + taken)
                .map(|bit| choose(bits - 1 - bit, weight - 1 - taken));
            // No bucket reaches the last subsets.
            let used = tails.scan(0, |listed: &mut usize, tail| {
                let before = std::mem::replace(listed, *listed + tail);
                (taken > 0 || before < shape.bucket()).then_some(tail * width)
            });
            Level(used.collect())
        };
        Self((0..weight).map(level).collect())
    }

    /// The values of a bucket, with its padding.
    pub(super) fn length(&self) -> usize {
        self.0[0].0.iter().sum()
    }

    /// For each user, a row of `bits`: the sum of the rows of `bucket`, each times its mark.
    pub(super) fn read(&self, bits: ArrayView2<Fq>, bucket: &[Fq]) -> Vec<Vec<Fq>> {
        let mut tails = Array2::default((bits.nrows(), self.0[0].below()));
        self.0[0].for_runs(bucket, |run, pieces| {
            let sums = &mut rows_mut(tails.slice_mut(s![.., run]));
            multiply_add(sums, bits.slice(s![.., ..pieces.len()]), pieces);
        });
        let finish = |(bits, tails): (&[Fq], &[Fq])| {
            let mut sum: Option<Vec<Fq>> = None;
            for (taken, level) in self.0.iter().enumerate().skip(1) {
                let mut below = vec![Fq::ZERO; level.below()];
                level.for_runs(sum.as_deref().unwrap_or(tails), |run, pieces| {
                    combine(&mut below[run], &bits[taken..][..pieces.len()], pieces)
                });
                sum = Some(below);
            }
            sum.unwrap_or_else(|| tails.to_vec())
        };
        rows(bits).into_iter().zip(rows(tails.view())).map(finish).collect()
    }

    /// Adds to each row of `bucket` each user's update, times that user's mark of the row.
    pub(super) fn write(&self, bits: ArrayView2<Fq>, updates: Vec<Vec<Fq>>, bucket: &mut [Fq]) {
        let spread = |(bits, update): (&[Fq], Vec<Fq>)| {
            self.0.iter().enumerate().skip(1).rfold(update, |below, (taken, level)| {
                let mut above = vec![Fq::ZERO; self.0[taken - 1].below()];
                for (block, &bit) in level.blocks(&mut above).zip(&bits[taken..]) {
                    combine(block, &[bit], &[&below[below.len() - block.len()..]]);
                }
                above
            })
        };
        let tails = Vec::from_iter(rows(bits).into_iter().zip(updates).map(spread));
        let mut blocks = Vec::from_iter(self.0[0].blocks(bucket));
        for (run, firsts) in self.0[0].runs() {
            let pieces =
                blocks[..firsts].iter_mut().filter_map(|block| block.split_off_mut(..run.len()));
            let right = Vec::from_iter(tails.iter().map(|tail| &tail[run.clone()]));
            let left = bits.slice_axis(Axis(1), (..firsts).into()).reversed_axes();
            multiply_add(&mut Vec::from_iter(pieces), left, &right);
        }
    }
}

impl Level {
    /// The values of the next level: the longest tail.
    fn below(&self) -> usize {
        self.0[0]
    }

    /// Cuts the next level into runs, each with the number of first bits whose tails cover it.
    fn runs(&self) -> impl Iterator<Item = (Range<usize>, usize)> {
        let start = |first: usize| self.below() - self.0.get(first).unwrap_or(&0);
        let runs = (1..=self.0.len()).map(move |firsts| (start(firsts - 1)..start(firsts), firsts));
        runs.filter(|(run, _)| !run.is_empty())
    }

    /// Gives `add` each run, with the pieces of `values` that lie over it.
    fn for_runs(&self, mut values: &[Fq], mut add: impl FnMut(Range<usize>, &[&[Fq]])) {
        let mut blocks = Vec::from_iter(self.0.iter().filter_map(|&size| values.split_off(..size)));
        let mut pieces = Vec::with_capacity(blocks.len());
        for (run, firsts) in self.runs() {
            pieces.clear();
            pieces.extend(
                blocks[..firsts].iter_mut().filter_map(|block| block.split_off(..run.len())),
            );
            add(run, &pieces);
        }
    }

    fn blocks<'a>(&self, mut values: &'a mut [Fq]) -> impl Iterator<Item = &'a mut [Fq]> {
        self.0.iter().filter_map(move |&size| values.split_off_mut(..size))
    }
}
