//! The rows of a bucket are named by the k-subsets of m bits, in lexicographic order. A row's mark
//! is the product of its bits.
//!
//! Marks are never made. The subsets that begin with bit t are t followed by a tail of the list of
//! (k - 1)-subsets. So a sum over all marks is one over those tails, weighted by their first bits,
//! and then the same sum with k - 1. Each step is a product with the [`Stairs`] of its tails. Only
//! the first touches the rows, and it does so for all users at once. From k = 3 up, it takes the
//! first two bits together, since a user's (k - 1)-subsets would be costly to write out.

use ndarray::{Array2, ArrayView2};

use super::shape::{TableShape, choose};
use super::stairs::Stairs;
use crate::field::{Fq, matrix, rows, scale, transposed};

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
    first: Stairs,
    /// For each row of the first step, longest first.
    beginnings: Vec<Beginning>,
    /// Each with the lowest bit that it takes.
    later: Vec<(usize, Stairs)>,
}

/// The bits that the first step takes off a subset: its first, and from k = 3 up its second.
type Beginning = (usize, Option<usize>);

impl Subsets {
    pub(crate) fn new(shape: &TableShape) -> Self {
        let TableShape { bits, weight, width, .. } = *shape;
        // The values of the subsets that share their bits up to `bit`, which has this `place` in them.
        let tail = |place: usize, bit: usize| choose(bits - 1 - bit, weight - 1 - place) * width;
        let highest = |place: usize| bits - weight + place;

        let mut leads: Vec<(Beginning, usize)> = Vec::new();
        let (leading, mut covered) = (if weight >= 3 { 2 } else { 1 }, 0);
        for first in 0..=highest(0) {
            // No bucket reaches the last subsets.
            if covered >= shape.bucket() * width {
                break;
            }
            covered += tail(0, first);
            if leading == 1 {
                leads.push(((first, None), tail(0, first)));
            } else {
                let seconds = first + 1..=highest(1);
                leads.extend(seconds.map(|second| ((first, Some(second)), tail(1, second))));
            }
        }
        let first = Stairs::new(leads.iter().map(|&(_, length)| length).collect());
        let beginnings = first.descent.iter().map(|&row| leads[row].0).collect();

        let step = |place: usize| {
            (place, Stairs::new((place..=highest(place)).map(|bit| tail(place, bit)).collect()))
        };
        Self { first, beginnings, later: (leading..weight).map(step).collect() }
    }

    /// The values of a bucket, with its padding.
    pub(crate) fn length(&self) -> usize {
        self.first.area()
    }

    /// For each user, a row of `bits`: the sum of the rows of `bucket`, each times its mark.
    pub(crate) fn read(&self, bits: ArrayView2<Fq>, bucket: &[Fq]) -> Vec<Vec<Fq>> {
        let tails = self.first.sum(transposed(self.first_factors(bits).view()).view(), bucket);
        let finish = |(bits, tails): (&[Fq], &[Fq])| {
            self.later.iter().fold(tails.to_vec(), |above, (lowest, step)| {
                let factors = &bits[*lowest..][..step.descent.len()];
                step.sum(matrix(factors, 1), &above).into_raw_vec_and_offset().0
            })
        };
        rows(bits).into_iter().zip(rows(tails.view())).map(finish).collect()
    }

    /// Adds to each row of `bucket` each user's update, times that user's mark of the row.
    pub(crate) fn write(&self, bits: ArrayView2<Fq>, updates: Vec<Vec<Fq>>, bucket: &mut [Fq]) {
        let spread = |(bits, update): (&[Fq], Vec<Fq>)| {
            self.later.iter().rfold(update, |below, (lowest, step)| {
                let factors = &bits[*lowest..][..step.descent.len()];
                let mut above = vec![Fq::ZERO; step.area()];
                step.add(matrix(factors, factors.len()), &[&below], &mut above);
                above
            })
        };
        let tails = Vec::from_iter(rows(bits).into_iter().zip(updates).map(spread));
        let tails = Vec::from_iter(tails.iter().map(Vec::as_slice));
        self.first.add(self.first_factors(bits).view(), &tails, bucket);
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
