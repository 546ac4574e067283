//! Random sparsification, section 4 of the paper: subpackets are made longer, and an access touches
//! a hidden selection of each. No position is sent.

use std::sync::Arc;

use super::scheme::{Scheme, outline, shrunk};
use crate::field::Q;
use crate::largest::largest;
use crate::protocol::algebra::fraction::Fraction;
use crate::protocol::algebra::rules::{Degrees, Misfit, Rules};
use crate::protocol::layout::agreement::{Route, groups};
use crate::protocol::layout::geometry::Layout;
use crate::protocol::routes::stretches::stretch::{Selection, Stretch};
use crate::protocol::user::write::Choice;
use crate::streams::{Entropy, StreamKey};

/// The fractions are 1 minus the distortion budgets.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Random {
    pub read: Fraction,
    pub write: Fraction,
    pub select: Select,
}

/// How a write's offsets are chosen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Select {
    Random,
    Largest,
}

/// One phase. A submodel starts with `groups` long subpackets, of which only l places each are
/// touched. The rest of it is dense.
#[derive(Clone, Copy)]
struct Thinning {
    width: usize,
    groups: usize,
}

impl Scheme for Random {
    fn name(&self) -> &'static str {
        "random"
    }

    fn rules(&self, databases: usize, collusion: usize) -> Result<Rules, Misfit> {
        let rules = self.dense_rules(databases, collusion)?;
        // One database may be spare. It is left out of the phase that moves more symbols.
        let lower =
            Rules { degrees: Degrees::against(collusion, rules.degrees.storage - 1), ..rules };
        Ok(if self.read.value() > self.write.value() && lower.hold() { lower } else { rules })
    }

    fn lay_out(&self, dense: Layout) -> Layout {
        let period =
            Thinning::of(self.read, &dense).width.max(Thinning::of(self.write, &dense).width);
        Layout { period, periods: dense.length.div_ceil(period), ..dense }
    }

    fn reread(&self, layout: &Layout, group: usize) -> Option<Route> {
        let thinning = Thinning::of(self.read, layout);
        (thinning.groups > 0).then(|| Route::Stretches(thinning.stretches(layout, group)))
    }

    fn write(&self, layout: &Layout, group: usize) -> Route {
        Route::Stretches(Thinning::of(self.write, layout).stretches(layout, group))
    }

    fn choose(
        &self,
        layout: &Layout,
        update: &[f32],
        entropy: &dyn Entropy,
        key: StreamKey,
    ) -> Choice {
        let (thinning, picks) = (Thinning::of(self.write, layout), layout.rules.subpacket);
        let long = thinning.long(0..picks);
        let selection = match self.select {
            Select::Random => Selection::random(layout, &long, entropy, key),
            Select::Largest => largest_offsets(layout, &long, update),
        };
        let places = selection.places(layout, &thinning.stretches(layout, picks));
        Choice { places: Some(places), selection, ..Choice::default() }
    }

    fn write_fraction(&self) -> f64 {
        self.write.value()
    }

    fn distortion_budgets(&self) -> Option<[f64; 2]> {
        Some([self.read, self.write].map(Fraction::complement))
    }

    fn describe(&self, layout: &Layout) -> String {
        let [read, write] = [self.read, self.write].map(|kept| Thinning::of(kept, layout).width);
        format!(
            "{} from every {read} in reads and every {write} in writes",
            outline(self.name(), layout)
        )
    }

    fn miniature(&self, real: &Layout) -> (Arc<dyn Scheme>, Layout) {
        let thinned = |kept: Fraction, fifths| {
            if kept.value() < 1.0 { Fraction::of(fifths, 5) } else { kept }
        };
        shrunk(
            Self {
                read: thinned(self.read, 3),
                write: thinned(self.write, 2),
                select: Select::Random,
            },
            real,
        )
    }
}

impl Thinning {
    fn of(kept: Fraction, layout: &Layout) -> Self {
        Self::new(kept, layout.rules.subpacket, layout.length)
    }

    fn new(kept: Fraction, subpacket: usize, length: usize) -> Self {
        // Each place of a long subpacket needs a point of its own in the field.
        let width = kept.whole_of(subpacket).min(length).min(Q as usize / 2);
        let may_skip = length - kept.ceil_of(length);
        // Long subpackets never reach the padding: selecting it would overspend the budget.
        let groups = match width.saturating_sub(subpacket) {
            0 => 0,
            skipped_each => (may_skip / skipped_each).min(length / width),
        };
        Self { width: if groups == 0 { subpacket } else { width }, groups }
    }

    fn long(self, picks: std::ops::Range<usize>) -> Stretch {
        Stretch { start: 0, width: self.width, groups: self.groups, picks: Some(picks) }
    }

    /// A selection that does not fit one group takes several stretches over the same long subpackets.
    fn stretches(self, layout: &Layout, group: usize) -> Vec<Stretch> {
        let hidden = groups(layout, group).map(|picks| self.long(picks));
        let dense = Stretch::dense(self.width * self.groups..layout.length, group);
        hidden.chain([dense]).filter(|stretch| stretch.groups > 0).collect()
    }
}

/// In each class, the offsets whose values have the largest sum of squares over its groups.
fn largest_offsets(layout: &Layout, long: &Stretch, update: &[f32]) -> Selection {
    let offsets = long.classes(layout).map(|class| {
        let energy = |offset| class.places(offset).map(|at| update[at] * update[at]).sum();
        largest(&(0..class.width).map(energy).collect::<Vec<f32>>(), layout.rules.subpacket)
    });
    Selection(offsets.collect())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::part::Part;
    use crate::testing::{design, fraction, seeded};

    fn random(read: f64, write: f64) -> Random {
        Random { read: fraction(read), write: fraction(write), select: Select::Random }
    }

    #[test]
    fn the_odd_database_is_spared_in_the_heavier_phase() {
        let storage = |read, write| random(read, write).rules(9, 1).unwrap().degrees.storage;
        assert_eq!((storage(1.0, 0.5), storage(0.5, 0.5), storage(0.2, 0.5)), (4, 5, 5));
    }

    #[test]
    fn a_super_subpacket_longer_than_the_model_adds_no_padding_of_its_own() {
        let scheme = random(0.0413, 0.0397);
        let layout = design(scheme, 10).fit(Part::Submodel, 2, 500).unwrap().layout;
        let widths = [scheme.read, scheme.write].map(|kept| Thinning::of(kept, &layout).width);
        assert_eq!((widths, layout.padded_length()), ([97, 101], 505));
    }

    proptest! {
        #![proptest_config(seeded(2000))]

        #[test]
        fn thinning_stays_within_its_budget(
            thousandths in 1..=1000usize, subpacket in 1..9usize, length in 1..3000usize,
        ) {
            let thinning = Thinning::new(fraction(thousandths as f64 / 1000.0), subpacket, length);
            let skipped = thinning.groups * (thinning.width - subpacket);
            prop_assert!(skipped * 1000 <= (1000 - thousandths) * length);
            prop_assert!(thinning.groups * thinning.width <= length);
        }
    }
}
