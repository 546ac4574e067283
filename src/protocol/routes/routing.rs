//! All that is asked of a route.

use std::fmt::Debug;

use super::approach::{Approach, Itinerary, Picks};
use super::batch::{Addition, Batch, Carrier, Request};
use super::positions::disguise::Permutation;
use super::profile::Profile;
use crate::field::Fq;
use crate::protocol::algebra::sharing::Shares;
use crate::protocol::layout::agreement::{Agreement, Phase};
use crate::protocol::layout::geometry::Layout;
use crate::protocol::layout::order::StoredOrder;
use crate::streams::{Entropy, StreamKey};

/// Each default suits a route that marks one submodel with a pointer, and reaches all of it.
pub(crate) trait Routing: Debug + Send + Sync {
    // What is public

    fn layout(&self) -> &Layout;

    /// For a run's log.
    fn describe(&self, variant: &str) -> String;

    fn profile(&self) -> Profile;

    /// Where each parameter is stored. Any draw is public.
    fn stored_order(&self, _entropy: &dyn Entropy) -> StoredOrder {
        StoredOrder::same(self.layout())
    }

    // Sizes and costs of one access, at each database

    fn uses_pointer(&self, _agreement: &Agreement) -> bool {
        true
    }

    /// Of a write, in the order of its symbols.
    fn carriers(&self, agreement: &Agreement) -> Vec<Carrier>;

    /// Among the profile's cells, from 0.
    fn cell_of(&self, place: usize) -> usize {
        place
    }

    fn selector_symbols(&self, _agreement: &Agreement) -> u128 {
        0
    }

    /// Of an update, or of the answer to a read that has `listed` so many positions.
    fn value_symbols(&self, agreement: &Agreement, listed: usize) -> usize;

    /// The paper's C_R or C_W: symbols for each parameter, without queries and padding.
    fn cost(&self, agreement: &Agreement, listed: usize) -> f64;

    /// What one access takes of each of its databases. A server that is told the submodel touches only that.
    fn multiply_adds(&self, agreement: &Agreement, _listed: usize) -> u128 {
        self.layout().multiply_adds(agreement.phase)
    }

    // The coordinator

    /// The lasting secret that all users share, if there is one.
    fn draw_permutation(&self, _entropy: &dyn Entropy) -> Option<Permutation> {
        None
    }

    /// Every database's shares of what undoes it.
    fn share_permutation(&self, _permutation: &Permutation, _entropy: &dyn Entropy) -> Vec<Shares> {
        Vec::new()
    }

    // A user

    /// What a read takes, given the positions that were `listed` for it.
    fn pick_for_read(&self, _approach: &Approach, _listed: &[usize]) -> Picks {
        Picks::All
    }

    /// What a write sends of `update`, which is in stored order. Any draw is from the stream `key`.
    fn pick_for_write(&self, _update: &[f32], _entropy: &dyn Entropy, _key: StreamKey) -> Picks {
        Picks::All
    }

    /// The stored places that are up to date after a read, or sent by a write. `None` if all are.
    fn places(&self, _phase: Phase, _picks: &Picks) -> Option<Vec<usize>> {
        None
    }

    /// How the values of `picks` travel, and what each database is told of them.
    fn chart(&self, approach: &Approach, picks: &Picks) -> Itinerary;

    // A database

    /// Whether all of a write that is in the clear is as `agreement` has it: its sizes, its positions,
    /// and any index. Nothing else is safe to apply.
    fn fits(&self, agreement: &Agreement, addition: &Addition) -> bool {
        self.has_usual_sizes(agreement, addition)
    }

    /// The checks of [`Routing::fits`] that follow from the sizes above.
    fn has_usual_sizes(&self, agreement: &Agreement, addition: &Addition) -> bool {
        let Request { pointer, scope } = addition.request;
        let (layout, profile) = (self.layout(), self.profile());
        let due_pointer = if self.uses_pointer(agreement) { profile.pointer_symbols } else { 0 };
        pointer.len() as u128 == due_pointer
            && (layout.hides_index() || all_below(pointer, layout.submodels))
            && scope.selectors().len() as u128 == self.selector_symbols(agreement)
            && scope.positions().len() == profile.listing.written
            && addition.symbols.len() == self.value_symbols(agreement, 0)
    }

    /// For each request, the sum of S * Q times the batch's factors.
    fn answer(&self, batch: &Batch, model: &[Fq], reverser: &[Fq]) -> Vec<Shares>;

    /// Adds each U * Q, times the batch's factors, to `matrix`.
    fn apply(&self, batch: &Batch, additions: &[Addition], matrix: &mut [Fq], reverser: &[Fq]);
}

/// Whether `indices`, which are in the clear, are all below `bound`.
pub(super) fn all_below(indices: &[Fq], bound: usize) -> bool {
    indices.iter().all(|index| (index.value() as usize) < bound)
}
