//! The rows of a bucket are named by the k-subsets of m bits, in lexicographic order. A row's mark
//! is the product of its bits.
//!
//! Marks are never made. The subsets that begin with bit t are t followed by a tail of the list of
//! (k - 1)-subsets. So a sum over all marks is one over those tails, weighted by their first bits,
//! and then the same sum with k - 1. Only the first step touches the rows, and it does so for all
//! users in matrix products whose long side is the tails. From k = 3 up, that step takes the first
//! two bits at once, since a user's (k - 1)-subsets would be costly to write out.

use std::ops::Range;

use ndarray::{Array2, ArrayView2, s};

use super::shape::{TableShape, choose};
use crate::field::{Fq, combine, multiply_add, rows, rows_mut, scale, transposed};

/// The bits of the subset with this `rank`, ascending.
pub(crate) fn nth_subset(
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
pub(crate) struct Subsets(Vec<Level>);

/// For each first bit, how many values belong to the subsets that begin with it.
struct Level(Vec<usize>);

impl Subsets {
    pub(crate) fn new(shape: &TableShape) -> Self {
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
    pub(crate) fn length(&self) -> usize {
        self.0[0].0.iter().sum()
    }

    /// For each user, a row of `bits`: the sum of the rows of `bucket`, each times its mark.
    pub(crate) fn read(&self, bits: ArrayView2<Fq>, bucket: &[Fq]) -> Vec<Vec<Fq>> {
        let leading = self.leading_bits();
        let mut tails = Array2::default((bits.nrows(), self.0[leading - 1].below()));
        let mut blocks = self.0[0].blocks(bucket);
        for (run, factors) in self.first_step(bits) {
            let pieces = cut(&mut blocks[..factors.nrows()], run.len());
            let by_user = transposed(factors.view());
            multiply_add(&mut rows_mut(tails.slice_mut(s![.., run])), by_user.view(), &pieces);
        }
        let finish = |(bits, tails): (&[Fq], &[Fq])| {
            self.0.iter().enumerate().skip(leading).fold(tails.to_vec(), |above, (taken, level)| {
                let (mut below, mut blocks) = (vec![Fq::ZERO; level.below()], level.blocks(&above));
                for (run, firsts) in level.runs() {
                    let pieces = cut(&mut blocks[..firsts], run.len());
                    combine(&mut below[run], &bits[taken..][..firsts], &pieces);
                }
                below
            })
        };
        rows(bits).into_iter().zip(rows(tails.view())).map(finish).collect()
    }

    /// Adds to each row of `bucket` each user's update, times that user's mark of the row.
    pub(crate) fn write(&self, bits: ArrayView2<Fq>, updates: Vec<Vec<Fq>>, bucket: &mut [Fq]) {
        let spread = |(bits, update): (&[Fq], Vec<Fq>)| {
            let later = self.0.iter().enumerate().skip(self.leading_bits());
            later.rfold(update, |below, (taken, level)| {
                let mut above = vec![Fq::ZERO; self.0[taken - 1].below()];
                for (block, &bit) in level.blocks_mut(&mut above).zip(&bits[taken..]) {
                    combine(block, &[bit], &[&below[below.len() - block.len()..]]);
                }
                above
            })
        };
        let tails = Vec::from_iter(rows(bits).into_iter().zip(updates).map(spread));
        let mut blocks = Vec::from_iter(self.0[0].blocks_mut(bucket));
        for (run, factors) in self.first_step(bits) {
            let pieces = blocks[..factors.nrows()].iter_mut();
            let pieces = pieces.filter_map(|block| block.split_off_mut(..run.len()));
            let right = Vec::from_iter(tails.iter().map(|tail| &tail[run.clone()]));
            multiply_add(&mut Vec::from_iter(pieces), factors.view(), &right);
        }
    }

    /// How many the first step takes.
    fn leading_bits(&self) -> usize {
        if self.0.len() >= 3 { 2 } else { 1 }
    }

    /// Runs of the level that the first step leads to. With each come the users' factors on the
    /// next piece of the bucket's first blocks: a row for each block, and a column for each user.
    fn first_step(
        &self,
        bits: ArrayView2<Fq>,
    ) -> Box<dyn Iterator<Item = (Range<usize>, Array2<Fq>)> + '_> {
        let by_bit = transposed(bits);
        if self.leading_bits() == 1 {
            let first = move |(run, count)| (run, by_bit.slice(s![..count, ..]).to_owned());
            return Box::new(self.0[0].runs().map(first));
        }
        let end = self.0[1].below();
        Box::new(self.0[1].0.iter().zip(1..).map(move |(&length, second)| {
            let mut pairs = by_bit.slice(s![..self.0[0].0.len().min(second), ..]).to_owned();
            let seconds = by_bit.row(second).to_slice().expect("rows are contiguous");
            rows_mut(pairs.view_mut()).into_iter().for_each(|firsts| scale(firsts, seconds));
            (end - length..end, pairs)
        }))
    }
}

/// Takes the next `length` values off each of `blocks`.
fn cut<'a>(blocks: &mut [&'a [Fq]], length: usize) -> Vec<&'a [Fq]> {
    blocks.iter_mut().filter_map(|block| block.split_off(..length)).collect()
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

    fn blocks<'a>(&self, mut values: &'a [Fq]) -> Vec<&'a [Fq]> {
        self.0.iter().filter_map(|&size| values.split_off(..size)).collect()
    }

    fn blocks_mut<'a>(&self, mut values: &'a mut [Fq]) -> impl Iterator<Item = &'a mut [Fq]> {
        self.0.iter().filter_map(move |&size| values.split_off_mut(..size))
    }
}
