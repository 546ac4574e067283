//! What outlasts a user's turn.

use std::sync::Arc;

use super::learner::Learner;
use crate::emulation::observer::truth::WriteTruth;
use crate::field::Fq;
use crate::ids::by_part;
use crate::protocol::Fate;
use crate::protocol::fixed_point;

/// What a user keeps from one turn to its next.
#[derive(Clone, Default)]
pub(crate) struct UserState {
    /// For each stored part.
    pub parts: Vec<Kept>,
    /// `None` until it has trained.
    pub local: Option<Arc<[f32]>>,
    /// Its one write that waits at the databases.
    pub staged: Option<WriteTruth>,
}

/// In stored order.
#[derive(Clone, Default)]
pub(crate) struct Kept {
    /// Only where later reads are sparse.
    pub copy: Option<Arc<Vec<Fq>>>,
    /// What it has not yet managed to send.
    pub residual: Option<Vec<f32>>,
}

impl UserState {
    pub(crate) fn has_copy(&self) -> bool {
        self.parts.iter().any(|kept| kept.copy.is_some())
    }

    /// Hears the `fate` of a write that has waited, and returns the truth about it once it is decided.
    pub(super) fn hear(&mut self, learner: &Learner, fate: Fate) -> Option<WriteTruth> {
        let write = self.staged.take_if(|_| fate != Fate::Waits)?;
        if fate == Fate::Dropped && learner.limits.error_feedback {
            self.take_back(learner, &write);
        }
        Some(write.decided(learner.round, fate, learner.setup.crowd.grain()))
    }

    fn take_back(&mut self, Learner { setup, listing, .. }: &Learner, write: &WriteTruth) {
        for (id, part) in by_part(setup.parts.iter()).filter(|(_, part)| part.profile.keeps_places)
        {
            let (sent, divisor) =
                (&write.deltas[id].values, setup.divisor(part.layout.part, *listing));
            let residual = self.parts[id].residual.get_or_insert_with(|| vec![0.0; sent.len()]);
            for (unsent, &value) in residual.iter_mut().zip(sent) {
                *unsent += fixed_point::decode(value) * divisor;
            }
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        !self.has_copy()
            && self.local.is_none()
            && self.staged.is_none()
            && self.parts.iter().all(|kept| kept.residual.is_none())
    }
}
