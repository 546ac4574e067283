//! The public terms of one access: which databases serve it, and in what groups.

use std::ops::Range;
use std::sync::Arc;

use super::geometry::Layout;
use crate::ids::DatabaseId;
use crate::protocol::routes::rows::buckets::Buckets;
use crate::protocol::routes::stretches::stretch::Stretch;

/// What the user and the databases agree on before they read or write a part. It holds no secret.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Agreement {
    /// The databases that answer a read, or that are not excused from a write.
    pub databases: Vec<DatabaseId>,
    /// g: the values that one symbol carries.
    pub group: usize,
    /// Answers beyond those needed.
    pub spare: usize,
    pub route: Route,
}

/// One for each part. Two `Arc`s of one vector are equal at a glance, which those of a slice are not.
pub(crate) type Agreements = Arc<Vec<Agreement>>;

/// How the symbols of an access reach stored places. Schemes are built from these.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Route {
    /// Along the whole submodel.
    Stretches(Vec<Stretch>),
    /// To listed subpackets, whose true places a reverser or a shift hides.
    Positions,
    /// To a row in each slot's bucket or, without buckets, to rows that are named in the clear.
    Rows(Option<Arc<Buckets>>),
}

/// How much of its submodel a user reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Extent {
    Whole,
    /// As little as the scheme allows a user that holds a copy.
    Sparse,
}

/// The public terms of one user's read, over all parts.
#[derive(Clone)]
pub(crate) struct ReadOrder {
    pub extent: Extent,
    pub agreements: Agreements,
    /// For each part, the permuted positions, if its read goes by position.
    pub positions: Arc<[Vec<usize>]>,
}

impl Route {
    pub(crate) fn whole(layout: &Layout, group: usize) -> Self {
        // The padding of segments may be shuffled in among the parameters.
        let end = if layout.segments.is_some() { layout.padded_length() } else { layout.length };
        Self::Stretches(vec![Stretch::dense(0..end, group)])
    }
}

impl Agreement {
    pub(crate) fn buckets(&self) -> Option<&Buckets> {
        if let Route::Rows(buckets) = &self.route { buckets.as_deref() } else { None }
    }

    pub(crate) fn stretches(&self) -> &[Stretch] {
        match &self.route {
            Route::Stretches(stretches) => stretches,
            Route::Positions | Route::Rows(_) => &[],
        }
    }

    /// The stretches that carry only a hidden selection.
    pub(crate) fn thinned(&self) -> impl Iterator<Item = &Stretch> {
        self.stretches().iter().filter(|stretch| stretch.picks.is_some())
    }

    /// The groups into which l values fall.
    pub(crate) fn groups(&self, layout: &Layout) -> impl Iterator<Item = Range<usize>> + use<> {
        groups(layout, self.group)
    }

    /// Whether any of the access is not thinned, and so needs the pointer.
    pub(crate) fn uses_pointer(&self) -> bool {
        !matches!(self.route, Route::Stretches(_))
            || self.thinned().count() < self.stretches().len()
    }

    /// The symbols of the queries for hidden selections, at each database.
    pub(crate) fn selector_symbols(&self, layout: &Layout) -> u128 {
        let offsets = self.thinned().map(|stretch| stretch.classes(layout).len() * stretch.width);
        offsets.sum::<usize>() as u128 * layout.submodels as u128
    }

    /// The symbols of an answer or an update at each database, if it lists this many `positions`.
    pub(crate) fn value_symbols(&self, layout: &Layout, positions: usize) -> usize {
        match &self.route {
            Route::Stretches(stretches) => stretches.iter().map(|stretch| stretch.groups).sum(),
            Route::Positions => self.groups(layout).count() * positions,
            Route::Rows(_) => self.groups(layout).count() * layout.accessed() / layout.period,
        }
    }
}

pub(crate) fn groups(layout: &Layout, group: usize) -> impl Iterator<Item = Range<usize>> + use<> {
    let values = layout.rules.subpacket;
    (0..values).step_by(group).map(move |start| start..values.min(start + group))
}
