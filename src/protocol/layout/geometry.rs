//! The public geometry of one part of a model: how databases lay it out, and at which points.

use crate::field::Fq;
use crate::ids::DatabaseId;
use crate::part::Part;
use crate::protocol::algebra::rules::Rules;
use crate::protocol::routes::rows::shape::TableShape;
use crate::streams::Purpose;
use crate::streams::StreamKey;

/// The symbols with which a database reports on a write that it screens.
pub(crate) const SKETCH: usize = 3;

/// It takes no memory to speak of, however large the model.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Layout {
    pub part: Part,
    pub rules: Rules,
    pub redundancy: usize,
    /// Whether screening was asked for.
    pub screen: bool,
    /// M.
    pub submodels: usize,
    /// L, without padding.
    pub length: usize,
    /// Stored places cycle through this many points.
    pub period: usize,
    /// Periods in a padded submodel; P, where the period is the subpacket.
    pub periods: usize,
    /// Only where accesses name positions.
    pub segments: Option<Segments>,
    /// Only for the `rows` part, whose one submodel is the whole table.
    pub table: Option<TableShape>,
}

/// Top-r hides positions within segments, and writes the same quota from each.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Segments {
    /// Subpackets in a segment.
    pub size: usize,
    pub count: usize,
    /// Subpackets written from each segment.
    pub quota: usize,
    /// The most subpackets in one sparse read.
    pub read_cap: Option<usize>,
    pub reverser: Reverser,
    pub positions: Positions,
    /// Mask terms in the shares of a reverser or a shift.
    pub mask_terms: usize,
}

/// How the matrix that undoes hidden positions is shared.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reverser {
    /// The paper's case 1: one polynomial holds an entry at all points of a subpacket.
    Compact,
    /// The paper's case 2: one polynomial for each point.
    Wide,
}

/// How top-r disguises the positions that it writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Positions {
    /// One secret permutation for all users and rounds, as in the paper.
    Permuted,
    /// A fresh secret shift for each write and segment.
    OneTime,
}

impl Layout {
    /// A bound on L and M that keeps all arithmetic on layouts far from overflow.
    pub(crate) const LONGEST: usize = usize::MAX >> 16;

    /// The key of this part's own stream for `purpose`.
    pub(crate) fn key(&self, purpose: Purpose) -> StreamKey {
        purpose.key().part(self.part)
    }

    pub(crate) fn padded_length(&self) -> usize {
        self.period * self.periods
    }

    /// The most values that one user trains.
    pub(crate) fn accessed(&self) -> usize {
        self.table.map_or(self.length, |table| table.slots * table.width)
    }

    pub(crate) fn databases(&self) -> Vec<DatabaseId> {
        (0..self.rules.databases).map(DatabaseId).collect()
    }

    /// Whether queries have masks. Without them a pointer is just the submodel's index.
    pub(crate) fn hides_index(&self) -> bool {
        self.rules.degrees.query > 0
    }

    /// Whether updates and storage have masks.
    pub(crate) fn hides_values(&self) -> bool {
        self.rules.degrees.update > 0
    }

    /// Whether writes have masks, and databases report on them. In the clear there is nothing to sketch.
    pub(crate) fn is_screened(&self) -> bool {
        self.screen && self.hides_values()
    }

    /// Of a write's masks, and of a report on it, at each database.
    pub(crate) fn sketch_symbols(&self) -> usize {
        if self.is_screened() { SKETCH } else { 0 }
    }

    /// In one write.
    pub(crate) fn positions_written(&self) -> usize {
        self.segments.map_or(0, |segments| segments.written())
    }

    /// The public point f of a stored place. It differs from every database's point.
    pub(crate) fn point(&self, place: usize) -> Fq {
        Fq::new((self.rules.databases + 1 + place % self.period) as u64)
    }

    pub(crate) fn points(&self, places: impl IntoIterator<Item = usize>) -> Vec<Fq> {
        places.into_iter().map(|place| self.point(place)).collect()
    }

    /// The stored places that make up these subpackets.
    pub(crate) fn places_of(&self, subpackets: &[usize]) -> Vec<usize> {
        let mut places = Vec::with_capacity(subpackets.len() * self.period);
        subpackets.iter().for_each(|at| places.extend(at * self.period..(at + 1) * self.period));
        places
    }

    /// The segments, if their positions are hidden in this way.
    pub(crate) fn segments_with(&self, positions: Positions) -> Option<Segments> {
        self.segments.filter(|segments| segments.positions == positions)
    }

    /// How many polynomials share each entry of a reverser or a shift.
    pub(crate) fn planes(&self) -> usize {
        self.segments.map_or(0, |segments| match segments.reverser {
            Reverser::Compact => 1,
            Reverser::Wide => self.period,
        })
    }

    /// One database's shares of the model.
    pub(crate) fn storage_symbols(&self) -> u128 {
        self.submodels as u128 * self.padded_length() as u128
    }

    /// One database's shares of the reverser.
    pub(crate) fn reverser_symbols(&self) -> u128 {
        let size = self.segments_with(Positions::Permuted).map_or(0, |segments| segments.size);
        (self.planes() * self.periods) as u128 * size as u128
    }

    /// One database's shares of the shifts of one write.
    pub(crate) fn shift_symbols(&self) -> usize {
        self.segments_with(Positions::OneTime).map_or(0, |_| self.planes() * self.periods)
    }
}

impl Segments {
    /// Subpackets in one write.
    pub(crate) fn written(&self) -> usize {
        self.quota * self.count
    }
}
