//! A user's work between its read and its write: train, average, sparsify, encode.

use std::collections::BTreeMap;
use std::sync::Arc;

use rand::RngExt;

use super::memory::UserState;
use crate::dp::round_within;
use crate::emulation::observer::truth::TrainingOutcome;
use crate::emulation::setup::Setup;
use crate::error::{Cause, Error, Result};
use crate::field::{Fq, vectorised};
use crate::ids::{Round, SubmodelId, UserId};
use crate::part::Part;
use crate::protocol::{Choice, Delta, StoredOrder, StoredPart, Target, fixed_point};
use crate::streams::{Purpose, Randomness, StreamKey};
use crate::trainer::{BoxError, Tensors, Trainer, Turn, User, wanted_rows};

/// One user's own secrets for one turn. Through it the trainer can be asked about no other user.
pub(crate) struct Learner {
    pub user: UserId,
    pub submodel: SubmodelId,
    pub round: Round,
    /// As the federation lists it.
    listing: User,
    pub randomness: Randomness,
    /// For each part, once it has chosen them.
    pub targets: Vec<Target>,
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
        (user, listing, round): (UserId, User, Round),
        randomness: Randomness,
        trainer: Arc<dyn Trainer>,
        first_local: Arc<[f32]>,
    ) -> Self {
        Self {
            user,
            submodel: listing.submodel(),
            round,
            listing,
            randomness,
            targets: Vec::new(),
            trainer,
            first_local,
        }
    }

    /// Finds its target in each part. A retry keeps them.
    pub(crate) fn aim(&mut self, setup: &Setup) -> Result<()> {
        let target = |part: &StoredPart| {
            let Some(table) = part.route.table() else {
                return Ok(Target::Copy(part.layout.part.copy_for(self.submodel)));
            };
            let wanted = wanted_rows(self.trainer.as_ref(), &self.turn(setup), &setup.tensors);
            Ok(table.seat(&wanted.map_err(|error| self.blame(error))?))
        };
        if self.targets.is_empty() {
            self.targets = setup.parts.iter().map(target).collect::<Result<_>>()?;
        }
        Ok(())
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
        let own: Vec<_> = self.targets.iter().map(Target::order).collect();
        let orders =
            own.iter().zip(&setup.orders).map(|(own, usual)| own.as_ref().unwrap_or(usual));
        let orders: Vec<_> = orders.collect();
        let starts =
            Vec::from_iter(orders.iter().zip(copies).map(|(order, copy)| order.restore(copy)));
        let mut tensors = self.starting_point(setup, &starts, state);
        let trained = self.trainer.train(&self.turn(setup), &mut tensors);
        let loss = trained.map_err(|error| self.blame(error))?;
        if loss.is_none() && self.listing.examples() == 0 {
            return Ok(self.zeros(setup, &orders, TrainingOutcome::NoExamples));
        }

        let mut trained = tensors.split();
        let local = trained.remove(&Part::Local);
        let updates = setup.layouts().zip(&orders).zip(&starts).map(|((layout, order), start)| {
            let divisor = setup.divisor(layout.part, self.listing);
            Some(order.store(share_of_change(trained.remove(&layout.part)?, start, divisor)?))
        });
        let is_finite = loss.is_none_or(f64::is_finite)
            && local.iter().flatten().all(|value| value.is_finite());
        let Some(mut wanted) = updates.collect::<Option<Vec<_>>>().filter(|_| is_finite) else {
            return Ok(self.zeros(setup, &orders, TrainingOutcome::NotFinite));
        };
        state.local = local.map(Arc::from);

        let deltas = self.encode(setup, &orders, &mut wanted);
        let parts = setup.parts.iter().zip(&wanted).zip(&deltas);
        let distortions = parts.map(|((part, update), sent)| distortion(part, update, sent, setup));
        let outcome = TrainingOutcome::Learnt {
            loss,
            largest: wanted.iter().map(|update| largest(update)).fold(0.0, f32::max),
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
                let divisor = setup.divisor(layout.part, self.listing);
                let residual = setup.orders[index].restore(residual);
                values
                    .iter_mut()
                    .zip(&*residual)
                    .for_each(|(value, unsent)| *value += unsent * divisor);
            }
            parts.insert(layout.part, values);
        }
        Tensors::join(&setup.tensors, parts)
    }

    fn turn(&self, setup: &Setup) -> Turn {
        let Self { user, submodel, round, .. } = *self;
        let stream = self.randomness.stream(Purpose::Batches.key().round(round).user(user));
        let slots = setup.table().map_or(0, |table| table.shape.capacity);
        let rows = self
            .targets
            .iter()
            .find_map(Target::seats)
            .map_or_else(Vec::new, |seats| seats.rows.clone());
        Turn { rows, ..Turn::new(user, submodel, round, slots, stream) }
    }

    fn blame(&self, source: BoxError) -> Error {
        let task = format!("for user {} in round {}", self.user, self.round);
        Cause::Trainer { task, source }.into()
    }

    /// Sparsifies and rounds. Under differential privacy it also scales `updates` down to the bound.
    fn encode(
        &self,
        setup: &Setup,
        orders: &[&StoredOrder],
        updates: &mut [Vec<f32>],
    ) -> Vec<Delta> {
        let own = |key: StreamKey| key.round(self.round).user(self.user);
        let choices = setup.parts.iter().zip(&*updates).map(|(part, update)| {
            let key = own(part.layout.key(Purpose::WriteSelection));
            Choice::new(part, part.route.pick_for_write(update, &self.randomness, key))
        });
        let choices = Vec::from_iter(choices);
        let sent = Vec::from_iter(
            choices.iter().zip(&*updates).map(|(choice, update)| choice.keep(update)),
        );
        let mut stream = self.randomness.stream(own(Purpose::Rounding.key())).open();
        let mut round = |scale: f32| {
            let parts =
                sent.iter().zip(orders).map(|(values, order)| match setup.rounds_unbiased {
                    false => fixed_point::encode_all(values, setup.clip),
                    true => {
                        // In the model's order, so that every scheme rounds each parameter alike.
                        let mut dithers = vec![0; order.length()];
                        stream.fill(&mut dithers[..]);
                        fixed_point::encode_dithered(
                            values,
                            scale,
                            setup.clip,
                            &order.store(dithers),
                        )
                    }
                });
            Vec::from_iter(parts)
        };
        let values = match setup.privacy {
            None => round(1.0),
            Some(privacy) => {
                let divisors = Vec::from_iter(
                    setup.layouts().map(|layout| setup.divisor(layout.part, self.listing)),
                );
                let (values, scale) = round_within(privacy.bound, &sent, &divisors, round);
                updates
                    .iter_mut()
                    .for_each(|update| update.iter_mut().for_each(|value| *value *= scale));
                values
            }
        };
        values.into_iter().zip(choices).map(|(values, choice)| Delta { values, choice }).collect()
    }

    fn zeros(&self, setup: &Setup, orders: &[&StoredOrder], outcome: TrainingOutcome) -> Draft {
        let mut zeros = Vec::from_iter(orders.iter().map(|order| vec![0.0; order.padded_length()]));
        Draft { deltas: self.encode(setup, orders, &mut zeros), outcome, wanted: None }
    }
}

