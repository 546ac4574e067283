//! The public sizes of a part that is written by position.

use std::ops::Range;

use crate::protocol::algebra::fraction::Fraction;
use crate::protocol::algebra::rules::Rules;
use crate::protocol::layout::geometry::Layout;

/// What top-r is asked for.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TopR {
    /// r.
    pub write: Fraction,
    /// A cap on r'.
    pub read_cap: Option<Fraction>,
    pub reverser: Reverser,
    /// Subpackets in one permutation. A model with fewer has one segment, as in the paper.
    pub segment: usize,
}

/// How the matrix that undoes hidden positions is shared.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reverser {
    /// The paper's case 1: one polynomial holds an entry at all points of a subpacket.
    Compact,
    /// The paper's case 2: one polynomial for each point.
    Wide,
}

/// Positions are hidden within segments, and a write takes the same quota from each.
///
/// A period has room for the longer group, and so may hold several subpackets. Those that have the same
/// points form a bank. Subpackets are numbered bank by bank, and no segment spans two.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Segments {
    pub layout: Layout,
    pub asked: TopR,
    /// Subpackets in a segment.
    pub size: usize,
    pub count: usize,
    /// Subpackets written from each segment.
    pub quota: usize,
}

impl Segments {
    /// Pads a part to whole segments.
    pub(crate) fn new(dense: Layout, asked: TopR) -> Self {
        let Rules { subpacket, coding, .. } = dense.rules;
        let mut period = dense.period.next_multiple_of(subpacket);
        while !period.is_multiple_of(coding) {
            period += subpacket;
        }
        let periods = dense.length.div_ceil(period);
        let size = periods.min(asked.segment);
        let quota = asked.write.floor_of(size).max(1);
        let layout = Layout { period, periods: periods.next_multiple_of(size), ..dense };
        let count = period / subpacket * (layout.periods / size);
        Self { layout, asked, size, count, quota }
    }

    pub(crate) fn miniature(&self) -> Self {
        let asked = TopR { write: Fraction::of(1, 3), segment: 3, ..self.asked };
        Self::new(self.layout.miniature(), asked)
    }

    /// P.
    pub(crate) fn subpackets(&self) -> usize {
        self.count * self.size
    }

    /// Subpackets in one write.
    pub(crate) fn written(&self) -> usize {
        self.count * self.quota
    }

    /// The first place of a subpacket.
    pub(crate) fn start_of(&self, subpacket: usize) -> usize {
        let Layout { period, periods, .. } = self.layout;
        // Most layouts have one bank, and dividing is slow.
        let bank = if subpacket < periods { 0 } else { subpacket / periods };
        (subpacket - bank * periods) * period + self.points_of(bank).start
    }

    pub(crate) fn banks(&self) -> usize {
        self.layout.period / self.layout.rules.subpacket
    }

    /// Within a period.
    pub(crate) fn points_of(&self, bank: usize) -> Range<usize> {
        let length = self.layout.rules.subpacket;
        bank * length..(bank + 1) * length
    }

    pub(crate) fn subpackets_of(&self, bank: usize) -> Range<usize> {
        bank * self.layout.periods..(bank + 1) * self.layout.periods
    }

    /// The stored places that make up these subpackets.
    pub(crate) fn places_of(&self, subpackets: &[usize]) -> Vec<usize> {
        let length = self.layout.rules.subpacket;
        let mut places = Vec::with_capacity(subpackets.len() * length);
        for start in subpackets.iter().map(|&subpacket| self.start_of(subpacket)) {
            places.extend(start..start + length);
        }
        places
    }

    /// A reverser has a plane for each run of points that share a polynomial.
    pub(crate) fn planes(&self) -> usize {
        match self.asked.reverser {
            Reverser::Compact => self.banks(),
            Reverser::Wide => self.layout.period,
        }
    }

    /// In the shares of a reverser.
    pub(crate) fn mask_terms(&self) -> usize {
        self.layout.rules.degrees.query
    }
}
