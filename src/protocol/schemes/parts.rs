//! A design as it has been fitted to a whole model.

use std::ops::{Deref, DerefMut};
use std::sync::Arc;

use super::design::Design;
use super::stored_part::StoredPart;
use crate::ids::{DatabaseId, PartId, by_part};
use crate::part::Part;
use crate::protocol::layout::agreement::{Agreements, Extent};
use crate::protocol::layout::geometry::Screening;

/// What holds for a whole run, and each part that databases hold. Messages list their items in that order.
#[derive(Clone, Debug)]
pub(crate) struct Parts {
    pub design: Design,
    each: Arc<[StoredPart]>,
}

impl Parts {
    pub(crate) fn new(design: Design, each: Vec<StoredPart>) -> Self {
        Self { design, each: each.into() }
    }

    /// The part that a summary describes where it has room for one: `submodel`, if the model has it.
    pub(crate) fn main(&self) -> &StoredPart {
        &self[self.main_id()]
    }

    pub(crate) fn main_id(&self) -> PartId {
        PartId(self.iter().position(|part| part.layout.part == Part::Submodel).unwrap_or(0))
    }

    pub(crate) fn databases(&self) -> Vec<DatabaseId> {
        (0..self.design.databases).map(DatabaseId).collect()
    }

    pub(crate) fn is_private(&self) -> bool {
        self.design.scheme.is_private()
    }

    /// In the clear, the server sees for itself whether a write is well formed and short.
    pub(crate) fn is_screened(&self) -> bool {
        self.is_private() && self.design.screen != Screening::Off
    }

    pub(crate) fn is_proved(&self) -> bool {
        self.is_private() && self.design.proves_bound()
    }

    /// The terms of a read of every part, if the `present` databases are enough.
    pub(crate) fn read(&self, extent: Extent, present: &[DatabaseId]) -> Option<Agreements> {
        self.iter().map(|part| part.read(extent, present)).collect::<Option<_>>().map(Arc::new)
    }

    /// The same for a write.
    pub(crate) fn write(&self, present: &[DatabaseId]) -> Option<Agreements> {
        self.iter().map(|part| part.write(present)).collect::<Option<_>>().map(Arc::new)
    }

    /// How many databases' shares it takes to rebuild every part.
    pub(crate) fn holders_needed(&self) -> usize {
        let rules = self.iter().map(|part| part.layout.rules);
        1 + rules.map(|rules| rules.stored_degree().max(rules.read_reverser)).max().unwrap_or(0)
    }

    /// The most databases that may be absent while every part is read and written.
    pub(crate) fn bearable_absences(&self) -> usize {
        self.least(|part| part.layout.bearable_absences())
    }

    pub(crate) fn least(&self, figure: impl Fn(&StoredPart) -> usize) -> usize {
        self.iter().map(figure).min().unwrap_or(0)
    }

    /// The cost of an access for each parameter, given that of each part.
    pub(crate) fn mean_cost(&self, cost: impl Fn(PartId, &StoredPart) -> f64) -> f64 {
        let accessed = |part: &StoredPart| part.profile.accessed as f64;
        let length: f64 = self.iter().map(accessed).sum();
        by_part(self.iter()).map(|(id, part)| cost(id, part) * (accessed(part) / length)).sum()
    }
}

impl Deref for Parts {
    type Target = [StoredPart];

    fn deref(&self) -> &[StoredPart] {
        &self.each
    }
}

impl DerefMut for Parts {
    fn deref_mut(&mut self) -> &mut [StoredPart] {
        Arc::make_mut(&mut self.each)
    }
}
