//! The route along a whole submodel.

use ndarray::Array2;

use super::stretch::{Class, Selection, Stretch};
use super::sums;
use super::thinning::Thinning;
use crate::field::Fq;
use crate::protocol::algebra::fraction::Fraction;
use crate::protocol::algebra::sharing::{Dealer, Shares};
use crate::protocol::layout::agreement::{Agreement, Extent, Phase};
use crate::protocol::layout::geometry::Layout;
use crate::protocol::routes::approach::{Approach, Itinerary, Picks};
use crate::protocol::routes::batch::{Addition, Batch, Carrier, Scope};
use crate::protocol::routes::profile::{Profile, WriteFractions};
use crate::protocol::routes::routing::Routing;
use crate::protocol::routes::target::marks;
use crate::streams::{Entropy, Purpose, StreamKey};

#[derive(Clone, Debug)]
pub(crate) struct Stretches {
    layout: Layout,
    /// Of sparse reads.
    read: Thinning,
    write: Thinning,
    /// `None` if nothing is to be left out.
    sparsity: Option<Random>,
}

/// What random sparsification is asked for. The fractions are 1 minus the distortion budgets.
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

impl Stretches {
    pub(crate) fn dense(layout: Layout) -> Self {
        let read = Thinning::none(layout.rules.longest_read(0));
        let write = Thinning::none(layout.rules.subpacket);
        Self { layout, read, write, sparsity: None }
    }

    /// The period grows to the longer of the long subpackets.
    pub(crate) fn thinned(dense: Layout, sparsity: Random) -> Self {
        let read = Thinning::new(sparsity.read, dense.rules.longest_read(0), dense.length);
        let write = Thinning::new(sparsity.write, dense.rules.subpacket, dense.length);
        let period = read.width.max(write.width).next_multiple_of(dense.rules.coding);
        let layout = Layout { period, periods: dense.length.div_ceil(period), ..dense };
        Self { layout, read, write, sparsity: Some(sparsity) }
    }

    pub(crate) fn miniature(&self) -> Self {
        let layout = self.layout.miniature();
        let Some(Random { read, write, .. }) = self.sparsity else { return Self::dense(layout) };
        let fifths = |kept: Fraction, count| match kept.value() < 1.0 {
            true => Fraction::of(count, 5),
            false => kept,
        };
        let sparsity =
            Random { read: fifths(read, 3), write: fifths(write, 2), select: Select::Random };
        Self::thinned(layout, sparsity)
    }

    fn thinning(&self, phase: Phase) -> Thinning {
        match phase {
            Phase::Read(Extent::Whole) => Thinning::none(self.read.picks),
            Phase::Read(Extent::Sparse) => self.read,
            Phase::Write => self.write,
        }
    }

    /// In the order in which they travel. A selection that does not fit one group takes several
    /// stretches over the same long subpackets.
    fn stretches(&self, agreement: &Agreement) -> impl Iterator<Item = Stretch> + use<> {
        let thinning = self.thinning(agreement.phase);
        let long = agreement.cut(thinning.picks).map(move |picks| thinning.long(picks));
        let dense = Stretch::dense(thinning.end()..self.layout.length, agreement.group);
        long.chain([dense]).filter(|stretch| stretch.groups > 0)
    }

    fn classes(&self, agreement: &Agreement) -> impl Iterator<Item = (Stretch, Class)> {
        self.stretches(agreement).flat_map(|stretch| {
            stretch.classes(&self.layout).map(move |class| (stretch.clone(), class))
        })
    }

    /// Each class with the batch's coefficients for it.
    fn coefficients(&self, batch: &Batch) -> impl Iterator<Item = (Class, Array2<Fq>)> {
        let mut selectors_used = 0;
        self.classes(batch.agreement).map(move |(stretch, class)| {
            let first_selector = stretch.picks.map(|_| selectors_used);
            if first_selector.is_some() {
                selectors_used += class.width;
            }
            (class, batch.coefficients(&self.layout, class.first_group(), first_selector))
        })
    }

    /// A selector for each offset of each class of long subpackets.
    fn share_selectors(&self, approach: &Approach, selection: &Selection) -> Vec<Shares> {
        let Approach { agreement, access, target, entropy, .. } = *approach;
        let layout = &self.layout;
        let purpose = match agreement.phase {
            Phase::Read(_) => Purpose::ReadSelectorMask,
            Phase::Write => Purpose::WriteSelectorMask,
        };
        let key = layout.key(purpose).access(access);
        let mut dealer =
            Dealer::new(&agreement.databases, layout.rules.degrees.query, entropy, key);
        for (stretch, class) in self.classes(agreement).filter(|(long, _)| long.picks.is_some()) {
            let carried = stretch.carried(class, selection).offsets;
            for offset in 0..class.width {
                let marked = carried.contains(&offset).then_some(target.copy());
                dealer.deal_at(layout.point(class.start + offset), &marks(layout, marked));
            }
        }
        dealer.finish()
    }
}

impl Routing for Stretches {
    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn describe(&self, variant: &str) -> String {
        let outline = self.layout.outline(variant);
        match self.sparsity {
            _ if !self.layout.hides_values() => format!("{variant}, on one server with no privacy"),
            None => outline,
            Some(_) => format!(
                "{outline} from every {} in reads and every {} in writes",
                self.read.width, self.write.width
            ),
        }
    }

