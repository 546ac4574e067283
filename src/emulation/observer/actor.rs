//! Stands outside the protocol and checks it. Nothing flows from here back to a role.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use actix::{Context, Handler};
use crossbeam_channel::Sender;

use super::ledger::Ledger;
use super::overlap::Writers;
use super::truth::{Attestation, Confidence, Findings, ReadTruth, StoredModel, WriteTruth};
use crate::emulation::results::feed::{Change, Signal};
use crate::emulation::run::prepared::Run;
use crate::error::{Cause, Result};
use crate::field::add;
use crate::ids::{PartId, Round, UserId};
use crate::protocol::Stores;
use crate::trainer::{Scores, Snapshot, Trainer};

pub(crate) struct Observer {
    ledger: Ledger,
    trainer: Arc<dyn Trainer>,
    holders_needed: usize,
    /// Where the truth about each write goes, if it is wanted.
    secrets: Option<Sender<Signal>>,
    findings: Findings,
    /// The part whose lone updates are counted. Noise leaves none.
    watched: Option<PartId>,
    writers: Writers,
    misled: BTreeSet<UserId>,
    /// This round's, by attempt and summed over the dealers.
    noise: BTreeMap<u32, StoredModel>,
}

impl Observer {
    pub(crate) fn new(run: &Run, ledger: Ledger, secrets: Option<Sender<Signal>>) -> Self {
        Self {
            ledger,
            trainer: run.trainer.clone(),
            holders_needed: run.setup.parts.holders_needed(),
            secrets,
            findings: Findings::default(),
            watched: run.setup.privacy.is_none().then(|| run.setup.parts.main_id()),
            writers: Writers::default(),
            misled: BTreeSet::new(),
            noise: BTreeMap::new(),
        }
    }

    fn check_read(&mut self, read: &ReadTruth) {
        let findings = &mut self.findings;
        match self.ledger.check_read(read) {
            Some(stale) => findings.read_distortion = findings.read_distortion.max(stale),
            None => drop(self.misled.insert(read.user)),
        }
        for seats in read.parts.iter().filter_map(|part| part.target.seats()) {
            findings.wanted += seats.wanted as u64;
            findings.seated += seats.rows.len() as u64;
        }
    }

    fn note_write(&mut self, write: WriteTruth) {
        if write.committed {
            self.ledger.note(&write);
            self.findings.writers.insert(write.user, write.read_round);
            if let Some(part) = self.watched {
                self.writers.note(&write.targets[part], &write.deltas[part]);
            }
        }
        if let Some(secrets) = &self.secrets {
            secrets.send(Signal::Secret(write)).ok();
        }
    }

    fn note_noise(&mut self, attempt: u32, noise: StoredModel) {
        let Some(sums) = self.noise.get_mut(&attempt) else {
            self.noise.insert(attempt, noise);
            return;
        };
        for (sum, more) in sums.iter_mut().flatten().zip(noise.iter().flatten()) {
            add(sum, more);
        }
    }
}

impl Handler<Confidence> for Observer {
    type Result = ();

    fn handle(&mut self, confidence: Confidence, _: &mut Context<Self>) {
        match confidence {
            Confidence::Read(read) => self.check_read(&read),
            Confidence::Drafted(write, outcome) => {
                self.findings.outcomes.insert(write.user, outcome);
            }
            Confidence::Wrote(write) => self.note_write(write),
            Confidence::Noise(attempt, noise) => self.note_noise(attempt, noise),
        }
    }
}

impl Observer {
    /// Enters in the ledger the round's deltas, and the noise of the `attempt` that was committed.
    pub(crate) fn close_round(
        &mut self,
        Round(round): Round,
        attempt: Option<u32>,
    ) -> Result<Findings> {
        if let Some(user) = self.misled.first() {
            return Cause::WrongRead { round, user: user.number() }.into();
        }
        let noise = attempt.and_then(|attempt| self.noise.remove(&attempt));
        if let Some(noise) = &noise {
            self.ledger.note_whole(noise);
        }
        self.noise.clear();
        if let Some(secrets) = &self.secrets {
            let writers = self.findings.writers.keys().copied().collect();
            let change =
                Change { round: Round(round), writers, values: self.ledger.change(), noise };
            secrets.send(Signal::Change(change)).ok();
        }
        let overflow = attempt.and_then(|_| self.ledger.optimise());
        self.findings.overlap = std::mem::take(&mut self.writers).overlap();
        self.findings.wrapped = self.ledger.close_round().or(overflow);
        Ok(std::mem::take(&mut self.findings))
    }

    /// The model that these `databases` hold, provided that it is the ledger.
    pub(crate) fn verify(
        &mut self,
        Round(round): Round,
        databases: &[Stores],
    ) -> Result<StoredModel> {
        let (left, needed) = (databases.len(), self.holders_needed);
        if left < needed {
            return Cause::StorageLost { round, left, needed }.into();
        }
        Ok(self.ledger.verify(databases).map_err(|symptom| Cause::Mismatch { round, symptom })?)
    }

    pub(crate) fn evaluate(&self, model: &Snapshot) -> Result<Scores> {
        let task = match model.round {
            0 => "to score the first model".to_owned(),
            round => format!("to score round {round}"),
        };
        Ok(self.trainer.evaluate(model).map_err(|source| Cause::Trainer { task, source })?)
    }

    /// The run is over: the ledger, and what the observer can say for it.
    pub(crate) fn reveal(&mut self) -> (StoredModel, Attestation) {
        let attestation =
            Attestation { sha256: self.ledger.sha256(), is_verified: self.ledger.is_verified };
        (std::mem::take(&mut self.ledger.model), attestation)
    }
}
