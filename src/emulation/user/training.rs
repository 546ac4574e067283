//! From the copies that a user has read to its update. That is the user's own change: it becomes a part of the
//! average only as it is rounded.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::learner::Learner;
use super::part_turn::PartTurn;
use crate::emulation::observer::truth::TrainingOutcome;
use crate::error::Result;
use crate::field::{Fq, vectorised};
use crate::part::Part;
use crate::protocol::{Pointer, fixed_point};

/// A part that has been read.
pub(crate) struct Fetched {
    /// In stored order.
    pub(super) copy: Arc<Vec<Fq>>,
    pub(super) pointer: Pointer,
}

/// What a user has to say after training.
pub(super) enum Lesson {
    Learnt {
        loss: Option<f64>,
        /// Of each stored part, in stored order and with its residual.
        updates: Vec<Vec<f32>>,
        local: Option<Vec<f32>>,
        is_clipped: bool,
    },
    Nothing(TrainingOutcome),
}

/// An error is the trainer's.
pub(super) fn train(
    learner: &Learner,
    parts: &[PartTurn<Fetched>],
    local: &[f32],
) -> Result<Lesson> {
    let copies: Vec<_> =
        parts.iter().map(|part| (part, part.aim.order().restore(&part.step.copy))).collect();
    let mut values = BTreeMap::from([(Part::Local, local.to_vec())]);
    for (part, copy) in &copies {
        values.insert(part.aim.part().layout.part, starting_point(part, copy));
    }
    let seats = parts.iter().find_map(|part| part.aim.target.seats());
    let loss = learner.train(&mut values, seats.map(Arc::as_ref))?;
    if loss.is_none() && learner.listing.examples() == 0 {
        return Ok(Lesson::Nothing(TrainingOutcome::NoExamples));
    }

    let local = values.remove(&Part::Local);
    let is_finite =
        loss.is_none_or(f64::is_finite) && local.iter().flatten().all(|value| value.is_finite());
    let mut is_clipped = false;
    let updates = copies.iter().map(|(PartTurn { aim, .. }, copy)| {
        let part = aim.part().layout.part;
        let mut update = change(values.remove(&part)?, copy)?;
        is_clipped |=
            learner.setup.units.clip(part, &mut update, learner.limits.clip * aim.divisor);
        Some(aim.order().store(update))
    });
    let updates = updates.collect();
    Ok(match updates {
        Some(updates) if is_finite => Lesson::Learnt { loss, updates, local, is_clipped },
        _ => Lesson::Nothing(TrainingOutcome::NotFinite),
    })
}

/// Where its residual would have put the user. From the bare `copy` it would make the same correction
/// in every round, until all of them were sent at once and overshot.
fn starting_point(part: &PartTurn<Fetched>, copy: &[Fq]) -> Vec<f32> {
    let mut values = fixed_point::decode_all(copy);
    if let Some(residual) = &part.kept.residual {
        for (value, unsent) in values.iter_mut().zip(&*part.aim.order().restore(residual)) {
            *value += unsent;
        }
    }
    values
}

/// `None` if any of it is not finite.
fn change(mut trained: Vec<f32>, start: &[Fq]) -> Option<Vec<f32>> {
    let is_finite = vectorised(
        #[inline(always)]
        || {
            let mut is_finite = true;
            for (value, &before) in trained.iter_mut().zip(start) {
                *value -= fixed_point::decode(before);
                is_finite &= value.is_finite();
            }
            is_finite
        },
    );
    is_finite.then_some(trained)
}
