//! What outlasts a user's turn.

use std::sync::Arc;

use crate::field::Fq;

/// What a user keeps from one turn to its next.
#[derive(Clone, Default)]
pub(crate) struct UserState {
    /// For each stored part.
    pub parts: Vec<Kept>,
    /// `None` until it has trained.
    pub local: Option<Arc<[f32]>>,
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

    pub(crate) fn is_empty(&self) -> bool {
        !self.has_copy()
            && self.local.is_none()
            && self.parts.iter().all(|kept| kept.residual.is_none())
    }
}
