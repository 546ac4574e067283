//! What is public and fixed for a whole run.

use std::sync::Arc;

use crate::ids::{DatabaseId, SubmodelId};
use crate::part::Part;
use crate::protocol::{Layout, Positions, StoredOrder, StoredPart, TableShape};
use crate::scenario::Settings;
use crate::trainer::{Federation, TensorSpec};

/// Every role may read this. It has no seed, no example and no user's submodel.
pub(crate) struct Setup {
    /// Those that databases hold. Messages list their items in this order.
    pub parts: Arc<[StoredPart]>,
    /// For each of them.
    pub orders: Vec<StoredOrder>,
    pub tensors: Arc<Vec<TensorSpec>>,
    /// The users of each submodel.
    pub head_counts: Vec<usize>,
    pub users: usize,
    pub per_round: usize,
    pub clip: f32,
    pub error_feedback: bool,
}

impl Setup {
    pub(super) fn new(
        settings: &Settings,
        federation: &Federation,
        parts: Vec<StoredPart>,
        per_round: usize,
    ) -> Self {
        Self {
            orders: parts
                .iter()
                .map(|part| StoredOrder::new(&part.layout, &settings.seed))
                .collect(),
            parts: parts.into(),
            tensors: federation.tensors.clone(),
            head_counts: federation.head_counts(),
            users: federation.users.len(),
            per_round,
            clip: settings.clip,
            error_feedback: settings.error_feedback,
        }
    }

    pub(crate) fn layouts(&self) -> impl Iterator<Item = &Layout> + Clone {
        self.parts.iter().map(|part| &part.layout)
    }

    /// The part that stands for the run where only one can: `submodel`, if the model has it.
    pub(crate) fn main_part(&self) -> &StoredPart {
        self.parts.iter().find(|part| part.layout.part == Part::Submodel).unwrap_or(&self.parts[0])
    }

    pub(crate) fn table(&self) -> Option<(&StoredPart, TableShape)> {
        self.parts.iter().find_map(|part| Some((part, part.layout.table?)))
    }

    pub(crate) fn databases(&self) -> Vec<DatabaseId> {
        self.parts[0].layout.databases()
    }

    /// Whether any part hides its positions in this way.
    pub(crate) fn disguises(&self, positions: Positions) -> bool {
        self.layouts().any(|layout| layout.segments_with(positions).is_some())
    }

    /// The most stored parameters that one user trains.
    pub(crate) fn length(&self) -> usize {
        self.layouts().map(Layout::accessed).sum()
    }

    /// How many users write a copy of `part` in a round, given that one of `submodel` does.
    ///
    /// Databases must not learn the true number, so they cannot average. Each user divides its own
    /// update by this instead, from public head counts.
    pub(super) fn expected_writers(&self, part: Part, submodel: SubmodelId) -> f32 {
        let peers = if part == Part::Submodel { self.head_counts[submodel.0] } else { self.users };
        expected_writers(self.per_round, peers, self.users)
    }
}

fn expected_writers(per_round: usize, peers: usize, users: usize) -> f32 {
    let others = (peers - 1) as f64 / (users - 1).max(1) as f64;
    (1.0 + (per_round - 1) as f64 * others) as f32
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn expected_writers_run_from_one_to_the_whole_cohort() {
        assert_eq!(expected_writers(1, 1, 1), 1.0);
        assert_eq!(expected_writers(32, 1, 200), 1.0);
        assert_eq!(expected_writers(32, 200, 200), 32.0);
        assert_eq!(expected_writers(11, 21, 101), 3.0);
    }
}
