//! What a user of the emulator chooses, and that choice fitted to one part of a model.

use std::sync::Arc;

use super::reach::Reach;
use super::scheme::Scheme;
use crate::ids::DatabaseId;
use crate::part::Part;
use crate::protocol::algebra::rules::Misfit;
use crate::protocol::layout::agreement::{Agreement, Extent};
use crate::protocol::layout::geometry::Layout;
use crate::protocol::routes::rows::seats::Seats;

/// A scheme on a number of databases, before the model's size is known.
#[derive(Clone, Debug)]
pub(crate) struct Design {
    pub scheme: Arc<dyn Scheme>,
    pub databases: usize,
    /// T: how many databases may pool what they see.
    pub collusion: usize,
    /// Answers to fetch beyond those that decoding needs.
    pub redundancy: usize,
    /// Whether databases test each write for malformed shares.
    pub screen: bool,
}

/// A part of the model that databases hold.
#[derive(Clone, Debug)]
pub(crate) struct StoredPart {
    pub scheme: Arc<dyn Scheme>,
    pub layout: Layout,
    /// As the summary names it.
    pub variant: &'static str,
    pub route: Reach,
}

impl Design {
    pub(crate) fn fit(
        &self,
        part: Part,
        submodels: usize,
        length: usize,
    ) -> Result<StoredPart, Misfit> {
        let rules = self.scheme.rules(self.databases, self.collusion)?;
        let dense = Layout {
            part,
            rules,
            redundancy: self.redundancy,
            screen: self.screen,
            submodels,
            length,
            period: rules.subpacket,
            periods: length.div_ceil(rules.subpacket),
            segments: None,
            table: None,
        };
        Ok(StoredPart::new(self.scheme.clone(), self.scheme.lay_out(dense)))
    }
}

impl StoredPart {
    pub(crate) fn new(scheme: Arc<dyn Scheme>, layout: Layout) -> Self {
        let route = Reach::new(scheme.clone(), layout.clone());
        Self { variant: scheme.variant(), scheme, layout, route }
    }

    pub(crate) fn access_symbols(
        &self,
        read: &Agreement,
        write: &Agreement,
        listed: usize,
    ) -> [u128; 3] {
        self.layout.access_symbols(read, write, listed)
    }

    /// Whether a user that holds a copy reads less than the whole.
    pub(crate) fn rereads_sparsely(&self) -> bool {
        self.scheme.reread(&self.layout, self.layout.rules.subpacket).is_some()
    }

    /// The cheapest read from the `present` databases, if they are enough for any.
    ///
    /// Redundancy shrinks the group, and itself shrinks only once the group is down to one.
    pub(crate) fn read(&self, extent: Extent, present: &[DatabaseId]) -> Option<Agreement> {
        let (layout, rules) = (&self.layout, self.layout.rules);
        let sparse = extent == Extent::Sparse;
        let reverser = if sparse { rules.read_reverser } else { 0 };
        let room = present.len().checked_sub(rules.answers_needed(1, reverser))?;
        let spare = layout.redundancy.min(room);
        let group = rules.subpacket.min(1 + room - spare);
        let route = sparse.then(|| self.scheme.reread(layout, group)).flatten();
        let route = route.unwrap_or_else(|| self.scheme.whole(layout, group));
        let databases = present[..rules.answers_needed(group, reverser) + spare].to_vec();
        Some(Agreement { databases, group, spare, route })
    }

    /// The cheapest write that excuses every database not `present`, if any does.
    pub(crate) fn write(&self, present: &[DatabaseId]) -> Option<Agreement> {
        let rules = self.layout.rules;
        let room = rules.excusable(1)?.checked_sub(rules.databases - present.len())?;
        let group = rules.subpacket.min(1 + room);
        let databases = present[..rules.databases - rules.excusable(group)?].to_vec();
        Some(Agreement {
            databases,
            group,
            spare: 0,
            route: self.scheme.write(&self.layout, group),
        })
    }

    /// Seats the distinct rows that a user has `wanted`. `None` unless the part is a table.
    pub(crate) fn seat(&self, wanted: &[usize]) -> Option<Seats> {
        Some(Seats::new(self.layout.table?, self.usual_write().buckets(), wanted))
    }

    /// The agreement on a read when every database is present.
    pub(crate) fn usual_read(&self, extent: Extent) -> Agreement {
        self.read(extent, &self.layout.databases()).expect("the rules hold")
    }

    /// The same for a write.
    pub(crate) fn usual_write(&self) -> Agreement {
        self.write(&self.layout.databases()).expect("the rules hold")
    }
}

/// How many databases' shares it takes to rebuild every part.
pub(crate) fn holders_needed(parts: &[StoredPart]) -> usize {
    1 + parts.iter().map(|part| part.layout.rules.degrees.storage).max().unwrap_or(0)
}

/// The most databases that may be absent while every part is read and written.
pub(crate) fn bearable_absences(parts: &[StoredPart]) -> usize {
    parts.iter().map(|part| part.layout.rules.bearable_absences()).min().unwrap_or(0)
}

/// The cost of an access for each parameter, given that of the part at each index.
pub(crate) fn mean_cost(parts: &[StoredPart], cost: impl Fn(usize, &StoredPart) -> f64) -> f64 {
    let layouts = || parts.iter().map(|part| &part.layout);
    let length = layouts().map(|layout| layout.accessed() as f64).sum::<f64>();
    layouts()
        .enumerate()
        .map(|(index, layout)| cost(index, &parts[index]) * (layout.accessed() as f64 / length))
        .sum()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::protocol::schemes::basic::Basic;
    use crate::testing::design;

    fn basic(redundancy: usize) -> StoredPart {
        Design { redundancy, ..design(Basic::default(), 10) }.fit(Part::Submodel, 2, 120).unwrap()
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
