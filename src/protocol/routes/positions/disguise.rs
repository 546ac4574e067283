//! How top-r hides which subpackets it touches: a lasting permutation, or one-time shifts.

use ndarray::aview1;

use crate::field::Fq;
use crate::ids::Access;
use crate::ids::DatabaseId;
use crate::protocol::algebra::sharing::Dealer;
use crate::protocol::algebra::sharing::Shares;
use crate::protocol::layout::geometry::Layout;
use crate::protocol::layout::geometry::Positions;
use crate::protocol::layout::geometry::Reverser;
use crate::protocol::layout::geometry::Segments;
use crate::streams::Entropy;
use crate::streams::Purpose;
use crate::streams::StreamKey;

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
    /// `None` unless the part's positions are permuted.
    pub(crate) fn draw(layout: &Layout, entropy: &dyn Entropy) -> Option<Self> {
        let Segments { count, size, .. } = layout.segments_with(Positions::Permuted)?;
        let offsets = entropy.draw_lots(layout.key(Purpose::Permutation), count, size, size);
        let subpackets = offsets.iter().enumerate().map(|(at, offset)| at / size * size + offset);
        Some(Self::new(subpackets.collect()))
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
    pub(crate) fn share(&self, layout: &Layout, entropy: &dyn Entropy) -> Vec<Shares> {
        let offsets = self.subpackets.iter().map(|subpacket| subpacket % layout.segment_size());
        let key = layout.key(Purpose::ReverserMask);
        share_unit_vectors(layout, offsets, &layout.databases(), entropy, key)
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
    /// `None` unless the part's positions are one-time.
    pub(crate) fn draw(layout: &Layout, access: Access, entropy: &dyn Entropy) -> Option<Self> {
        let segments = layout.segments_with(Positions::OneTime)?;
        let bounds = vec![segments.size; segments.count];
        let amounts = entropy.choices(layout.key(Purpose::Shift).access(access), &bounds);
        Some(Self { segment_size: segments.size, amounts })
    }

    /// For each plane and segment, shares of the unit vector that marks the shift.
    pub(crate) fn share(
        &self,
        layout: &Layout,
        databases: &[DatabaseId],
        access: Access,
        entropy: &dyn Entropy,
    ) -> Vec<Shares> {
        let key = layout.key(Purpose::ShiftMask).access(access);
        share_unit_vectors(layout, self.amounts.iter().copied(), databases, entropy, key)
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
    layout: &Layout,
    ones: impl Iterator<Item = usize>,
    databases: &[DatabaseId],
    entropy: &dyn Entropy,
    key: StreamKey,
) -> Vec<Shares> {
    let segments = layout.segments.expect("only positions are disguised");
    let entries: Vec<Fq> = ones
        .flat_map(|one| (0..segments.size).map(move |offset| Fq::from(offset == one)))
        .collect();
    let points = layout.points(0..layout.period);
    let mut dealer = Dealer::new(databases, segments.mask_terms, entropy, key);
    match segments.reverser {
        Reverser::Wide => points.iter().for_each(|&point| dealer.deal_at(point, &entries)),
        Reverser::Compact => {
            let row = aview1(&entries);
            let repeated = row.broadcast((points.len(), entries.len())).expect("a row repeats");
            dealer.deal(&points, repeated);
        }
    }
    dealer.finish()
}