    fn profile(&self) -> Profile {
        let budgets = |kept: Random| [kept.read.complement(), kept.write.complement()];
        Profile {
            rereads_sparsely: self.read.is_thin(),
            distortion_budgets: self.sparsity.map(budgets),
            write_fractions: WriteFractions {
                asked: self.sparsity.map_or(1.0, |sparsity| sparsity.write.value()),
                actual: 1.0 - self.write.skipped() as f64 / self.layout.length as f64,
            },
            ..Profile::whole(&self.layout)
        }
    }

    fn uses_pointer(&self, agreement: &Agreement) -> bool {
        self.thinning(agreement.phase).end() < self.layout.length
    }

    fn carriers(&self, agreement: &Agreement) -> Vec<Carrier> {
        let carrier = |(stretch, class): (Stretch, Class)| Carrier {
            places: class.first_group().collect(),
            symbols: class.groups,
            symbols_in_stride: 1,
            stride: class.stride,
            picks: stretch.picks.map(|picks| picks.len()),
        };
        self.classes(agreement).map(carrier).collect()
    }

    fn selector_symbols(&self, agreement: &Agreement) -> u128 {
        let long = self.stretches(agreement).filter(|stretch| stretch.picks.is_some());
        let selectors = long.map(|long| (long.classes(&self.layout).len() * long.width) as u128);
        selectors.sum::<u128>() * self.layout.submodels as u128
    }

    fn value_symbols(&self, agreement: &Agreement, _listed: usize) -> usize {
        self.stretches(agreement).map(|stretch| stretch.groups).sum()
    }

    fn cost(&self, agreement: &Agreement, _listed: usize) -> f64 {
        let thinning = self.thinning(agreement.phase);
        let group = agreement.group as f64;
        let symbols_per_value = if thinning.is_thin() {
            let hidden = thinning.groups * agreement.cut(thinning.picks).len();
            let dense = self.layout.length - thinning.end();
            (hidden as f64 + dense as f64 / group) / self.layout.length as f64
        } else {
            1.0 / group
        };
        agreement.databases.len() as f64 * symbols_per_value
    }

    fn pick_for_read(&self, approach: &Approach, _listed: &[usize]) -> Picks {
        let thinning = self.thinning(approach.agreement.phase);
        if !thinning.is_thin() {
            return Picks::All;
        }
        // A retry reads the same values, so that faults do not change what is learnt.
        let key = self.layout.key(Purpose::ReadSelection).access(approach.access).attempt(0);
        Picks::Offsets(thinning.random(&self.layout, approach.entropy, key))
    }

    fn pick_for_write(&self, update: &[f32], entropy: &dyn Entropy, key: StreamKey) -> Picks {
        match self.sparsity.map(|sparsity| sparsity.select) {
            _ if !self.write.is_thin() => Picks::All,
            Some(Select::Largest) => Picks::Offsets(self.write.largest(&self.layout, update)),
            _ => Picks::Offsets(self.write.random(&self.layout, entropy, key)),
        }
    }

    fn places(&self, phase: Phase, picks: &Picks) -> Option<Vec<usize>> {
        let Picks::Offsets(selection) = picks else { return None };
        Some(self.thinning(phase).places(&self.layout, selection))
    }

    fn chart(&self, approach: &Approach, picks: &Picks) -> Itinerary {
        let groups = |selection: &Selection| {
            let classes = self.classes(approach.agreement);
            classes.map(|(stretch, class)| stretch.carried(class, selection)).collect()
        };
        let Picks::Offsets(selection) = picks else {
            return Itinerary::alike(
                groups(&Selection::default()),
                Scope::Whole,
                approach.agreement,
            );
        };
        let selectors = self.share_selectors(approach, selection);
        let scopes = selectors.into_iter().map(Scope::Selected).collect();
        Itinerary { groups: groups(selection), scopes }
    }

    fn answer(&self, batch: &Batch, model: &[Fq], _reverser: &[Fq]) -> Vec<Shares> {
        let mut answers = vec![Shares::default(); batch.requests.len()];
        for (class, coefficients) in self.coefficients(batch) {
            sums::answer(&self.layout, batch, class, coefficients, model, &mut answers);
        }
        answers
    }

    fn apply(&self, batch: &Batch, additions: &[Addition], matrix: &mut [Fq], _reverser: &[Fq]) {
        let mut consumed = 0;
        for (class, coefficients) in self.coefficients(batch) {
            let updates: Vec<&[Fq]> =
                additions.iter().map(|each| &each.symbols[consumed..][..class.groups]).collect();
            sums::apply(&self.layout, batch, class, coefficients, &updates, matrix);
            consumed += class.groups;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::fraction;

    #[test]
    fn a_super_subpacket_longer_than_the_model_adds_no_padding_of_its_own() {
        let dense = crate::testing::fitted(crate::protocol::Basic::default(), 2, 500).layout;
        let sparsity =
            Random { read: fraction(0.0413), write: fraction(0.0397), select: Select::Random };
        let route = Stretches::thinned(dense, sparsity);
        assert_eq!([route.read.width, route.write.width], [97, 101]);
        assert_eq!(route.layout.padded_length(), 505);
    }
}
