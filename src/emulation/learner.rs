//! A user's work between its read and its write: train, sparsify, encode.

use std::sync::Arc;

use super::setup::Setup;
use crate::data::Examples;
use crate::field::{Fq, vectorised};
use crate::ids::{Round, SubmodelId, UserId};
use crate::protocol::{Choice, Delta, fixed_point};
use crate::streams::Purpose;

/// What a user keeps from one round to its next, in stored order.
#[derive(Clone, Default)]
pub(crate) struct UserState {
    /// Only where later reads are sparse.
    pub copy: Option<Arc<Vec<Fq>>>,
    /// What it has not yet managed to send.
    pub residual: Option<Vec<f32>>,
}

/// One user in one round.
#[derive(Clone, Copy)]
pub(crate) struct Learner<'a> {
    pub setup: &'a Setup,
    pub user: UserId,
    pub submodel: SubmodelId,
    pub round: Round,
}

/// An update that is ready to be shared.
pub(crate) struct Draft {
    pub delta: Delta,
    pub training: TrainingOutcome,
    /// The update with the residual, before sparsifying. `None` if it gave only zeros to send.
    wanted: Option<Vec<f32>>,
}

/// How training went. Only the observer hears of it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum TrainingOutcome {
    Learnt { loss: f64, clipped: bool, distortion: f64 },
    NoExamples,
    NotFinite,
}

impl Learner<'_> {
    /// A user with nothing to say drafts zeros, so that it looks like any other.
    pub(crate) fn draft(self, examples: &Examples, copy: &[Fq], residual: Option<&[f32]>) -> Draft {
        let layout = &self.setup.layout;
        let (wanted, loss) = match self.train(examples, copy, residual) {
            Ok(trained) => trained,
            Err(training) => {
                let choice = self.choose(&vec![0.0; layout.padded_length()]);
                let delta = Delta { values: vec![Fq::ZERO; layout.padded_length()], choice };
                return Draft { delta, training, wanted: None };
            }
        };

        let clip = self.setup.training.clip;
        let encode = |value: f32| fixed_point::encode(value, clip);
        let choice = self.choose(&wanted);
        let values = match choice.places.clone() {
            None => fixed_point::encode_all(&wanted, clip),
            Some(positions) => {
                let mut values = vec![Fq::ZERO; wanted.len()];
                positions.into_iter().for_each(|at| values[at] = encode(wanted[at]));
                values
            }
        };
        let distorted = match self.setup.part.scheme.distortion_budgets() {
            Some(_) => {
                wanted.iter().zip(&values).filter(|&(&value, &sent)| encode(value) != sent).count()
            }
            _ => 0,
        };
        let training = TrainingOutcome::Learnt {
            loss,
            clipped: wanted.iter().fold(false, |clipped, value| clipped | (value.abs() > clip)),
            distortion: distorted as f64 / layout.length as f64,
        };
        Draft { delta: Delta { values, choice }, training, wanted: Some(wanted) }
    }

    /// This user's part of its submodel's average update, with its residual, and its loss.
    ///
    /// It trains from where the residual would have put it. From the bare copy it would make the
    /// same correction in every round, until all of them were sent at once and overshot.
    fn train(
        self,
        examples: &Examples,
        copy: &[Fq],
        residual: Option<&[f32]>,
    ) -> Result<(Vec<f32>, f64), TrainingOutcome> {
        let Setup { settings, training, order, model, .. } = self.setup;
        let start = order.restore(copy);
        let (mut parameters, writers) =
            (fixed_point::decode_all(&start), self.setup.expected_writers(self.submodel));
        if let Some(residual) = residual {
            parameters
                .iter_mut()
                .zip(&*order.restore(residual))
                .for_each(|(parameter, unsent)| *parameter += unsent * writers);
        }
        let mut stream =
            settings.seed.stream(Purpose::Batches.key().round(self.round).user(self.user));
        let loss = (training.sgd.train(model.as_ref(), &mut parameters, examples, &mut stream))
            .ok_or(TrainingOutcome::NoExamples)?;

        let share = writers.recip();
        let finite = vectorised(
            #[inline(always)]
            || {
                let mut finite = loss.is_finite();
                for (parameter, &before) in parameters.iter_mut().zip(start.iter()) {
                    *parameter = (*parameter - fixed_point::decode(before)) * share;
                    finite &= parameter.is_finite();
                }
                finite
            },
        );
        if finite { Ok((order.store(parameters), loss)) } else { Err(TrainingOutcome::NotFinite) }
    }

    fn choose(self, update: &[f32]) -> Choice {
        let Setup { part, layout, entropy, .. } = self.setup;
        let key = layout.key(Purpose::WriteSelection).round(self.round).user(self.user);
        part.scheme.choose(layout, update, entropy.as_ref(), key)
    }
}

impl Draft {
    /// Leaves in `residual` whatever did not reach the model, and gives back the delta.
    /// What clipping cut off is not kept: it would only pile up.
    pub(crate) fn conclude(
        self,
        setup: &Setup,
        committed: bool,
        residual: &mut Option<Vec<f32>>,
    ) -> Delta {
        if let Some(mut wanted) = self.wanted.filter(|_| setup.training.error_feedback) {
            *residual = match committed {
                false => Some(wanted),
                true => self.delta.choice.places.clone().map(|sent| {
                    sent.into_iter().for_each(|at| wanted[at] = 0.0);
                    wanted
                }),
            };
        }
        self.delta
    }
}
