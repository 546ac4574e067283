//! What a user has of one stored part during its turn.

use std::sync::Arc;

use super::learner::Learner;
use super::memory::Kept;
use crate::emulation::setup::Setup;
use crate::error::Result;
use crate::ids::PartId;
use crate::protocol::{StoredOrder, StoredPart, Target};

/// `Step` is what it holds between two steps of the turn.
pub(super) struct PartTurn<Step> {
    pub aim: Aim,
    pub kept: Kept,
    pub step: Step,
}

/// What stays the same through the turn, retries included.
pub(super) struct Aim {
    setup: Arc<Setup>,
    pub id: PartId,
    pub target: Target,
    /// The target's own, where that is not the part's.
    order: Option<StoredOrder>,
    /// What the user divides its change by, to make its part of the average.
    pub divisor: f32,
}

impl Aim {
    pub(super) fn new(learner: &Learner, id: PartId) -> Result<Self> {
        let setup = learner.setup.clone();
        let target = learner.target(&setup.parts[id])?;
        let divisor = setup.divisor(setup.parts[id].layout.part, learner.listing);
        Ok(Self { order: target.order(), setup, id, target, divisor })
    }

    pub(super) fn part(&self) -> &StoredPart {
        &self.setup.parts[self.id]
    }

    /// Between the values that the user trains and the places that it reads and writes.
    pub(super) fn order(&self) -> &StoredOrder {
        self.order.as_ref().unwrap_or(&self.setup.orders[self.id])
    }
}

impl<Step> PartTurn<Step> {
    /// Takes the next step, which consumes this one's secrets.
    pub(super) fn then<Next>(self, step: impl FnOnce(&Aim, Step) -> Next) -> PartTurn<Next> {
        PartTurn { step: step(&self.aim, self.step), aim: self.aim, kept: self.kept }
    }
}
