//! A user's access to the trainer.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::emulation::setup::{Limits, Setup};
use crate::error::{Cause, Error, Result};
use crate::ids::{Access, Round, UserId};
use crate::part::Part;
use crate::protocol::{Seats, StoredPart, Target};
use crate::streams::{Purpose, Randomness, StreamKey};
use crate::trainer::{BoxError, Tensors, Trainer, Turn, User, wanted_rows};

/// One user's own secrets for one turn. Through it the trainer can be asked about no other user.
pub(crate) struct Learner {
    pub setup: Arc<Setup>,
    pub user: UserId,
    pub round: Round,
    /// As the federation lists it.
    pub listing: User,
    pub randomness: Randomness,
    pub trainer: Arc<dyn Trainer>,
    pub limits: Limits,
    /// The local tensors of a user that has never trained.
    pub first_local: Arc<[f32]>,
}

impl Learner {
    /// What it is after in `part`.
    pub(super) fn target(&self, part: &StoredPart) -> Result<Target> {
        let Some(table) = part.route.table() else {
            return Ok(Target::Copy(part.layout.part.copy_for(self.listing.submodel())));
        };
        let wanted = wanted_rows(self.trainer.as_ref(), &self.turn(None), &self.setup.tensors);
        Ok(table.seat(&wanted.map_err(|error| self.blame(error))?))
    }

    /// Trains `values`, which has every part in the model's order and in its stored units, and returns the loss.
    pub(super) fn train(
        &self,
        values: &mut BTreeMap<Part, Vec<f32>>,
        seats: Option<&Seats>,
    ) -> Result<Option<f64>> {
        let units = &self.setup.units;
        values.iter_mut().for_each(|(&part, values)| units.to_real(part, values));
        let mut tensors = Tensors::join(&self.setup.tensors, std::mem::take(values));
        let loss = self.trainer.train(&self.turn(seats), &mut tensors);
        let loss = loss.map_err(|error| self.blame(error))?;
        *values = tensors.split();
        values.iter_mut().for_each(|(&part, values)| units.to_stored(part, values));
        Ok(loss)
    }

    /// Names this turn's own stream.
    pub(super) fn own(&self, key: StreamKey) -> StreamKey {
        key.round(self.round).user(self.user)
    }

    pub(super) fn access(&self, attempt: u32) -> Access {
        Access { round: self.round, attempt, user: self.user }
    }

    fn turn(&self, seats: Option<&Seats>) -> Turn {
        let stream = self.randomness.stream(self.own(Purpose::Batches.key()));
        let slots = self.setup.table().map_or(0, |table| table.shape.capacity);
        let rows = seats.map_or_else(Vec::new, |seats| seats.rows.clone());
        Turn { rows, ..Turn::new(self.user, self.listing.submodel(), self.round, slots, stream) }
    }

    fn blame(&self, source: BoxError) -> Error {
        let task = format!("for user {} in round {}", self.user, self.round);
        Cause::Trainer { task, source }.into()
    }
}
