//! Random sparsification, section 4 of the paper: subpackets are made longer, and an access touches
//! a hidden selection of each.
use std::ops::Range;

use super::stretch::{Class, Selection, Stretch};
use crate::field::Q;
use crate::largest::largest;
use crate::protocol::algebra::fraction::Fraction;
use crate::protocol::layout::geometry::Layout;
use crate::streams::{Entropy, StreamKey};

/// One phase. A submodel starts with `groups` long subpackets, of which only `picks` places each are
/// touched. The rest of it is dense.
#[derive(Clone, Copy, Debug)]
pub(super) struct Thinning {
    pub width: usize,
    pub groups: usize,
    /// l.
    pub picks: usize,
}

impl Thinning {
    /// Every place is touched.
    pub(super) fn none(subpacket: usize) -> Self {
        Self { width: subpacket, groups: 0, picks: subpacket }
    }

    pub(super) fn new(kept: Fraction, subpacket: usize, length: usize) -> Self {
        // Each place of a long subpacket needs a point of its own in the field.
        let width = kept.whole_of(subpacket).min(length).min(Q as usize / 2);
        let may_skip = length - kept.ceil_of(length);
        // Long subpackets never reach the padding: selecting it would overspend the budget.
        let groups = match width.saturating_sub(subpacket) {
            0 => 0,
            skipped_each => (may_skip / skipped_each).min(length / width),
        };
        if groups == 0 { Self::none(subpacket) } else { Self { width, groups, picks: subpacket } }
    }

    pub(super) fn is_thin(self) -> bool {
        self.groups > 0
    }

    /// The places that the long subpackets take.
    pub(super) fn end(self) -> usize {
        self.groups * self.width
    }

    pub(super) fn skipped(self) -> usize {
        self.groups * (self.width - self.picks)
    }

    /// The long subpackets, as far as these of their `picks` go.
    pub(super) fn long(self, picks: Range<usize>) -> Stretch {
        Stretch { start: 0, width: self.width, groups: self.groups, picks: Some(picks) }
    }

    pub(super) fn classes(self, layout: &Layout) -> impl ExactSizeIterator<Item = Class> + use<> {
        self.long(0..self.picks).classes(layout)
    }

    pub(super) fn random(
        self,
        layout: &Layout,
        entropy: &dyn Entropy,
        key: StreamKey,
    ) -> Selection {
        let offsets = entropy.draw_lots(key, self.classes(layout).len(), self.width, self.picks);
        Selection(offsets.chunks(self.picks).map(<[usize]>::to_vec).collect())
    }

    /// In each class, the offsets whose values have the largest sum of squares over its groups.
    pub(super) fn largest(self, layout: &Layout, update: &[f32]) -> Selection {
        let offsets = self.classes(layout).map(|class| {
            let energy = |offset| class.places(offset).map(|at| update[at] * update[at]).sum();
            let energies: Vec<f32> = (0..class.width).map(energy).collect();
            largest(&energies, self.picks)
        });
        Selection(offsets.collect())
    }

    /// Every stored place that is touched under `selection`.
    pub(super) fn places(self, layout: &Layout, selection: &Selection) -> Vec<usize> {
        let mut places = Vec::new();
        for (class, offsets) in self.classes(layout).zip(&selection.0) {
            offsets.iter().for_each(|&offset| places.extend(class.places(offset)));
        }
        places.extend(self.end()..layout.length);
        places
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{fraction, seeded};

    proptest! {
        #![proptest_config(seeded(2000))]

        #[test]
        fn thinning_stays_within_its_budget(
            thousandths in 1..=1000usize, subpacket in 1..9usize, length in 1..3000usize,
        ) {
            let thinning = Thinning::new(fraction(thousandths as f64 / 1000.0), subpacket, length);
            let skipped = thinning.skipped();
            prop_assert!(skipped * 1000 <= (1000 - thousandths) * length);
            prop_assert!(thinning.end() <= length);
        }
    }
}
