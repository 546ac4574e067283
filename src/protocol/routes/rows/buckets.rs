//! Which rows each slot can point at. It is public, and fixed for a run.

use std::fmt;
use std::sync::OnceLock;

use rand::seq::SliceRandom;

use super::shape::TableShape;
use crate::streams::StreamSeed;

/// Two shuffles deal the rows of each point, each over half of that point's slots.
pub(crate) struct Buckets {
    shape: TableShape,
    shuffles: StreamSeed,
    /// Made on first use, since a plan has no need of it.
    dealt: OnceLock<Dealt>,
}

struct Dealt {
    /// For each slot, ascending.
    rows: Vec<Vec<u32>>,
    /// For each row.
    slots: Vec<[u32; 2]>,
}

impl Buckets {
    pub(crate) fn new(shape: TableShape, shuffles: StreamSeed) -> Self {
        Self { shape, shuffles, dealt: OnceLock::new() }
    }

    pub(crate) fn rows_of(&self, slot: usize) -> &[u32] {
        &self.dealt().rows[slot]
    }

    pub(crate) fn slots_of(&self, row: usize) -> [usize; 2] {
        self.dealt().slots[row].map(|slot| slot as usize)
    }

    fn dealt(&self) -> &Dealt {
        self.dealt.get_or_init(|| {
            let (shape, mut stream) = (self.shape, self.shuffles.open());
            let mut slots = vec![[0; 2]; shape.rows];
            for (point, half) in (0..shape.points).flat_map(|point| [(point, 0), (point, 1)]) {
                let mut deck = Vec::from_iter((point..shape.rows).step_by(shape.points));
                deck.shuffle(&mut stream);
                for (card, row) in deck.into_iter().enumerate() {
                    let hand = half * shape.half() + card % shape.half();
                    slots[row][half] = (hand * shape.points + point) as u32;
                }
            }
            let mut rows = vec![Vec::new(); shape.slots];
            for (row, own) in slots.iter().enumerate() {
                own.iter().for_each(|&slot| rows[slot as usize].push(row as u32));
            }
            Dealt { rows, slots }
        })
    }
}

impl fmt::Debug for Buckets {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "Buckets({} slots)", self.shape.slots)
    }
}
