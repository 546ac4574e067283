//! A design as it has been fitted to one part of a model, and the agreements that follow from it.

use crate::field::Fq;
use crate::ids::{DatabaseId, SubmodelId};
use crate::protocol::checks::bound::ProvedBound;
use crate::protocol::checks::chunks::Chunks;
use crate::protocol::checks::proof;
use crate::protocol::layout::agreement::{Agreement, Extent, Phase};
use crate::protocol::layout::geometry::{Layout, Screening};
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
        }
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
        self.access_symbols(&self.usual_read(Extent::Whole), &self.usual_write(), 0).iter().sum()
    }

    /// The symbols of queries, answers and updates over all databases, if the read has `listed` positions.
    pub(crate) fn access_symbols(
        &self,
        read: &Agreement,
        write: &Agreement,
        listed: usize,
    ) -> [u128; 3] {
        let route = &self.route;
        let serving = |agreement: &Agreement| agreement.databases.len() as u128;
        // The write's pointer is the read's, and both agreements take databases from the first on.
        let pointing = [read, write].into_iter().filter(|agreement| route.uses_pointer(agreement));
        let queries = pointing.map(serving).max().unwrap_or(0) * self.profile.pointer_symbols
            + serving(read) * route.selector_symbols(read)
            + serving(write) * route.selector_symbols(write);
        let answers = serving(read) * route.value_symbols(read, listed) as u128;
        let updates = serving(write) * route.value_symbols(write, 0) as u128;
        [queries, answers, updates]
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
