//! A few users' first turns, taken before a run. They show how large its updates will be.

use std::collections::BTreeMap;

use super::federation::Federation;
use super::initial::first_tensors;
use super::seam::{BoxError, Trainer, Turn, wanted_rows};
use super::tensors::Tensors;
use crate::error::{Cause, Result};
use crate::ids::{Round, SubmodelId, UserId};
use crate::part::Part;
use crate::streams::{Purpose, Seed};

const USERS_TRIED: usize = 15;

/// For each tensor, one figure. A statistic has one for each of its values.
pub(crate) type Extents = Vec<Vec<f64>>;

pub(crate) struct Trial {
    /// The largest magnitudes of the first values.
    pub first: Extents,
    /// The largest changes in any one turn.
    pub moves: Extents,
    /// Of each turn: the sums of its squared changes.
    squares: Vec<Extents>,
    /// Of each turn: a signed sum of its changes, which tells apart those of one length.
    pub directions: Vec<f64>,
}

impl Trial {
    /// For users whose data must not shape the run. It has only the first values.
    pub(crate) fn of_nobody(
        trainer: &dyn Trainer,
        federation: &Federation,
        seed: Seed,
    ) -> Result<Self> {
        Ok(Self::before_any_turn(&first_tensors(trainer, federation, SubmodelId(0), seed)?))
    }

    /// It leaves the trainer with the state that it had, as far as that can be saved.
    pub(crate) fn of_users(
        trainer: &dyn Trainer,
        federation: &Federation,
        slots: usize,
        seed: Seed,
    ) -> Result<Self> {
        let blame = |task: String| move |source| Cause::Trainer { task, source };
        let first = first_tensors(trainer, federation, SubmodelId(0), seed)?;
        let mut trial = Self::before_any_turn(&first);
        let first = first.split();
        let saved = trainer.save().map_err(blame("to save its state".to_owned()))?;

        let honest = federation.users.iter().enumerate();
        let honest = honest.filter(|(_, user)| user.examples() > 0 && !user.is_hostile());
        for (index, user) in honest.take(USERS_TRIED) {
            let stream = seed.of_stream(Purpose::Batches.key().user(UserId(index)));
            let turn = Turn::new(UserId(index), user.submodel(), Round(1), slots, stream);
            let task = format!("for user {} in the trial before round 1", UserId(index));
            trial.note(&change_in(turn, trainer, federation, &first).map_err(blame(task))?);
        }
        if let Some(saved) = saved {
            trainer.restore(&saved).map_err(blame("to restore its state".to_owned()))?;
        }
        Ok(trial)
    }

    /// That of each turn that changed anything, in ascending order. Each change counts over its `weight`.
    pub(crate) fn norms(&self, weights: &Extents) -> Vec<f64> {
        let norm = |squares: &Extents| {
            let pairs = squares.iter().flatten().zip(weights.iter().flatten());
            pairs.map(|(squares, weight)| squares / (weight * weight)).sum::<f64>().sqrt()
        };
        let mut norms = Vec::from_iter(self.squares.iter().map(norm).filter(|&norm| norm > 0.0));
        norms.sort_by(f64::total_cmp);
        norms
    }

    fn before_any_turn(first: &Tensors) -> Self {
        Self {
            first: extents(first, |most, value| value.abs().max(most)),
            moves: extents(first, |_, _| 0.0),
            squares: Vec::new(),
            directions: Vec::new(),
        }
    }

    fn note(&mut self, change: &Tensors) {
        // The run will send zeros for it.
        if change.values().iter().any(|value| !value.is_finite()) {
            return;
        }
        let moves = extents(change, |most, value| value.abs().max(most));
        for (most, moved) in self.moves.iter_mut().flatten().zip(moves.into_iter().flatten()) {
            *most = most.max(moved);
        }
        self.squares.push(extents(change, |sum, value| sum + value * value));
        let sign = |at: usize| if at.count_ones().is_multiple_of(2) { 1.0 } else { -1.0 };
        let signed =
            change.values().iter().enumerate().map(|(at, &value)| sign(at) * f64::from(value));
        self.directions.push(signed.sum());
    }
}

/// What `turn` adds to the `first` values of each part.
fn change_in(
    mut turn: Turn,
    trainer: &dyn Trainer,
    federation: &Federation,
    first: &BTreeMap<Part, Vec<f32>>,
) -> Result<Tensors, BoxError> {
    let dense = first.iter().filter(|(part, _)| **part != Part::Rows);
    let mut start = BTreeMap::from_iter(dense.map(|(&part, values)| (part, values.clone())));
    if let Some(([_, width], table)) = federation.table().zip(first.get(&Part::Rows)) {
        turn.rows = wanted_rows(trainer, &turn, &federation.tensors)?;
        turn.rows.truncate(turn.slots);
        let rows = turn.rows.iter().flat_map(|row| &table[row * width..][..width]);
        start.insert(Part::Rows, rows.copied().collect());
    }
    let start = Tensors::join(&federation.tensors, start);
    let mut trained = start.clone();
    trainer.train(&turn, &mut trained)?;
    trained.values_mut().iter_mut().zip(start.values()).for_each(|(new, old)| *new -= old);
    Ok(trained)
}

/// Folds the values of each, from 0. Local tensors are never stored, and stay at 0.
fn extents(tensors: &Tensors, fold: impl Fn(f64, f64) -> f64) -> Extents {
    let of_tensor = tensors.ranges().map(|(spec, range)| {
        let values = tensors.values()[range].iter().map(|&value| f64::from(value));
        match spec.part {
            Part::Local => vec![0.0],
            Part::Shared | Part::Submodel if spec.is_statistic => {
                values.map(|value| fold(0.0, value)).collect()
            }
            _ => vec![values.fold(0.0, &fold)],
        }
    });
    of_tensor.collect()
}
