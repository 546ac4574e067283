//! Queries: shares of a 1 at the wanted submodel and 0 at the others.

use super::sharing::Dealer;
use super::{Plan, Selection, Shape, Shares};
use crate::field::Fq;
use crate::ids::{Access, SubmodelId};
use crate::streams::{Entropy, Purpose, StreamKey};

/// What one database is asked with.
#[derive(Clone, Debug, Default)]
pub(crate) struct Query {
    /// Marks the submodel at every point of the period. A write reuses its read's pointer, so
    /// this is `None` where the database has it already or the plan has no use for it.
    pub pointer: Option<Shares>,
    /// Mark the submodel only at selected offsets: one for each offset of each hidden class.
    pub selectors: Shares,
}

impl Query {
    pub(crate) fn len(&self) -> usize {
        self.pointer.as_ref().map_or(0, |pointer| pointer.len()) + self.selectors.len()
    }
}

/// The symbols of one database's pointer. Without privacy, it is just the submodel's index.
pub(crate) fn pointer_symbols(shape: &Shape) -> u128 {
    if shape.is_private() { shape.period as u128 * shape.submodels as u128 } else { 1 }
}

/// Every database's pointer.
pub(super) fn share_pointer(
    shape: &Shape,
    submodel: SubmodelId,
    access: Access,
    entropy: &dyn Entropy,
) -> Vec<Shares> {
    if !shape.is_private() {
        return vec![Shares(vec![Fq::new(submodel.0 as u64)])];
    }
    let key = Purpose::PointerNoise.key().access(access);
    let mut dealer = Dealer::new(&shape.databases(), shape.rules.degrees.query, entropy, key);
    let marks = marks(shape, Some(submodel));
    for point in shape.points(0..shape.period) {
        dealer.deal_at(point, &marks);
    }
    dealer.finish()
}

/// The selectors of each database in `plan`.
pub(super) fn share_selectors(
    shape: &Shape,
    plan: &Plan,
    submodel: SubmodelId,
    selection: &Selection,
    entropy: &dyn Entropy,
    key: StreamKey,
) -> Vec<Shares> {
    let mut dealer = Dealer::new(&plan.databases, shape.rules.degrees.query, entropy, key);
    for sweep in plan.sweeps().iter().filter(|sweep| sweep.picks.is_some()) {
        for class in sweep.classes(shape) {
            let carried = sweep.carried(class, selection);
            for offset in 0..class.width {
                let marked = carried.contains(&offset).then_some(submodel);
                dealer.deal_at(shape.point(class.start + offset), &marks(shape, marked));
            }
        }
    }
    dealer.finish()
}

pub(super) fn marks(shape: &Shape, marked: Option<SubmodelId>) -> Vec<Fq> {
    (0..shape.submodels).map(|submodel| Fq::from(Some(SubmodelId(submodel)) == marked)).collect()
}
