//! How top-r hides which subpackets it touches: by a lasting permutation.

use ndarray::aview1;

use super::segments::{Reverser, Segments};
use crate::field::Fq;
use crate::protocol::algebra::sharing::{Dealer, Shares};
use crate::streams::{Entropy, Purpose};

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
        let Segments { ref layout, size, .. } = *segments;
        let unit_vector = |subpacket: &usize| {
            let one = subpacket % size;
            (0..size).map(move |offset| Fq::from(offset == one))
        };
        let entries = Vec::from_iter(self.subpackets.iter().flat_map(unit_vector));
        let key = layout.key(Purpose::ReverserMask);
        let mut dealer = Dealer::new(&layout.databases(), segments.mask_terms(), entropy, key);
        for (bank, entries) in entries.chunks(entries.len() / segments.banks()).enumerate() {
            let points = layout.points(segments.points_of(bank));
            match segments.asked.reverser {
                Reverser::Wide => points.iter().for_each(|&point| dealer.deal_at(point, entries)),
                Reverser::Compact => {
                    let row = aview1(entries);
                    let repeated =
                        row.broadcast((points.len(), entries.len())).expect("a row repeats");
                    dealer.deal(&points, repeated);
                }
            }
        }
        dealer.finish()
    }

    /// The position that databases see.
    pub(crate) fn hide(&self, subpacket: usize) -> usize {
        self.positions[subpacket]
    }

    pub(crate) fn reveal(&self, position: usize) -> usize {
        self.subpackets[position]
    }
}
