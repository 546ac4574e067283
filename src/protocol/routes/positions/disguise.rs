//! How top-r hides which subpackets it touches: a lasting permutation, or one-time shifts.

use ndarray::aview1;

use super::segments::{Reverser, Segments};
use crate::field::Fq;
use crate::ids::{Access, DatabaseId};
use crate::protocol::algebra::sharing::{Dealer, Shares};
use crate::streams::{Entropy, Purpose, StreamKey};

/// The secret that turns a true subpacket into the position that databases see.
pub(crate) trait Disguise {
    fn hide(&self, subpacket: usize) -> usize;

    fn reveal(&self, position: usize) -> usize;
}

/// The paper's permutation, within each segment. The coordinator and all users know it.
#[derive(Clone)]
pub(crate) struct Permutation {
    /// The true subpacket at each permuted position.
    subpackets: Vec<usize>,
    positions: Vec<usize>,
}

impl Permutation {
    pub(super) fn draw(segments: &Segments, entropy: &dyn Entropy) -> Self {
        let Segments { layout, count, size, .. } = *segments;
        let offsets = entropy.draw_lots(layout.key(Purpose::Permutation), count, size, size);
        let subpackets = offsets.iter().enumerate().map(|(at, offset)| at / size * size + offset);
        Self::new(subpackets.collect())
    }

    /// From the true subpacket at each permuted position.
    pub(crate) fn new(subpackets: Vec<usize>) -> Self {
        let mut positions = vec![0; subpackets.len()];
        for (position, &subpacket) in subpackets.iter().enumerate() {
            positions[subpacket] = position;
        }
        Self { subpackets, positions }
    }

    pub(crate) fn subpackets(&self) -> &[usize] {
        &self.subpackets
    }

    /// Each database's reverser: for each plane and permuted position, shares of the unit vector
    /// that marks the true offset within the segment.
    pub(super) fn share(&self, segments: &Segments, entropy: &dyn Entropy) -> Vec<Shares> {
        let offsets = self.subpackets.iter().map(|subpacket| subpacket % segments.size);
        let key = segments.layout.key(Purpose::ReverserMask);
        share_unit_vectors(segments, offsets, &segments.layout.databases(), entropy, key)
    }
}

impl Disguise for Permutation {
    fn hide(&self, subpacket: usize) -> usize {
        self.positions[subpacket]
    }

    fn reveal(&self, position: usize) -> usize {
        self.subpackets[position]
    }
}

/// A cyclic shift of each segment, good for one attempt at one write.
#[derive(Clone)]
pub(crate) struct Shifts {
    pub segment_size: usize,
    pub amounts: Vec<usize>,
}

impl Shifts {
    pub(crate) fn draw(segments: &Segments, access: Access, entropy: &dyn Entropy) -> Self {
        let key = segments.layout.key(Purpose::Shift).access(access);
        let amounts = entropy.choices(key, &vec![segments.size; segments.count]);
        Self { segment_size: segments.size, amounts }
    }

    /// For each plane and segment, shares of the unit vector that marks the shift.
    pub(super) fn share(
        &self,
        segments: &Segments,
        databases: &[DatabaseId],
        access: Access,
        entropy: &dyn Entropy,
    ) -> Vec<Shares> {
        let key = segments.layout.key(Purpose::ShiftMask).access(access);
        share_unit_vectors(segments, self.amounts.iter().copied(), databases, entropy, key)
    }
}

impl Disguise for Shifts {
    fn hide(&self, subpacket: usize) -> usize {
        let (segment, size) = (subpacket / self.segment_size, self.segment_size);
        segment * size + (subpacket + self.amounts[segment]) % size
    }

    fn reveal(&self, position: usize) -> usize {
        let (segment, size) = (position / self.segment_size, self.segment_size);
        segment * size + (position + size - self.amounts[segment]) % size
    }
}

fn share_unit_vectors(
    segments: &Segments,
    ones: impl Iterator<Item = usize>,
    databases: &[DatabaseId],
    entropy: &dyn Entropy,
    key: StreamKey,
) -> Vec<Shares> {
    let layout = &segments.layout;
    let entries: Vec<Fq> = ones
        .flat_map(|one| (0..segments.size).map(move |offset| Fq::from(offset == one)))
        .collect();
    let mut dealer = Dealer::new(databases, segments.mask_terms(), entropy, key);
    for (bank, entries) in entries.chunks(entries.len() / segments.banks()).enumerate() {
        let points = layout.points(segments.points_of(bank));
        match segments.asked.reverser {
            Reverser::Wide => points.iter().for_each(|&point| dealer.deal_at(point, entries)),
            Reverser::Compact => {
                let row = aview1(entries);
                let repeated = row.broadcast((points.len(), entries.len())).expect("a row repeats");
                dealer.deal(&points, repeated);
            }
        }
    }
    dealer.finish()
}
