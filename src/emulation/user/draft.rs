//! From a user's update to the field elements that it will share: sparsified, bounded and rounded.

use std::borrow::Cow;
use std::sync::Arc;

use rand::RngExt;
use rand::rngs::ChaCha8Rng;

use super::learner::Learner;
use super::memory::Kept;
use super::part_turn::{Aim, PartTurn};
use super::training::Fetched;
use crate::dp::{round_within, sum_of_squares};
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

/// Without `updates` it drafts zeros, so that a user with nothing to say looks like any other.
pub(super) fn draft(
    learner: &Learner,
    parts: Vec<PartTurn<Fetched>>,
    updates: Option<Vec<Vec<f32>>>,
) -> Vec<PartTurn<Drafted>> {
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

    let (symbols, scale) = round(learner, &parts);
    let drafted = parts.into_iter().zip(symbols).map(|(part, values)| {
        part.then(|_, Chosen { pointer, mut update, choice }| {
            if scale != 1.0 {
                update.iter_mut().for_each(|value| *value *= scale);
            }
            let delta = Arc::new(Delta { values, choice });
            Drafted { pointer, delta, update: has_learnt.then_some(update) }
        })
    });
    drafted.collect()
}

/// What goes of one part, with zeros elsewhere.
struct Outgoing<'a> {
    aim: &'a Aim,
    values: Cow<'a, [f32]>,
    symbols: Vec<Fq>,
}

/// The symbols of each part, and the factor that brought them all within any bound.
fn round(learner: &Learner, parts: &[PartTurn<Chosen>]) -> (Vec<Vec<Fq>>, f32) {
    let mut outgoing: Vec<_> = parts.iter().map(Outgoing::new).collect();
    let mut dithers = learner.randomness.stream(learner.own(Purpose::Rounding.key())).open();
    let scale = match learner.limits.bound {
        None => {
            outgoing.iter_mut().for_each(|part| part.round(learner, 1.0, &mut dithers));
            1.0
        }
        Some(bound) => {
            let squares: f64 = outgoing.iter().map(Outgoing::squares).sum();
            round_within(bound, squares.sqrt(), |scale| {
                outgoing.iter_mut().for_each(|part| part.round(learner, scale, &mut dithers));
                outgoing.iter().map(Outgoing::rounded_squares).sum::<f64>().sqrt()
            })
        }
    };
    (outgoing.into_iter().map(|part| part.symbols).collect(), scale)
}

impl<'a> Outgoing<'a> {
    fn new(PartTurn { aim, step, .. }: &'a PartTurn<Chosen>) -> Self {
        Self { aim, values: step.choice.keep(&step.update), symbols: Vec::new() }
    }

    fn round(&mut self, learner: &Learner, scale: f32, stream: &mut ChaCha8Rng) {
        let clip = learner.limits.clip;
        if !learner.setup.rounds_unbiased {
            self.symbols = fixed_point::encode_all(&self.values, clip);
            return;
        }
        // In the model's order, so that every scheme rounds each parameter alike.
        let mut dithers = vec![0; self.aim.order().length()];
        stream.fill(&mut dithers[..]);
        let dithers = self.aim.order().store(dithers);
        self.symbols = fixed_point::encode_dithered(&self.values, scale, clip, &dithers);
    }

    /// A bound is on the user's own change, and not on its part of the average.
    fn squares(&self) -> f64 {
        sum_of_squares(&self.values, f64::from) * f64::from(self.aim.divisor).powi(2)
    }

    fn rounded_squares(&self) -> f64 {
        let real = |symbol: Fq| f64::from(symbol.signed()) * f64::from(fixed_point::STEP);
        sum_of_squares(&self.symbols, real) * f64::from(self.aim.divisor).powi(2)
    }
}

impl PartTurn<Drafted> {
    /// The largest magnitude in its update. Finite ones are ordered like their bits, which vectorises.
    pub(super) fn largest(&self) -> f32 {
        let values = self.step.update.as_deref().unwrap_or_default();
        let bits = || values.iter().fold(0, |most, value| value.abs().to_bits().max(most));
        f32::from_bits(vectorised(bits))
    }

    /// The fraction of its update that is not sent, under a scheme that has a budget for it.
    pub(super) fn distortion(&self, clip: f32) -> f64 {
        let part = self.aim.part();
        let (Some(update), Some(_)) = (&self.step.update, part.route.distortion_budgets()) else {
            return 0.0;
        };
        let count = |values: &[f32]| {
            values.iter().filter(|&&value| fixed_point::encode(value, clip) != Fq::ZERO).count()
        };
        let lost = count(update) - count(&self.step.delta.choice.keep(update));
        lost as f64 / part.layout.length as f64
    }

    /// Leaves in the residual whatever did not reach the model. What clipping cut off is not kept: it
    /// would only pile up. Nor is anything of a table.
    pub(super) fn with_residual(self, committed: bool) -> Kept {
        let Drafted { delta, update, .. } = self.step;
        let (Some(mut update), true) = (update, self.aim.part().route.keeps_places()) else {
            return self.kept;
        };
        let residual = match &delta.choice.places {
            _ if !committed => Some(update),
            None => None,
            Some(sent) => {
                sent.iter().for_each(|&at| update[at] = 0.0);
                Some(update)
            }
        };
        Kept { residual, ..self.kept }
    }
}
