//! The requests that one database serves together.

use std::borrow::Cow;

use ndarray::Array2;

use super::rows::sums::TableBatch;
use crate::field::Fq;
use crate::ids::SubmodelId;
use crate::protocol::layout::agreement::Agreement;
use crate::protocol::layout::geometry::{Layout, Segments};
use crate::protocol::user::query::{marks, pointer_symbols};

/// One user's share in a batch of reads or writes. What its agreement does not use is empty.
#[derive(Clone, Copy, Default)]
pub(crate) struct Request<'a> {
    pub pointer: &'a [Fq],
    pub selectors: &'a [Fq],
    /// Ascending.
    pub positions: &'a [usize],
    /// The update of a write.
    pub symbols: &'a [Fq],
    /// The coordinator's shares of the shifts of a write.
    pub shifts: &'a [Fq],
    /// For screening a write.
    pub masks: &'a [Fq],
}

impl Request<'_> {
    /// Whether all of a write that is in the clear is as `agreement` has it: its sizes, its positions,
    /// and any index. Nothing else is safe to apply.
    pub(crate) fn fits(&self, layout: &Layout, agreement: &Agreement) -> bool {
        let below =
            |bound: usize| self.pointer.iter().all(|index| (index.value() as usize) < bound);
        let symbols = agreement.value_symbols(layout, layout.positions_written());
        let sizes_fit = match layout.table {
            Some(table) if !layout.hides_index() => {
                below(table.rows) && self.symbols.len() == self.pointer.len() * table.width
            }
            _ => {
                (layout.hides_index() || below(layout.submodels))
                    && self.pointer.len() as u128
                        == u128::from(agreement.uses_pointer()) * pointer_symbols(layout)
                    && self.symbols.len() == symbols
            }
        };
        let fill_quotas = |Segments { size, quota, .. }| {
            let mut segments = self.positions.chunks(quota).zip((0..).step_by(size));
            segments.all(|(own, start)| own[0] >= start && own[own.len() - 1] < start + size)
        };
        sizes_fit
            && self.selectors.len() as u128 == agreement.selector_symbols(layout)
            && self.masks.len() == layout.sketch_symbols()
            && self.positions.len() == layout.positions_written()
            && self.positions.is_sorted_by(|a, b| a < b)
            && layout.segments.is_none_or(fill_quotas)
    }
}

/// One database's view of a batch, with a public factor for each point.
pub(crate) struct Batch<'a> {
    pub layout: &'a Layout,
    pub agreement: &'a Agreement,
    pub requests: &'a [Request<'a>],
    pointers: Vec<Cow<'a, [Fq]>>,
    /// 1 / (f - alpha) in a read; the null shaper in a write.
    factors: Vec<Fq>,
}

impl<'a> Batch<'a> {
    pub(crate) fn new(
        layout: &'a Layout,
        agreement: &'a Agreement,
        requests: &'a [Request<'a>],
        factor: impl Fn(Fq) -> Fq,
    ) -> Self {
        let pointers = requests.iter().map(|request| match request.pointer {
            [index] if !layout.hides_index() && layout.table.is_none() => {
                marks(layout, Some(SubmodelId(index.value() as usize))).into()
            }
            shares => shares.into(),
        });
        let factors = layout.points(0..layout.period).into_iter().map(factor).collect();
        Self { layout, agreement, requests, pointers: pointers.collect(), factors }
    }

    pub(crate) fn of_table(&self) -> TableBatch<'_> {
        TableBatch {
            shape: self.layout.table.expect("only a table has rows"),
            buckets: self.agreement.buckets(),
            group: self.agreement.group,
            factors: &self.factors,
            pointers: self.requests.iter().map(|request| request.pointer).collect(),
        }
    }

    /// A row for each user: its query at each of `places`, times that point's factor.
    ///
    /// The query is the pointer, or else the selectors from number `first_selector` on.
    pub(crate) fn coefficients(
        &self,
        places: std::ops::Range<usize>,
        first_selector: Option<usize>,
    ) -> Array2<Fq> {
        let Layout { submodels, period, .. } = *self.layout;
        let mut coefficients = Vec::with_capacity(self.requests.len() * places.len() * submodels);
        for (request, pointer) in self.requests.iter().zip(&self.pointers) {
            for (offset, point) in places.clone().map(|at| at % period).enumerate() {
                let query = match first_selector {
                    Some(first) => &request.selectors[(first + offset) * submodels..],
                    None => &pointer[point * submodels..],
                };
                coefficients.extend(query[..submodels].iter().map(|&q| q * self.factors[point]));
            }
        }
        let size = (self.requests.len(), places.len() * submodels);
        Array2::from_shape_vec(size, coefficients).expect("every row was filled")
    }
}
