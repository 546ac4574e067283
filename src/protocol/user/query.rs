//! Queries: shares of a 1 at the wanted submodel and 0 at the others.

use crate::field::Fq;
use crate::ids::Access;
use crate::ids::SubmodelId;
use crate::protocol::algebra::sharing::Dealer;
use crate::protocol::algebra::sharing::Shares;
use crate::protocol::layout::agreement::Agreement;
use crate::protocol::layout::geometry::Layout;
use crate::protocol::routes::stretches::stretch::Selection;
use crate::streams::Entropy;
use crate::streams::Purpose;
use crate::streams::StreamKey;

/// What one database is asked with.
#[derive(Clone, Debug, Default)]
pub(crate) struct Query {
    /// Marks the submodel at every point of the period. A write reuses its read's pointer, so
    /// this is `None` where the database has it already or the agreement has no use for it.
    pub pointer: Option<Shares>,
    /// Mark the submodel only at selected offsets: one for each offset of each hidden class.
    pub selectors: Shares,
}

impl Query {
    pub(crate) fn len(&self) -> usize {
        self.pointer.as_ref().map_or(0, |pointer| pointer.len()) + self.selectors.len()
    }
}

/// The symbols of one database's pointer. Without privacy, it is just the submodel's index, or the
/// number of each row.
pub(crate) fn pointer_symbols(layout: &Layout) -> u128 {
    match layout.table {
        Some(table) => table.slots as u128 * table.bits.max(1) as u128,
        None if layout.hides_index() => layout.period as u128 * layout.submodels as u128,
        None => 1,
    }
}

/// Every database's pointer.
pub(crate) fn share_pointer(
    layout: &Layout,
    submodel: SubmodelId,
    access: Access,
    entropy: &dyn Entropy,
) -> Vec<Shares> {
    if !layout.hides_index() {
        return vec![Shares(vec![Fq::new(submodel.0 as u64)])];
    }
    let key = layout.key(Purpose::PointerMask).access(access);
    let mut dealer = Dealer::new(&layout.databases(), layout.rules.degrees.query, entropy, key);
    let marks = marks(layout, Some(submodel));
    for point in layout.points(0..layout.period) {
        dealer.deal_at(point, &marks);
    }
    dealer.finish()
}

/// The selectors of each database in `agreement`.
pub(crate) fn share_selectors(
    layout: &Layout,
    agreement: &Agreement,
    submodel: SubmodelId,
    selection: &Selection,
    entropy: &dyn Entropy,
    key: StreamKey,
) -> Vec<Shares> {
    if agreement.thinned().next().is_none() {
        return vec![Shares::default(); agreement.databases.len()];
    }
    let mut dealer = Dealer::new(&agreement.databases, layout.rules.degrees.query, entropy, key);
    for stretch in agreement.thinned() {
        for class in stretch.classes(layout) {
            let carried = stretch.carried(class, selection);
            for offset in 0..class.width {
                let marked = carried.contains(&offset).then_some(submodel);
                dealer.deal_at(layout.point(class.start + offset), &marks(layout, marked));
            }
        }
    }
    dealer.finish()
}

pub(crate) fn marks(layout: &Layout, marked: Option<SubmodelId>) -> Vec<Fq> {
    (0..layout.submodels).map(|submodel| Fq::from(Some(SubmodelId(submodel)) == marked)).collect()
}
