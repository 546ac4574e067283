//! From a user's update to the field elements that it will share: sparsified, bounded and rounded.

use std::sync::Arc;

use super::learner::Learner;
use super::memory::Kept;
use super::part_turn::{Aim, PartTurn};
use super::rounding::{Outgoing, round};
use super::training::Fetched;
use crate::field::{Fq, vectorised};
use crate::protocol::{Choice, Delta, Pointer, fixed_point};
use crate::streams::Purpose;

/// A part whose update is ready to be shared.
pub(crate) struct Drafted {
    pub(super) pointer: Pointer,
    pub(super) delta: Arc<Delta>,
    /// Before it was sparsified. `None` if there were only zeros to send.
    update: Option<Vec<f32>>,
}

/// A part whose places have been chosen, and whose values are yet to be rounded.
struct Chosen {
    pointer: Pointer,
    update: Vec<f32>,
    choice: Choice,
}

/// Without `updates` it drafts zeros, so that a user with nothing to say looks like any other. It also
/// gives the factor that brought them within the user's bound.
pub(super) fn draft(
    learner: &Learner,
    parts: Vec<PartTurn<Fetched>>,
    updates: Option<Vec<Vec<f32>>>,
) -> (Vec<PartTurn<Drafted>>, f32) {
    let has_learnt = updates.is_some();
    let mut updates = updates.into_iter().flatten();
    let mut choose = |aim: &Aim, Fetched { pointer, .. }| {
        let update = updates.next().unwrap_or_else(|| vec![0.0; aim.order().padded_length()]);
        let part = aim.part();
        let key = learner.own(part.layout.key(Purpose::WriteSelection));
        let picks = part.route.pick_for_write(&update, &learner.randomness, key);
        Chosen { pointer, update, choice: Choice::new(part, picks) }
    };
    let parts: Vec<_> = parts.into_iter().map(|part| part.then(&mut choose)).collect();

    let outgoing = parts
        .iter()
        .map(|PartTurn { aim, step, .. }| Outgoing::new(aim, step.choice.keep(&step.update)));
    let (symbols, scale) = round(learner, outgoing.collect());
    let drafted = parts.into_iter().zip(symbols).map(|(part, values)| {
        part.then(|_, Chosen { pointer, mut update, choice }| {
            if scale != 1.0 {
                update.iter_mut().for_each(|value| *value *= scale);
            }
            let delta = Arc::new(Delta { values, choice });
            Drafted { pointer, delta, update: has_learnt.then_some(update) }
        })
    });
    (drafted.collect(), scale)
}

impl PartTurn<Drafted> {
    /// The largest magnitude in its part of the average. Finite ones are ordered like their bits, which vectorises.
    pub(super) fn largest(&self) -> f32 {
        let values = self.step.update.as_deref().unwrap_or_default();
        let bits = || values.iter().fold(0, |most, value| value.abs().to_bits().max(most));
        f32::from_bits(vectorised(bits)) / self.aim.divisor
    }

    /// The fraction of its update that is not sent, under a scheme that has a budget for it.
    pub(super) fn distortion(&self) -> f64 {
        let part = self.aim.part();
        let (Some(update), Some(_)) = (&self.step.update, part.profile.distortion_budgets) else {
            return 0.0;
        };
        let counts = |value: &&f32| {
            fixed_point::encode(**value / self.aim.divisor, fixed_point::LIMIT) != Fq::ZERO
        };
        let count = |values: &[f32]| values.iter().filter(counts).count();
        let lost = count(update) - count(&self.step.delta.choice.keep(update));
        lost as f64 / part.layout.length as f64
    }

    /// Leaves in the residual whatever the databases did not take. What clipping cut off is not kept: it
    /// would only pile up. Nor is anything of a table.
    pub(super) fn with_residual(self, is_taken: bool) -> Kept {
        let Drafted { delta, update, .. } = self.step;
        let (Some(mut update), true) = (update, self.aim.part().profile.keeps_places) else {
            return self.kept;
        };
        let residual = match &delta.choice.places {
            _ if !is_taken => Some(update),
            None => None,
            Some(sent) => {
                sent.iter().for_each(|&at| update[at] = 0.0);
                Some(update)
            }
        };
        Kept { residual, ..self.kept }
    }
}
