//! What passes between a database and a route.

use serde::{Deserialize, Serialize};

use std::ops::Range;
use std::sync::Arc;

use ndarray::Array2;

use super::target::marks;
use crate::field::{Fq, add, rows, rows_mut, scale};
use crate::ids::SubmodelId;
use crate::protocol::algebra::sharing::Shares;
use crate::protocol::checks::bound::ProvedBound;
use crate::protocol::layout::agreement::Agreement;
use crate::protocol::layout::geometry::Layout;

/// What a database is told of the places of an access, within whatever its pointer marks.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Scope {
    #[default]
    Whole,
    /// Shares that mark the submodel only at the picked offsets.
    Selected(Shares),
    /// Disguised subpackets, ascending.
    Listed(Arc<[usize]>),
    /// Shares that mark one block of each segment.
    Blocks(Shares),
}

/// Where one user reads or writes.
#[derive(Clone, Copy)]
pub(crate) struct Request<'a> {
    /// Empty if the agreement has no use for it.
    pub pointer: &'a [Fq],
    pub scope: &'a Scope,
}

/// One user's write.
#[derive(Clone, Copy)]
pub(crate) struct Addition<'a> {
    pub request: Request<'a>,
    /// U.
    pub symbols: &'a [Fq],
}

/// The requests that one database serves together, with a public factor for each point.
pub(crate) struct Batch<'a> {
    pub agreement: &'a Agreement,
    pub requests: &'a [Request<'a>],
    /// 1 / (f - alpha) in a read; the null shaper in a write, or a Lagrange weight in a piece.
    pub factors: &'a [Fq],
    /// How many points share a row of the matrix that is read or added to.
    pub coding: usize,
    /// That of the writes, whose values are then in its units.
    pub bound: Option<&'a ProvedBound>,
}

/// Traffic, transcripts and the audit go by these, so each must decide on every case.
impl Scope {
    pub(crate) fn selectors(&self) -> &[Fq] {
        match self {
            Self::Selected(selectors) | Self::Blocks(selectors) => selectors,
            Self::Whole | Self::Listed(_) => &[],
        }
    }

    /// The same as [`Scope::positions`], to keep.
    pub(crate) fn listed(&self) -> Arc<[usize]> {
        match self {
            Self::Listed(positions) => positions.clone(),
            Self::Whole | Self::Selected(_) | Self::Blocks(_) => Arc::default(),
        }
    }

    pub(crate) fn positions(&self) -> &[usize] {
        match self {
            Self::Listed(positions) => positions,
            Self::Whole | Self::Selected(_) | Self::Blocks(_) => &[],
        }
    }
}

/// The symbols of an access that have the same points, as a database knows them.
pub(crate) struct Carrier {
    /// Those of its first group. Where offsets are selected, all of the long subpacket's.
    pub places: Vec<usize>,
    pub symbols: usize,
    /// After so many symbols, a symbol's places are `stride` further on. Only positions have several to a stride.
    pub symbols_in_stride: usize,
    pub stride: usize,
    /// How many of the places are selected, if each has a selector. Those travel in this order.
    pub picks: Option<usize>,
}

impl Carrier {
    /// At all of its places, selected or not.
    pub(crate) fn values(&self) -> usize {
        self.places.len() * self.symbols
    }

    /// For each value, by place and symbol: its stored place, or one that a database cannot tell from that.
    pub(crate) fn stand_ins(&self) -> impl Iterator<Item = usize> {
        let strides = || {
            (0..).flat_map(|stride| {
                std::iter::repeat_n(stride * self.stride, self.symbols_in_stride)
            })
        };
        self.places
            .iter()
            .flat_map(move |place| strides().take(self.symbols).map(move |ahead| place + ahead))
    }
}

impl Batch<'_> {
    /// What one unit of a write is worth in this copy.
    pub(super) fn unit(&self, copy: SubmodelId) -> Fq {
        self.bound.map_or(Fq::ONE, |bound| bound.unit(copy))
    }

    /// A row for each user: its query at each of `places`, times that point's factor and that copy's unit.
    ///
    /// The query is the pointer, or else the selectors from number `first_selector` on.
    pub(super) fn coefficients(
        &self,
        layout: &Layout,
        places: Range<usize>,
        first_selector: Option<usize>,
    ) -> Array2<Fq> {
        let submodels = layout.submodels;
        let mut coefficients = Array2::default((self.requests.len(), places.len() * submodels));
        let units = Vec::from_iter((0..submodels).map(|copy| self.unit(SubmodelId(copy))));
        let factors = places.clone().map(|place| self.factors[place % layout.period]);
        let weights =
            Vec::from_iter(factors.flat_map(|factor| units.iter().map(move |&unit| factor * unit)));
        for (request, row) in self.requests.iter().zip(rows_mut(coefficients.view_mut())) {
            for (offset, place) in places.clone().enumerate() {
                let point = place % layout.period;
                let cells = &mut row[offset * submodels..][..submodels];
                let query = match first_selector {
                    Some(first) => &request.scope.selectors()[(first + offset) * submodels..],
                    None if layout.hides_index() => &request.pointer[point * submodels..],
                    None => &marks(layout, Some(SubmodelId(request.pointer[0].value() as usize))),
                };
                cells.iter_mut().zip(query).for_each(|(cell, &mark)| *cell = mark);
            }
            scale(row, &weights);
        }
        coefficients
    }

    /// The rows of the matrix that hold these `points` of a period.
    pub(super) fn rows(&self, layout: &Layout, points: &Range<usize>) -> Range<usize> {
        points.start / self.coding * layout.submodels
            ..points.end.div_ceil(self.coding) * layout.submodels
    }

    /// From `coefficients` for `points`, to those for their [`rows`](Self::rows).
    pub(super) fn fold(
        &self,
        layout: &Layout,
        points: Range<usize>,
        coefficients: Array2<Fq>,
    ) -> Array2<Fq> {
        if self.coding == 1 {
            return coefficients;
        }
        let all = self.rows(layout, &points);
        let mut folded = Array2::default((coefficients.nrows(), all.len()));
        for (sums, terms) in rows_mut(folded.view_mut()).into_iter().zip(rows(coefficients.view()))
        {
            for (point, terms) in points.clone().zip(terms.chunks(layout.submodels)) {
                let own = self.rows(layout, &(point..point + 1));
                add(&mut sums[own.start - all.start..own.end - all.start], terms);
            }
        }
        folded
    }
}
