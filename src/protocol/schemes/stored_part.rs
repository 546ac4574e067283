//! A design as it has been fitted to one part of a model, and the agreements that follow from it.

use std::sync::Arc;

use crate::field::Fq;
use crate::ids::{DatabaseId, SubmodelId};
use crate::protocol::checks::bound::ProvedBound;
use crate::protocol::checks::chunks::Chunks;
use crate::protocol::checks::proof;
use crate::protocol::layout::agreement::{Agreement, Extent, Phase};
use crate::protocol::layout::geometry::{Layout, Screening};
use crate::protocol::open::legend::Legend;
use crate::protocol::open::narrow::{Bits, Narrow};
use crate::protocol::open::optimizer::Optimizer;
use crate::protocol::routes::profile::Profile;
use crate::protocol::routes::route::Route;

/// The symbols with which a database reports on the degrees and the bits of a write.
pub(crate) const SKETCH: usize = 3;

/// A part of the model that databases hold.
#[derive(Clone, Debug)]
pub(crate) struct StoredPart {
    /// As the summary names it.
    pub variant: &'static str,
    /// These two are the route's.
    pub layout: Layout,
    pub profile: Profile,
    pub route: Route,
    /// Once its size is known, if writes are held to one.
    pub bound: Option<ProvedBound>,
    /// Those that such a bound is proved in.
    pub chunks: Chunks,
    /// The weight of a write that has not waited. A database can only multiply by whole numbers, so where a stale
    /// write must count for less, users send multiples of this.
    pub grain: u32,
    /// These are only for a model in the clear. Either of the first two needs the last by the time that a run begins.
    pub narrow: Option<Arc<Narrow>>,
    pub optimizer: Option<Optimizer>,
    pub legend: Option<Arc<Legend>>,
    /// What narrow reads are made of.
    short: Option<Arc<Self>>,
}

impl StoredPart {
    pub(crate) fn new(variant: &'static str, route: Route) -> Self {
        Self {
            variant,
            layout: *route.layout(),
            profile: route.profile(),
            chunks: Chunks::of(&route),
            route,
            bound: None,
            grain: 1,
            narrow: None,
            optimizer: None,
            legend: None,
            short: None,
        }
    }

    /// With reads of so many `bits`, where each copy or row has so many `statistics`.
    pub(crate) fn narrowed(self, bits: Option<Bits>, statistics: usize) -> Self {
        let narrow = bits.map(|bits| Arc::new(Narrow::new(&self.route, bits, statistics)));
        let short =
            narrow.as_ref().map(|narrow| Arc::new(Self::new(self.variant, narrow.route.clone())));
        Self { narrow, short, ..self }
    }

    pub(crate) fn legend(&self) -> &Legend {
        self.legend.as_ref().expect("a run's set-up has made it")
    }

    /// What reads are made of.
    pub(crate) fn served(&self) -> &Self {
        self.short.as_deref().unwrap_or(self)
    }

    /// Those that any optimiser keeps at each database.
    pub(crate) fn moments(&self) -> usize {
        let of_value = self.optimizer.map_or(0, |optimizer| optimizer.method.moments());
        of_value * self.layout.submodels * self.layout.length
    }

    /// See [`Routing::cost`](crate::protocol::Routing::cost).
    pub(crate) fn cost(&self, agreement: &Agreement, listed: usize) -> f64 {
        let part = self.accessed_by(agreement);
        part.route.cost(agreement, listed)
            * (part.profile.accessed as f64 / self.profile.accessed as f64)
    }

    pub(crate) fn multiply_adds(&self, agreement: &Agreement, listed: usize) -> u128 {
        self.accessed_by(agreement).route.multiply_adds(agreement, listed)
    }

    /// At a database that serves both the read and the write of a user that holds a copy.
    pub(crate) fn turn_multiply_adds(&self) -> u128 {
        self.multiply_adds(&self.usual_read(Extent::Sparse), self.profile.listing.most_read)
            + self.multiply_adds(&self.usual_write(), 0)
    }

    fn accessed_by(&self, agreement: &Agreement) -> &Self {
        if agreement.phase == Phase::Write { self } else { self.served() }
    }

