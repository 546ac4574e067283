//! A user's secret for one turn: which row sits in which slot.

use serde::{Deserialize, Serialize};

use super::buckets::Buckets;
use super::shape::TableShape;
use super::subsets::nth_subset;
use crate::field::Fq;
use crate::protocol::algebra::sharing::{Dealer, Shares};
use crate::protocol::layout::geometry::Layout;
use crate::protocol::layout::order::StoredOrder;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Seats {
    shape: TableShape,
    /// The seated rows, the most wanted first.
    pub rows: Vec<usize>,
    /// For each slot, the index among `rows` of the one that it has.
    occupants: Vec<Option<usize>>,
    /// For each slot, the rank in its bucket of the row that it points at. An empty one has 0.
    ranks: Vec<usize>,
    /// How many rows were asked for.
    pub wanted: usize,
}

impl Seats {
    /// Seats the distinct rows of `wanted` in their order, each unless it would unseat another.
    pub(crate) fn new(shape: TableShape, buckets: Option<&Buckets>, wanted: &[usize]) -> Self {
        let mut seats = Self {
            shape,
            rows: Vec::new(),
            occupants: Vec::new(),
            ranks: Vec::new(),
            wanted: wanted.len(),
        };
        let Some(buckets) = buckets else {
            seats.rows = wanted[..wanted.len().min(shape.capacity)].to_vec();
            seats.occupants = (0..seats.rows.len()).map(Some).collect();
            return seats;
        };
        seats.occupants = vec![None; shape.slots];
        for &row in wanted {
            if seats.rows.len() < shape.capacity {
                seats.seat(buckets, row);
            }
        }
        let rank = |(slot, row): (usize, Option<usize>)| {
            buckets.rows_of(slot).partition_point(|&other| (other as usize) < row.unwrap_or(0))
        };
        seats.ranks = seats.by_slot().enumerate().map(rank).collect();
        seats
    }

    /// A seated row has just one other slot, so the augmenting path from a slot never branches.
    fn seat(&mut self, buckets: &Buckets, row: usize) {
        let other_slot = |&slot: &usize| {
            let [first, second] = buckets.slots_of(self.rows[self.occupants[slot]?]);
            Some(if slot == first { second } else { first })
        };
        // One that is longer than its point has slots is going round in a circle.
        let longest = 2 * self.shape.half();
        let path_from = |slot: usize| {
            let path = || std::iter::successors(Some(slot), other_slot);
            path().nth(longest).is_none().then(|| Vec::from_iter(path()))
        };
        let Some(path) = buckets.slots_of(row).into_iter().find_map(path_from) else { return };
        let mut moving = Some(self.rows.len());
        path.into_iter().for_each(|slot| std::mem::swap(&mut self.occupants[slot], &mut moving));
        self.rows.push(row);
    }

    /// The same seats in a table whose rows have so many values.
    pub(crate) fn with_width(&self, width: usize) -> Self {
        Self { shape: TableShape { width, ..self.shape }, ..self.clone() }
    }

    /// The row in each slot.
    pub(crate) fn by_slot(&self) -> impl Iterator<Item = Option<usize>> {
        self.occupants.iter().map(|occupant| Some(self.rows[(*occupant)?]))
    }

    /// The bits of a slot's pointer that are 1.
    pub(crate) fn bits_of(&self, slot: usize) -> impl Iterator<Item = usize> {
        nth_subset(self.shape.bits, self.shape.weight, self.ranks[slot])
    }

    /// The values of all slots.
    pub(crate) fn padded_length(&self) -> usize {
        self.occupants.len() * self.shape.width
    }

    /// Between the values of `rows`, row by row, and those of the access.
    pub(crate) fn order(&self) -> StoredOrder {
        let mut slots = vec![0; self.rows.len()];
        for (slot, occupant) in self.occupants.iter().enumerate() {
            occupant.iter().for_each(|&index| slots[index] = slot);
        }
        let places = slots.into_iter().flat_map(|slot| self.shape.places(slot));
        StoredOrder::listed(places.collect(), self.padded_length())
    }

    /// For each seated value, its place in the access and its place in the table.
    pub(crate) fn places(&self) -> impl Iterator<Item = (usize, usize)> {
        let seated = self.by_slot().enumerate().filter_map(|(slot, row)| Some((slot, row?)));
        seated.flat_map(|(slot, row)| self.shape.places(slot).zip(self.shape.places(row)))
    }

    /// Every database's pointers, by slot and then by bit. Each bit has a mask of its own.
    pub(crate) fn share_bits(&self, layout: &Layout, mut dealer: Dealer) -> Vec<Shares> {
        let TableShape { points, slots, bits, .. } = self.shape;
        for point in 0..points {
            let mut secrets = vec![Fq::ZERO; slots / points * bits];
            for (pointer, slot) in secrets.chunks_mut(bits).zip((point..).step_by(points)) {
                self.bits_of(slot).for_each(|bit| pointer[bit] = Fq::ONE);
            }
            dealer.deal_at(layout.point(point), &secrets);
        }
        let by_slot = |by_point: Shares| {
            let start = |slot: usize| (slot % points * (slots / points) + slot / points) * bits;
            Shares(Vec::from_iter((0..slots).map(|slot| &by_point[start(slot)..][..bits])).concat())
        };
        dealer.finish().into_iter().map(by_slot).collect()
    }
}