/// The change over `divisor`, unless any of it is not finite.
fn share_of_change(mut trained: Vec<f32>, start: &[Fq], divisor: f32) -> Option<Vec<f32>> {
    let share = divisor.recip();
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

/// The largest magnitude. Finite ones are ordered like their bits, which vectorises.
fn largest(values: &[f32]) -> f32 {
    let bits = || values.iter().fold(0, |most, value| value.abs().to_bits().max(most));
    f32::from_bits(vectorised(bits))
}

/// The fraction of `update` that is not `sent`, under a scheme that has a budget for it.
fn distortion(part: &StoredPart, update: &[f32], sent: &Delta, setup: &Setup) -> f64 {
    let counts = |&&value: &&f32| fixed_point::encode(value, setup.clip) != Fq::ZERO;
    let lost = |_| {
        update.iter().filter(counts).count()
            - sent.choice.keep(update).iter().filter(counts).count()
    };
    part.route.distortion_budgets().map_or(0, lost) as f64 / part.layout.length as f64
}

impl Draft {
    /// Leaves in the residuals whatever did not reach the model, and gives back the deltas.
    /// What clipping cut off is not kept: it would only pile up. Nor is anything of a table.
    pub(crate) fn conclude(
        self,
        setup: &Setup,
        committed: bool,
        state: &mut UserState,
    ) -> Vec<Delta> {
        let updates = self.wanted.filter(|_| setup.error_feedback).into_iter().flatten();
        let parts = updates.zip(&self.deltas).zip(&mut state.parts).zip(&*setup.parts);
        for (((mut update, delta), kept), _) in parts.filter(|(_, part)| part.route.keeps_places())
        {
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
