//! The public terms of one access: which databases serve it, and in what groups.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::layout::{Layout, Sparsity, Thinning};
use super::stretch::Stretch;
use crate::ids::DatabaseId;

/// What the user and the databases agree on before a read or a write. It holds no secret.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Agreement {
    /// The databases that answer a read, or that are not excused from a write.
    pub databases: Vec<DatabaseId>,
    /// g: the values that one symbol carries.
    pub group: usize,
    /// Answers beyond those needed.
    pub spare: usize,
    pub route: Route,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Route {
    /// Along the whole submodel.
    Stretches(Vec<Stretch>),
    /// To listed subpackets, whose true places a reverser or a shift hides.
    Positions,
}

/// How much of its submodel a user reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Extent {
    Whole,
    /// As little as the scheme allows a user that holds a copy.
    Sparse,
}

impl Agreement {
    /// The cheapest read from the `present` databases, if they are enough for any.
    ///
    /// Redundancy shrinks the group, and itself shrinks only once the group is down to one.
    pub(crate) fn read(layout: &Layout, extent: Extent, present: &[DatabaseId]) -> Option<Self> {
        let sparse = extent == Extent::Sparse && layout.rereads_sparsely();
        let reverser = if sparse { layout.rules.read_reverser } else { 0 };
        let room = present.len().checked_sub(layout.rules.answers_needed(1, reverser))?;
        let spare = layout.redundancy.min(room);
        let group = layout.rules.subpacket.min(1 + room - spare);
        let route = match layout.sparsity {
            Sparsity::TopR(_) if sparse => Route::Positions,
            Sparsity::Random { read, .. } if sparse => thinned(layout, read, group),
            // The padding of top-r may be shuffled in among the parameters.
            Sparsity::TopR(_) => {
                Route::Stretches(vec![Stretch::dense(0..layout.padded_length(), group)])
            }
            _ => Route::Stretches(vec![Stretch::dense(0..layout.length, group)]),
        };
        let databases = present[..layout.rules.answers_needed(group, reverser) + spare].to_vec();
        Some(Self { databases, group, spare, route })
    }

    /// The cheapest write that excuses every database not `present`, if any does.
    pub(crate) fn write(layout: &Layout, present: &[DatabaseId]) -> Option<Self> {
        let rules = layout.rules;
        let room = rules.excusable(1)?.checked_sub(rules.databases - present.len())?;
        let group = rules.subpacket.min(1 + room);
        let route = match layout.sparsity {
            Sparsity::Dense => Route::Stretches(vec![Stretch::dense(0..layout.length, group)]),
            Sparsity::TopR(_) => Route::Positions,
            Sparsity::Random { write, .. } => thinned(layout, write, group),
        };
        let databases = present[..rules.databases - rules.excusable(group)?].to_vec();
        Some(Self { databases, group, spare: 0, route })
    }

    pub(crate) fn stretches(&self) -> &[Stretch] {
        match &self.route {
            Route::Stretches(stretches) => stretches,
            Route::Positions => &[],
        }
    }

    /// The groups into which l values fall.
    pub(crate) fn groups(&self, layout: &Layout) -> impl Iterator<Item = Range<usize>> + use<> {
        groups(layout, self.group)
    }

    /// Whether any part of the access is dense or by position, and so needs the pointer.
    pub(crate) fn uses_pointer(&self) -> bool {
        self.route == Route::Positions
            || self.stretches().iter().any(|stretch| stretch.picks.is_none())
    }

    /// The symbols of the queries for hidden selections, at each database.
    pub(crate) fn selector_symbols(&self, layout: &Layout) -> u128 {
        let hidden = self.stretches().iter().filter(|stretch| stretch.picks.is_some());
        let rows: usize = hidden.map(|stretch| stretch.classes(layout).len() * stretch.width).sum();
        rows as u128 * layout.submodels as u128
    }

    /// The symbols of an answer or an update at each database, if it lists this many `positions`.
    pub(crate) fn value_symbols(&self, layout: &Layout, positions: usize) -> usize {
        match &self.route {
            Route::Stretches(stretches) => stretches.iter().map(|stretch| stretch.groups).sum(),
            Route::Positions => self.groups(layout).count() * positions,
        }
    }
}

fn groups(layout: &Layout, group: usize) -> impl Iterator<Item = Range<usize>> + use<> {
    let values = layout.rules.subpacket;
    (0..values).step_by(group).map(move |start| start..values.min(start + group))
}

/// A selection that does not fit one group takes several stretches over the same long subpackets.
fn thinned(layout: &Layout, thinning: Thinning, group: usize) -> Route {
    let hidden = groups(layout, group).map(|picks| Stretch::hidden(thinning, picks));
    let dense = Stretch::dense(thinning.end()..layout.length, group);
    Route::Stretches(hidden.chain([dense]).filter(|stretch| stretch.groups > 0).collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::protocol::{Design, Scheme};
    use crate::testing::design;

    fn basic(redundancy: usize) -> Layout {
        let design = Design { redundancy, ..design(Scheme::Basic { noise: None }, 10) };
        Layout::new(&design, 2, 120).unwrap()
    }

    #[test]
    fn groups_shrink_with_each_absence_until_none_fits() {
        let layout = basic(0);
        let groups = |absent: usize| {
            let present = &layout.databases()[absent..];
            let agreements = [
                Agreement::read(&layout, Extent::Whole, present),
                Agreement::write(&layout, present),
            ];
            agreements.map(|agreement| {
                agreement.map(|agreement| (agreement.group, agreement.databases.len()))
            })
        };
        for absent in 0..=3 {
            assert_eq!(groups(absent), [Some((4 - absent, 10 - absent)); 2]);
        }
        assert_eq!(groups(4), [None, None]);
    }

    #[test]
    fn redundancy_costs_group_size_and_gives_way_last() {
        let layout = basic(2);
        let read = |absent: usize| {
            let agreement =
                Agreement::read(&layout, Extent::Whole, &layout.databases()[absent..]).unwrap();
            (agreement.group, agreement.spare)
        };
        assert_eq!([0, 1, 2, 3].map(read), [(2, 2), (1, 2), (1, 1), (1, 0)]);
    }
}
