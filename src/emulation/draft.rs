//! A user's work between its read and its write: train, average, sparsify, encode.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::setup::Setup;
use super::truth::TrainingOutcome;
use super::user_state::UserState;
use crate::error::{Cause, Result};
use crate::field::{Fq, vectorised};
use crate::ids::{Round, SubmodelId, UserId};
use crate::part::Part;
use crate::protocol::{Delta, StoredPart, fixed_point};
use crate::streams::{Purpose, Randomness};
use crate::trainer::{Tensors, Trainer, Turn};

/// One user's own secrets for one turn. Through it the trainer can be asked about no other user.
pub(crate) struct Learner {
    pub user: UserId,
    pub submodel: SubmodelId,
    pub round: Round,
    pub randomness: Randomness,
    trainer: Arc<dyn Trainer>,
    first_local: Arc<[f32]>,
}

/// An update of every stored part that is ready to be shared.
pub(crate) struct Draft {
    pub deltas: Vec<Delta>,
    pub outcome: TrainingOutcome,
    /// The updates with the residuals, before sparsifying. `None` if there were only zeros to send.
    wanted: Option<Vec<Vec<f32>>>,
}

impl Learner {
    pub(crate) fn new(
        (user, submodel, round): (UserId, SubmodelId, Round),
        randomness: Randomness,
        trainer: Arc<dyn Trainer>,
        first_local: Arc<[f32]>,
    ) -> Self {
        Self { user, submodel, round, randomness, trainer, first_local }
    }

    /// Trains from a copy of each stored part, and leaves the new local tensors in `state`.
    ///
    /// A user with nothing to say drafts zeros, so that it looks like any other.
    pub(crate) fn draft(
        &self,
        setup: &Setup,
        copies: &[&[Fq]],
        state: &mut UserState,
    ) -> Result<Draft> {
        let starts = Vec::from_iter(
            setup.orders.iter().zip(copies).map(|(order, copy)| order.restore(copy)),
        );
        let mut tensors = self.starting_point(setup, &starts, state);
        let Some(loss) = self.train(&mut tensors)? else {
            return Ok(self.zeros(setup, TrainingOutcome::NoExamples));
        };

        let mut trained = tensors.split();
        let local = trained.remove(&Part::Local);
        let updates =
            setup.layouts().zip(&setup.orders).zip(&starts).map(|((layout, order), start)| {
                let writers = setup.expected_writers(layout.part, self.submodel);
                Some(order.store(share_of_change(trained.remove(&layout.part)?, start, writers)?))
            });
        let is_finite = loss.is_finite() && local.iter().flatten().all(|value| value.is_finite());
        let Some(wanted) = updates.collect::<Option<Vec<_>>>().filter(|_| is_finite) else {
            return Ok(self.zeros(setup, TrainingOutcome::NotFinite));
        };
        state.local = local.map(Arc::from);

        let parts = || setup.parts.iter().zip(&wanted);
        let deltas =
            Vec::from_iter(parts().map(|(part, update)| self.encode(part, update, setup.clip)));
        let distortions = parts()
            .zip(&deltas)
            .map(|((part, update), sent)| distortion(part, update, sent, setup.clip));
        let is_clipped = |update: &Vec<f32>| {
            update.iter().fold(false, |clipped, value| clipped | (value.abs() > setup.clip))
        };
        let outcome = TrainingOutcome::Learnt {
            loss,
            clipped: wanted.iter().any(is_clipped),
            distortion: distortions.fold(0.0, f64::max),
        };
        Ok(Draft { deltas, outcome, wanted: Some(wanted) })
    }

