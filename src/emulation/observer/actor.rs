//! Stands outside the protocol and checks it. Nothing flows from here back to a role.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use actix::{Actor, Context, Handler, Message, MessageResult};
use crossbeam_channel::Sender;

use super::ledger::{Ledger, StoredModel};
use super::truth::{Findings, ReadTruth, WriteTruth};
use crate::emulation::results::feed::{Change, Signal};
use crate::emulation::run::prepared::Run;
use crate::error::{Cause, Result};
use crate::field::add;
use crate::ids::{Round, UserId};
use crate::protocol::{Stores, holders_needed};
use crate::trainer::{Scores, Snapshot, Trainer};

pub(crate) struct Observer {
    ledger: Ledger,
    trainer: Arc<dyn Trainer>,
    holders_needed: usize,
    rate: &'static str,
    /// Where the truth about each write goes, if it is wanted.
    secrets: Option<Sender<Signal>>,
    findings: Findings,
    misled: BTreeSet<UserId>,
    /// This round's, by attempt and summed over the dealers.
    noise: BTreeMap<u32, StoredModel>,
    /// Those whose write has been committed in this round.
    writers: BTreeSet<UserId>,
}

/// What a user tells the observer, and nobody else.
#[derive(Message)]
#[rtype("()")]
pub(crate) enum UserReport {
    Read(ReadTruth),
    Wrote(WriteTruth),
}

/// What a dealer tells the observer, and nobody else.
#[derive(Message)]
#[rtype("()")]
pub(crate) struct NoiseDrawn {
    pub attempt: u32,
    pub noise: StoredModel,
}

/// Enters in the ledger the round's deltas, and the noise of the attempt that was committed.
#[derive(Message)]
#[rtype("Result<Findings>")]
pub(crate) struct CloseRound(pub Round, pub Option<u32>);

/// The model that these databases hold, provided that it is the ledger.
#[derive(Message)]
#[rtype("Result<StoredModel>")]
pub(crate) struct Verify(pub Round, pub Vec<Stores>);

/// The trainer's scores of the model after this round.
#[derive(Message)]
#[rtype("Result<Scores>")]
pub(crate) struct Evaluate(pub Round, pub Snapshot);

/// The run is over: the ledger, and its hash.
#[derive(Message)]
#[rtype("(StoredModel, String)")]
pub(crate) struct Reveal;

impl Observer {
    pub(crate) fn new(run: &Run, model: StoredModel, signals: &Sender<Signal>) -> Self {
        Self {
            ledger: Ledger::new(run.setup.clone(), model),
            trainer: run.trainer.clone(),
            holders_needed: holders_needed(&run.setup.parts),
            rate: run.settings.learning_rate_name(),
            secrets: (!run.controls.taps.databases.is_empty()).then(|| signals.clone()),
            findings: Findings::default(),
            misled: BTreeSet::new(),
            noise: BTreeMap::new(),
            writers: BTreeSet::new(),
        }
    }
}

impl Actor for Observer {
    type Context = Context<Self>;
}

impl Handler<UserReport> for Observer {
    type Result = ();

    fn handle(&mut self, report: UserReport, _: &mut Context<Self>) {
        match report {
            UserReport::Read(read) => {
                match self.ledger.check_read(&read) {
                    Some(stale) => {
                        self.findings.read_distortion = self.findings.read_distortion.max(stale)
                    }
                    None => drop(self.misled.insert(read.user)),
                }
                self.findings.outcomes.insert(read.user, read.outcome);
                for seats in read.parts.iter().filter_map(|part| part.target.seats()) {
                    self.findings.wanted += seats.wanted as u64;
                    self.findings.seated += seats.rows.len() as u64;
                }
            }
            UserReport::Wrote(write) => {
                if write.committed {
                    self.ledger.note(&write);
                    self.writers.insert(write.user);
                    let spoiler = write.is_malformed.then_some(write.user);
                    self.findings.spoiler = self.findings.spoiler.into_iter().chain(spoiler).min();
                }
                if let Some(secrets) = &self.secrets {
                    secrets.send(Signal::Secret(write)).ok();
                }
            }
        }
    }
}

impl Handler<NoiseDrawn> for Observer {
    type Result = ();

    fn handle(&mut self, NoiseDrawn { attempt, noise }: NoiseDrawn, _: &mut Context<Self>) {
        match self.noise.get_mut(&attempt) {
            Some(sums) => sums
                .iter_mut()
                .flatten()
                .zip(noise.iter().flatten())
                .for_each(|(sum, more)| add(sum, more)),
            None => drop(self.noise.insert(attempt, noise)),
        }
    }
}

impl Handler<CloseRound> for Observer {
    type Result = Result<Findings>;

    fn handle(
        &mut self,
        CloseRound(Round(round), attempt): CloseRound,
        _: &mut Context<Self>,
    ) -> Self::Result {
        if let Some(user) = self.misled.first() {
            return Cause::WrongRead { round, user: user.number() }.into();
        }
        if let Some(noise) = attempt.and_then(|attempt| self.noise.get(&attempt)) {
            self.ledger.note_noise(noise);
        }
        self.noise.clear();
        let writers = std::mem::take(&mut self.writers).into_iter().collect();
        if let Some(secrets) = &self.secrets {
            let change = Change { round: Round(round), writers, values: self.ledger.change() };
            secrets.send(Signal::Change(change)).ok();
        }
        self.ledger.close_round().map_err(|place| Cause::Wrapped {
            round,
            place,
            rate: self.rate,
        })?;
        Ok(std::mem::take(&mut self.findings))
    }
}

impl Handler<Verify> for Observer {
    type Result = Result<StoredModel>;

    fn handle(
        &mut self,
        Verify(Round(round), databases): Verify,
        _: &mut Context<Self>,
    ) -> Self::Result {
        let (left, needed) = (databases.len(), self.holders_needed);
        if left < needed {
            return Cause::StorageLost { round, left, needed }.into();
        }
        Ok(self.ledger.verify(&databases).map_err(|symptom| Cause::Mismatch { round, symptom })?)
    }
}

impl Handler<Evaluate> for Observer {
    type Result = Result<Scores>;

    fn handle(&mut self, Evaluate(round, model): Evaluate, _: &mut Context<Self>) -> Self::Result {
        let task = match round {
            Round::SETUP => "to score the first model".to_owned(),
            _ => format!("to score round {round}"),
        };
        Ok(self.trainer.evaluate(&model).map_err(|source| Cause::Trainer { task, source })?)
    }
}

impl Handler<Reveal> for Observer {
    type Result = MessageResult<Reveal>;

    fn handle(&mut self, _: Reveal, _: &mut Context<Self>) -> Self::Result {
        let hash = self.ledger.sha256();
        MessageResult((std::mem::take(&mut self.ledger.model), hash))
    }
}
