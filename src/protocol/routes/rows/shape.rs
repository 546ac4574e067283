//! The public sizes of a table and of an access to it.

use serde::{Deserialize, Serialize};

use crate::protocol::layout::order::interleaved_places;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct TableShape {
    /// M.
    pub rows: usize,
    /// d: the values in a row.
    pub width: usize,
    /// The period. Row r lies at point r modulo it, and so does slot r.
    pub points: usize,
    /// The most rows that one access carries.
    pub capacity: usize,
    /// S: the capacity, rounded up so that each point has two equal halves of slots.
    pub slots: usize,
    /// m: the bits of one slot's pointer. Without privacy there are none, and no buckets.
    pub bits: usize,
    /// k: how many of them are 1.
    pub weight: usize,
}

impl TableShape {
    pub(crate) fn plain(rows: usize, width: usize, capacity: usize) -> Self {
        Self { rows, width, points: 1, capacity, slots: capacity, bits: 0, weight: 0 }
    }

    /// With buckets, and the fewest bits whose subsets of this `weight` name all rows of one.
    pub(crate) fn hidden(self, points: usize, weight: usize) -> Self {
        let slots = self.capacity.next_multiple_of(2 * points);
        let shape = Self { points, slots, weight, ..self };
        let (mut too_few, mut bits) = (weight - 1, weight + shape.bucket());
        while bits - too_few > 1 {
            let middle = too_few.midpoint(bits);
            *(if choose(middle, weight) < shape.bucket() { &mut too_few } else { &mut bits }) =
                middle;
        }
        Self { bits, ..shape }
    }

    /// B: the rows of the largest bucket.
    pub(crate) fn bucket(&self) -> usize {
        self.rows.div_ceil(self.points).div_ceil(self.half())
    }

    /// The slots over which one shuffle deals the rows of one point.
    pub(crate) fn half(&self) -> usize {
        self.slots / (2 * self.points)
    }

    /// The places of a row's values. The values of the slots of an access lie in the same way.
    pub(crate) fn places(self, row: usize) -> impl Iterator<Item = usize> {
        interleaved_places(row, self.width, self.points)
    }

    /// The subpackets that hold so many rows or slots.
    pub(crate) fn subpackets(&self, rows: usize) -> usize {
        rows.div_ceil(self.points) * self.width
    }

    /// What one read and one write take at each database. Every row is in two buckets.
    pub(crate) fn multiply_adds(&self) -> u128 {
        let touched = if self.bits == 0 { self.slots } else { 2 * self.rows };
        2 * touched as u128 * self.width as u128
    }
}

/// The binomial coefficient, or the largest `usize` if it is beyond that.
pub(crate) fn choose(from: usize, count: usize) -> usize {
    let Some(others) = from.checked_sub(count) else { return 0 };
    let step = |ways: usize, taken: usize| {
        usize::try_from(ways as u128 * (others + taken) as u128 / taken as u128).ok()
    };
    (1..=count).try_fold(1, step).unwrap_or(usize::MAX)
}
