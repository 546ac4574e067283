//! The public terms of one access: which databases serve it, and in what groups.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::{Shape, Sparsity, Sweep, Thinning};
use crate::ids::DatabaseId;

/// What the user and the databases agree on before a read or a write. It holds no secret.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Plan {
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
    Sweeps(Vec<Sweep>),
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

impl Plan {
    /// The cheapest read from the `present` databases, if they are enough for any.
    ///
    /// Redundancy shrinks the group, and itself shrinks only once the group is down to one.
    pub(crate) fn read(shape: &Shape, extent: Extent, present: &[DatabaseId]) -> Option<Self> {
        let sparse = extent == Extent::Sparse && shape.rereads_sparsely();
        let reverser = if sparse { shape.rules.read_reverser } else { 0 };
        let room = present.len().checked_sub(shape.rules.answers_needed(1, reverser))?;
        let spare = shape.redundancy.min(room);
        let group = shape.rules.subpacket.min(1 + room - spare);
        let route = match shape.sparsity {
            Sparsity::TopR(_) if sparse => Route::Positions,
            Sparsity::Random { read, .. } if sparse => thinned(shape, read, group),
            // The padding of top-r may be shuffled in among the parameters.
            Sparsity::TopR(_) => Route::Sweeps(vec![Sweep::dense(0..shape.padded_length(), group)]),
            _ => Route::Sweeps(vec![Sweep::dense(0..shape.length, group)]),
        };
        let databases = present[..shape.rules.answers_needed(group, reverser) + spare].to_vec();
        Some(Self { databases, group, spare, route })
    }

    /// The cheapest write that excuses every database not `present`, if any does.
    pub(crate) fn write(shape: &Shape, present: &[DatabaseId]) -> Option<Self> {
        let rules = shape.rules;
        let room = rules.excusable(1)?.checked_sub(rules.databases - present.len())?;
        let group = rules.subpacket.min(1 + room);
        let route = match shape.sparsity {
            Sparsity::Dense => Route::Sweeps(vec![Sweep::dense(0..shape.length, group)]),
            Sparsity::TopR(_) => Route::Positions,
            Sparsity::Random { write, .. } => thinned(shape, write, group),
        };
        let databases = present[..rules.databases - rules.excusable(group)?].to_vec();
        Some(Self { databases, group, spare: 0, route })
    }

    pub(crate) fn sweeps(&self) -> &[Sweep] {
        match &self.route {
            Route::Sweeps(sweeps) => sweeps,
            Route::Positions => &[],
        }
    }

    /// The groups into which l values fall.
    pub(crate) fn parts(&self, shape: &Shape) -> impl Iterator<Item = Range<usize>> + use<> {
        parts(shape, self.group)
    }

    /// Whether any part of the access is dense or by position, and so needs the pointer.
    pub(crate) fn uses_pointer(&self) -> bool {
        self.route == Route::Positions || self.sweeps().iter().any(|sweep| sweep.picks.is_none())
    }

    /// The symbols of the queries for hidden selections, at each database.
    pub(crate) fn selector_symbols(&self, shape: &Shape) -> u128 {
        let hidden = self.sweeps().iter().filter(|sweep| sweep.picks.is_some());
        let rows: usize = hidden.map(|sweep| sweep.classes(shape).len() * sweep.width).sum();
        rows as u128 * shape.submodels as u128
    }

    /// The symbols of an answer or an update at each database, if it lists this many `positions`.
    pub(crate) fn value_symbols(&self, shape: &Shape, positions: usize) -> usize {
        match &self.route {
            Route::Sweeps(sweeps) => sweeps.iter().map(|sweep| sweep.groups).sum(),
            Route::Positions => self.parts(shape).count() * positions,
        }
    }
}

fn parts(shape: &Shape, group: usize) -> impl Iterator<Item = Range<usize>> + use<> {
    let values = shape.rules.subpacket;
    (0..values).step_by(group).map(move |start| start..values.min(start + group))
}

/// A selection that does not fit one group takes several sweeps over the same long subpackets.
fn thinned(shape: &Shape, thinning: Thinning, group: usize) -> Route {
    let hidden = parts(shape, group).map(|picks| Sweep::hidden(thinning, picks));
    let dense = Sweep::dense(thinning.end()..shape.length, group);
    Route::Sweeps(hidden.chain([dense]).filter(|sweep| sweep.groups > 0).collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::protocol::{Design, Scheme};
    use crate::testing::design;

    fn basic(redundancy: usize) -> Shape {
        let design = Design { redundancy, ..design(Scheme::Basic { noise: None }, 10) };
        Shape::new(&design, 2, 120).unwrap()
    }

    #[test]
    fn groups_shrink_with_each_absence_until_none_fits() {
        let shape = basic(0);
        let groups = |absent: usize| {
            let present = &shape.databases()[absent..];
            let plans = [Plan::read(&shape, Extent::Whole, present), Plan::write(&shape, present)];
            plans.map(|plan| plan.map(|plan| (plan.group, plan.databases.len())))
        };
        for absent in 0..=3 {
            assert_eq!(groups(absent), [Some((4 - absent, 10 - absent)); 2]);
        }
        assert_eq!(groups(4), [None, None]);
    }

    #[test]
    fn redundancy_costs_group_size_and_gives_way_last() {
        let shape = basic(2);
        let read = |absent: usize| {
            let plan = Plan::read(&shape, Extent::Whole, &shape.databases()[absent..]).unwrap();
            (plan.group, plan.spare)
        };
        assert_eq!([0, 1, 2, 3].map(read), [(2, 2), (1, 2), (1, 1), (1, 0)]);
    }
}
