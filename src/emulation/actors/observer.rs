//! Stands outside the protocol and checks it. Nothing flows from here back to a role.
//!
//! It keeps a plain ledger of the committed deltas, compares every decoded read with it, and
//! scores the model that the databases' shares rebuild.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use actix::{Actor, Context, Handler, Message, MessageResult};
use crossbeam_channel::Sender;

use crate::data::Dataset;
use crate::emulation::events::{Signal, WriteTruth};
use crate::emulation::learner::TrainingOutcome;
use crate::emulation::setup::Setup;
use crate::error::{Cause, Result};
use crate::field::{Fq, same, vectorised};
use crate::ids::{Round, SubmodelId, UserId};
use crate::learning::Score;
use crate::protocol::{Delta, Store, fixed_point, rebuild};

pub(crate) struct Observer {
    setup: Arc<Setup>,
    dataset: Arc<Dataset>,
    /// Where the truth about each write goes, if it is wanted.
    secrets: Option<Sender<Signal>>,
    /// The model as this round began, in stored order.
    ledger: Vec<Vec<Fq>>,
    /// This round's committed deltas, summed as integers so that a wrap shows.
    changes: BTreeMap<SubmodelId, Vec<i64>>,
    findings: Findings,
    misled: BTreeSet<UserId>,
}

/// What a user tells the observer, and nobody else.
pub(crate) enum UserReport {
    Read {
        user: UserId,
        submodel: SubmodelId,
        copy: Arc<Vec<Fq>>,
        /// The stored places just read. `None` if all were.
        fresh: Option<Vec<usize>>,
        training: TrainingOutcome,
    },
    Wrote {
        round: Round,
        user: UserId,
        submodel: SubmodelId,
        delta: Delta,
        committed: bool,
    },
}

impl Message for UserReport {
    type Result = ();
}

/// Enters the round's deltas in the ledger. Given `stores`, it also checks them against it.
pub(crate) struct CloseRound {
    pub round: Round,
    pub stores: Option<Vec<Arc<Store>>>,
    pub score: bool,
}

impl Message for CloseRound {
    type Result = Result<Findings>;
}

/// The ledger in parameter order.
pub(crate) struct Reveal;

impl Message for Reveal {
    type Result = Vec<Vec<Fq>>;
}

/// What one round showed.
#[derive(Default)]
pub(crate) struct Findings {
    pub trainings: BTreeMap<UserId, TrainingOutcome>,
    /// For each read, the fraction of the user's copy that is out of date.
    pub read_distortions: BTreeMap<UserId, f64>,
    /// For each submodel, if the round was scored.
    pub scores: Option<Vec<Score>>,
}

impl Observer {
    pub(crate) fn new(
        setup: Arc<Setup>,
        dataset: Arc<Dataset>,
        ledger: Vec<Vec<Fq>>,
        secrets: Option<Sender<Signal>>,
    ) -> Self {
        let (changes, findings, misled) = Default::default();
        Self { setup, dataset, secrets, ledger, changes, findings, misled }
    }

    fn check_read(
        &mut self,
        user: UserId,
        submodel: SubmodelId,
        copy: &[Fq],
        fresh: Option<&[usize]>,
    ) {
        let (layout, truth) = (&self.setup.layout, &self.ledger[submodel.0]);
        // Without a cap, a read by position must bring the whole copy up to date.
        let uncapped = layout.segments.is_some_and(|segments| segments.read_cap.is_none());
        let (right, stale) = match fresh.filter(|_| !uncapped) {
            None => (same(copy, truth), 0),
            Some(fresh) => (
                fresh.iter().all(|&at| copy[at] == truth[at]),
                copy.iter().zip(truth).filter(|(held, real)| held != real).count(),
            ),
        };
        if !right {
            self.misled.insert(user);
        }
        self.findings.read_distortions.insert(user, stale as f64 / layout.length as f64);
    }