    /// Where the residuals would have put the user. From the bare copies it would make the same
    /// correction in every round, until all of them were sent at once and overshot.
    fn starting_point(
        &self,
        setup: &Setup,
        starts: &[impl AsRef<[Fq]>],
        state: &UserState,
    ) -> Tensors {
        let local = state.local.as_ref().unwrap_or(&self.first_local);
        let mut parts = BTreeMap::from([(Part::Local, local.to_vec())]);
        for (index, layout) in setup.layouts().enumerate() {
            let mut values = fixed_point::decode_all(starts[index].as_ref());
            if let Some(residual) = &state.parts[index].residual {
                let writers = setup.expected_writers(layout.part, self.submodel);
                let residual = setup.orders[index].restore(residual);
                values
                    .iter_mut()
                    .zip(&*residual)
                    .for_each(|(value, unsent)| *value += unsent * writers);
            }
            parts.insert(layout.part, values);
        }
        Tensors::join(&setup.tensors, parts)
    }

    fn train(&self, tensors: &mut Tensors) -> Result<Option<f64>> {
        let Self { user, submodel, round, .. } = *self;
        let stream = self.randomness.stream(Purpose::Batches.key().round(round).user(user));
        let loss = self.trainer.train(&Turn::new(user, submodel, round, stream), tensors);
        loss.map_err(|source| {
            Cause::Trainer { task: format!("for user {user} in round {round}"), source }.into()
        })
    }

    fn encode(&self, part: &StoredPart, update: &[f32], clip: f32) -> Delta {
        let key = part.layout.key(Purpose::WriteSelection).round(self.round).user(self.user);
        let choice = part.scheme.choose(&part.layout, update, &self.randomness, key);
        let values = match &choice.places {
            None => fixed_point::encode_all(update, clip),
            Some(places) => {
                let mut values = vec![Fq::ZERO; update.len()];
                places.iter().for_each(|&at| values[at] = fixed_point::encode(update[at], clip));
                values
            }
        };
        Delta { values, choice }
    }

    fn zeros(&self, setup: &Setup, outcome: TrainingOutcome) -> Draft {
        let zeros = |part: &StoredPart| {
            self.encode(part, &vec![0.0; part.layout.padded_length()], setup.clip)
        };
        Draft { deltas: setup.parts.iter().map(zeros).collect(), outcome, wanted: None }
    }
}

/// One of so many `writers`' share in their average change, unless any of it is not finite.
fn share_of_change(mut trained: Vec<f32>, start: &[Fq], writers: f32) -> Option<Vec<f32>> {
    let share = writers.recip();
    let is_finite = vectorised(
        #[inline(always)]
        || {
            let mut is_finite = true;
            for (value, &before) in trained.iter_mut().zip(start) {
                *value = (*value - fixed_point::decode(before)) * share;
                is_finite &= value.is_finite();
            }
            is_finite
        },
    );
    is_finite.then_some(trained)
}

/// The fraction of `update` that is not `sent`, under a scheme that has a budget for it.
fn distortion(part: &StoredPart, update: &[f32], sent: &Delta, clip: f32) -> f64 {
    let is_lost = |&(&value, &sent): &(&f32, &Fq)| fixed_point::encode(value, clip) != sent;
    let lost = |_| update.iter().zip(&sent.values).filter(is_lost).count();
    part.scheme.distortion_budgets().map_or(0, lost) as f64 / part.layout.length as f64
}

impl Draft {
    /// Leaves in the residuals whatever did not reach the model, and gives back the deltas.
    /// What clipping cut off is not kept: it would only pile up.
    pub(crate) fn conclude(
        self,
        setup: &Setup,
        committed: bool,
        state: &mut UserState,
    ) -> Vec<Delta> {
        let updates = self.wanted.filter(|_| setup.error_feedback).into_iter().flatten();
        for ((mut update, delta), kept) in updates.zip(&self.deltas).zip(&mut state.parts) {
            kept.residual = match committed {
                false => Some(update),
                true => delta.choice.places.as_ref().map(|sent| {
                    sent.iter().for_each(|&at| update[at] = 0.0);
                    update
                }),
            };
        }
        self.deltas
    }
}
