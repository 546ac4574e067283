//! The rows of a bucket are named by the k-subsets of m bits, in lexicographic order. A row's mark
//! is the product of its bits.
//!
//! Marks are never made. The subsets that begin with bit t are t followed by a tail of the list of
//! (k - 1)-subsets. So a sum over all marks is one over those tails, weighted by their first bits,
//! and then the same sum with k - 1. Only the first step touches the rows, and it does so for all
//! users at once, as a product with the [`Stairs`] of its tails. From k = 3 up, it takes the first
//! two bits together, since a user's (k - 1)-subsets would be costly to write out.

use ndarray::{Array2, ArrayView2};

use super::shape::{TableShape, choose};
use super::stairs::Stairs;
use crate::field::{Fq, in_runs, rows, scale, transposed, vectorised};

/// The symbols in a narrow vector, since a tail may be one short row.
const RUN: usize = 8;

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
pub(crate) struct Subsets {
    first_step: Stairs,
    /// What goes before each tail of the first step, in the order of its descent.
    beginnings: Vec<Beginning>,
    later_steps: Vec<LaterStep>,
}

/// The bits that the first step takes off a subset: its first, and from k = 3 up its second.
type Beginning = (usize, Option<usize>);

/// It serves one user, and is too small to repay the kernel's preparations.
struct LaterStep {
    /// The lowest bit that it takes.
    lowest: usize,
    /// For each bit from there on, the values of its tail.
    tails: Vec<usize>,
}

impl Subsets {
    pub(crate) fn new(shape: &TableShape) -> Self {
        let TableShape { bits, weight, width, .. } = *shape;
        let taken_first = if weight >= 3 { 2 } else { 1 };
        // For a bit at some place in a subset: the highest that it can be, and the values of its tail.
        let highest = |place: usize| bits - weight + place;
        let tail = |place: usize, bit: usize| choose(bits - 1 - bit, weight - 1 - place) * width;

        let mut tails: Vec<(Beginning, usize)> = Vec::new();
        let mut covered = 0;
        for first in 0..=highest(0) {
            // No bucket reaches the last subsets.
            if covered >= shape.bucket() * width {
                break;
            }
            covered += tail(0, first);
            if taken_first == 1 {
                tails.push(((first, None), tail(0, first)));
            } else {
                let seconds = first + 1..=highest(1);
                tails.extend(seconds.map(|second| ((first, Some(second)), tail(1, second))));
            }
        }
        let first_step = Stairs::new(tails.iter().map(|&(_, length)| length).collect());
        let beginnings = first_step.descent.iter().map(|&index| tails[index].0).collect();

        let step = |place: usize| LaterStep {
            lowest: place,
            tails: (place..=highest(place)).map(|bit| tail(place, bit)).collect(),
        };
        Self { first_step, beginnings, later_steps: (taken_first..weight).map(step).collect() }
    }

    /// The values of a bucket, with its padding.
    pub(crate) fn length(&self) -> usize {
        self.first_step.area()
    }

    /// For each user, a row of `bits`: the sum of the rows of `bucket`, each times its mark.
    pub(crate) fn read(&self, bits: ArrayView2<Fq>, bucket: &[Fq]) -> Vec<Vec<Fq>> {
        let by_user = transposed(self.first_factors(bits).view());
        let tails = self.first_step.sum(by_user.view(), bucket);
        let finish = |(bits, tails): (&[Fq], &[Fq])| {
            self.later_steps.iter().fold(tails.to_vec(), |above, step| step.sum(bits, &above))
        };
        rows(bits).into_iter().zip(rows(tails.view())).map(finish).collect()
    }

    /// Adds to each row of `bucket` each user's update, times that user's mark of the row.
    pub(crate) fn write(&self, bits: ArrayView2<Fq>, updates: Vec<Vec<Fq>>, bucket: &mut [Fq]) {
        let spread = |(bits, update): (&[Fq], Vec<Fq>)| {
            self.later_steps.iter().rfold(update, |below, step| step.spread(bits, &below))
        };
        let tails = Vec::from_iter(rows(bits).into_iter().zip(updates).map(spread));
        let tails = Vec::from_iter(tails.iter().map(Vec::as_slice));
        self.first_step.add(self.first_factors(bits).view(), &tails, bucket);
    }

    /// The product of the bits of each beginning, with a column for each user.
    fn first_factors(&self, bits: ArrayView2<Fq>) -> Array2<Fq> {
        let users = bits.nrows();
        let by_bit = transposed(bits);
        let by_bit = rows(by_bit.view());
        let mut factors = Vec::with_capacity(self.beginnings.len() * users);
        for &(first, second) in &self.beginnings {
            let start = factors.len();
            factors.extend_from_slice(by_bit[first]);
            if let Some(second) = second {
                scale(&mut factors[start..], by_bit[second]);
            }
        }
        Array2::from_shape_vec((self.beginnings.len(), users), factors).expect("the rows are whole")
    }
}

impl LaterStep {
    /// The sum of the tails in `above`, each times its bit.
    fn sum(&self, bits: &[Fq], mut above: &[Fq]) -> Vec<Fq> {
        let mut below = vec![Fq::ZERO; self.tails[0]];
        vectorised(
            #[inline(always)]
            || {
                for (&length, &bit) in self.tails.iter().zip(&bits[self.lowest..]) {
                    let tail = above.split_off(..length).expect("the tails are whole");
                    let sums = &mut below[self.tails[0] - length..];
                    in_runs::<RUN, _>(sums, tail, |sum, value| sum + bit * value);
                }
            },
        );
        below
    }

    /// For each bit, its tail of `below` times the bit.
    fn spread(&self, bits: &[Fq], below: &[Fq]) -> Vec<Fq> {
        let mut above = vec![Fq::ZERO; self.tails.iter().sum()];
        let mut rest = &mut above[..];
        vectorised(
            #[inline(always)]
            || {
                for (&length, &bit) in self.tails.iter().zip(&bits[self.lowest..]) {
                    let tail = rest.split_off_mut(..length).expect("the tails are whole");
                    in_runs::<RUN, _>(tail, &below[below.len() - length..], |_, value| bit * value);
                }
            },
        );
        above
    }
}