    fn enter_changes(&mut self, round: Round) -> Result<()> {
        for (submodel, changes) in std::mem::take(&mut self.changes) {
            let wrapped = vectorised(
                #[inline(always)]
                || {
                    let mut wrapped = false;
                    for (value, change) in self.ledger[submodel.0].iter_mut().zip(&changes) {
                        let sum = i64::from(value.signed()) + change;
                        wrapped |= sum.abs() > Fq::MAX_SIGNED;
                        *value = Fq::from_signed(sum as i32);
                    }
                    wrapped
                },
            );
            if wrapped {
                return Cause::Wrapped { round: round.0, submodel: submodel.number() }.into();
            }
        }
        Ok(())
    }

    /// The model that `stores` hold, provided that it is the ledger.
    fn verify(&self, round: Round, stores: &[Arc<Store>]) -> Result<Vec<Vec<Fq>>> {
        let layout = &self.setup.layout;
        let (round, needed) = (round.0, layout.rules.degrees.storage + 1);
        if stores.len() < needed {
            return Cause::StorageLost { round, left: stores.len(), needed }.into();
        }
        let mismatch = |symptom: String| Cause::Mismatch { round, symptom };
        let model = rebuild(layout, stores).map_err(|_| {
            mismatch("they do not lie on polynomials of the right degree".to_owned())
        })?;
        match model.iter().zip(&self.ledger).position(|(rebuilt, entered)| rebuilt != entered) {
            Some(index) => mismatch(format!("submodel {} differs", SubmodelId(index))).into(),
            None => Ok(model),
        }
    }

    fn score(&self, model: &[Vec<Fq>]) -> Vec<Score> {
        let scores = model.iter().zip(&self.dataset.tests).map(|(stored, tests)| {
            let parameters = fixed_point::decode_all(&self.setup.order.restore(stored));
            Score::of(self.setup.model.as_ref(), &parameters, tests)
        });
        scores.collect()
    }
}

impl Actor for Observer {
    type Context = Context<Self>;
}

impl Handler<UserReport> for Observer {
    type Result = ();

    fn handle(&mut self, report: UserReport, _: &mut Context<Self>) {
        match report {
            UserReport::Read { user, submodel, copy, fresh, training } => {
                self.check_read(user, submodel, &copy, fresh.as_deref());
                self.findings.trainings.insert(user, training);
            }
            UserReport::Wrote {
                round,
                user,
                submodel,
                delta: Delta { values, choice },
                committed,
            } => {
                if committed {
                    let sums =
                        self.changes.entry(submodel).or_insert_with(|| vec![0; values.len()]);
                    vectorised(
                        #[inline(always)]
                        || {
                            sums.iter_mut()
                                .zip(&values)
                                .for_each(|(sum, value)| *sum += i64::from(value.signed()))
                        },
                    );
                }
                if let Some(secrets) = &self.secrets {
                    let selection = choice.selection.0;
                    let secret =
                        WriteTruth { round, user, submodel, committed, delta: values, selection };
                    secrets.send(Signal::Secret(secret)).ok();
                }
            }
        }
    }
}

impl Handler<CloseRound> for Observer {
    type Result = Result<Findings>;

    fn handle(&mut self, close: CloseRound, _: &mut Context<Self>) -> Self::Result {
        let CloseRound { round, stores, score } = close;
        if let Some(user) = self.misled.first() {
            return Cause::WrongRead { round: round.0, user: user.number() }.into();
        }
        self.enter_changes(round)?;
        if let Some(stores) = stores {
            let model = self.verify(round, &stores)?;
            self.findings.scores = score.then(|| self.score(&model));
        }
        Ok(std::mem::take(&mut self.findings))
    }
}

impl Handler<Reveal> for Observer {
    type Result = MessageResult<Reveal>;

    fn handle(&mut self, _: Reveal, _: &mut Context<Self>) -> Self::Result {
        MessageResult(
            self.ledger.iter().map(|row| self.setup.order.restore(row).into_owned()).collect(),
        )
    }
}