    /// What one unit of a write is worth in this copy, in steps of the fixed point.
    pub(crate) fn unit(&self, copy: SubmodelId) -> Fq {
        self.bound.as_ref().map_or(Fq::ONE, |bound| bound.unit(copy)) * Fq::new(self.grain.into())
    }

    /// The cheapest read from the `present` databases, if they are enough for any.
    pub(crate) fn read(&self, extent: Extent, present: &[DatabaseId]) -> Option<Agreement> {
        let rules = self.layout.rules;
        let reverser = if extent == Extent::Sparse { rules.read_reverser } else { 0 };
        let (group, spare) = rules.read_among(present.len(), reverser, self.layout.redundancy)?;
        let databases = present[..rules.answers_needed(group, reverser) + spare].to_vec();
        Some(Agreement { phase: Phase::Read(extent), databases, group, spare })
    }

    /// The cheapest write that excuses every database not `present`, if any does.
    pub(crate) fn write(&self, present: &[DatabaseId]) -> Option<Agreement> {
        let (group, serving) = self.layout.rules.write_among(present.len())?;
        let databases = present[..serving].to_vec();
        Some(Agreement { phase: Phase::Write, databases, group, spare: 0 })
    }

    /// The agreement on a read when every database is present.
    pub(crate) fn usual_read(&self, extent: Extent) -> Agreement {
        self.read(extent, &self.layout.databases()).expect("the rules hold")
    }

    /// The same for a write.
    pub(crate) fn usual_write(&self) -> Agreement {
        self.write(&self.layout.databases()).expect("the rules hold")
    }

    /// Its places, if writes select some of them.
    pub(crate) fn long_subpacket(&self) -> Option<usize> {
        let first = self.route.carriers(&self.usual_write()).into_iter().next()?;
        first.picks.and(Some(first.places.len()))
    }

    /// Whether a report on a write has a balance beside its sketch.
    pub(crate) fn is_balanced(&self) -> bool {
        let selects = || self.long_subpacket().is_some();
        self.layout.is_proved() || self.layout.screen == Screening::Full && selects()
    }

    /// At each database.
    pub(crate) fn proof_symbols(&self, write: &Agreement) -> usize {
        if self.layout.is_proved() { proof::symbols(self.chunks, write) } else { 0 }
    }

    /// Of a write's masks, and of a report on it, at each database.
    pub(crate) fn report_symbols(&self) -> usize {
        if self.layout.is_screened() { SKETCH + usize::from(self.is_balanced()) } else { 0 }
    }

    /// Of a whole read and a write, over all databases.
    pub(super) fn turn_symbols(&self) -> u128 {
        self.access_symbols(Extent::Whole).iter().sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::part::Part;
    use crate::protocol::layout::agreement::Extent;
    use crate::protocol::schemes::basic::Basic;
    use crate::protocol::schemes::design::Design;

    fn basic(redundancy: usize) -> StoredPart {
        Design { redundancy, ..Design::new(Basic::default(), 10) }
            .fit(Part::Submodel, 2, 120)
            .unwrap()
    }

    #[test]
    fn groups_shrink_with_each_absence_until_none_fits() {
        let part = basic(0);
        let groups = |absent: usize| {
            let present = &part.layout.databases()[absent..];
            let agreements = [part.read(Extent::Whole, present), part.write(present)];
            agreements.map(|agreed| agreed.map(|agreed| (agreed.group, agreed.databases.len())))
        };
        for absent in 0..=3 {
            assert_eq!(groups(absent), [Some((4 - absent, 10 - absent)); 2]);
        }
        assert_eq!(groups(4), [None, None]);
    }

    #[test]
    fn redundancy_costs_group_size_and_gives_way_last() {
        let part = basic(2);
        let read = |absent: usize| {
            let agreement = part.read(Extent::Whole, &part.layout.databases()[absent..]).unwrap();
            (agreement.group, agreement.spare)
        };
        assert_eq!([0, 1, 2, 3].map(read), [(2, 2), (1, 2), (1, 1), (1, 0)]);
    }
}
