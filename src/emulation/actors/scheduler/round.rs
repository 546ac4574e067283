//! One round from roll call to commit.
//!
//! Phases end at barriers. A mailbox is first in, first out, so once every sender has replied to
//! the scheduler, whatever has not arrived never will.

use std::collections::BTreeSet;

use actix::Handler;

use super::{Counts, SchedulerState};
use crate::emulation::actors::database::Database;
use crate::emulation::actors::user::User;
use crate::emulation::messages::{Decision, Settle, Status, WriteName};
use crate::emulation::network::{Envelope, Payload, Peer, Stamp};
use crate::error::Result;
use crate::ids::{DatabaseId, Round, UserId};
use crate::scenario::Step;

/// The most users whose messages are alive at once. A larger cohort goes in several waves, which
/// all read the same version of the model.
pub(crate) const WAVE: usize = 64;

/// How often a user may try to read, and to write, in one round.
pub(super) const ATTEMPTS: u32 = 3;

#[derive(Debug, Default)]
pub(crate) struct Outcome {
    pub counts: Counts,
    pub absent: BTreeSet<DatabaseId>,
    pub suspects: BTreeSet<DatabaseId>,
    pub repaired: BTreeSet<DatabaseId>,
    /// Whether users were turned away for want of databases.
    pub skipped: bool,
    pub read_seconds: f64,
    pub write_seconds: f64,
    pub warnings: Vec<String>,
    /// For each database, the committed writes that it may not have applied yet.
    pub backlog: Vec<Vec<WriteName>>,
}

pub(super) struct RoundInProgress<'a> {
    pub scheduler: &'a mut SchedulerState,
    pub round: Round,
    pub wave: usize,
    pub outcome: Outcome,
    /// The permuted positions of this round's commits, which no read may count as seen.
    pub written: Vec<usize>,
}

pub(super) struct Participant {
    pub id: UserId,
    pub peer: Peer<User>,
    pub phase: Phase,
    /// When it was last heard of, in virtual seconds since its invitation.
    pub seconds: f64,
    pub read_at: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Phase {
    Reading,
    Writing,
    Committed,
    /// Vanished, late or misinformed.
    Out,
}

impl<'a> RoundInProgress<'a> {
    pub(crate) fn new(scheduler: &'a mut SchedulerState, round: Round) -> Self {
        Self { scheduler, round, wave: 0, outcome: Outcome::default(), written: Vec::new() }
    }

    pub(crate) async fn run(mut self, cohort: Vec<(UserId, Peer<User>)>) -> Result<Outcome> {
        let opening = self.settle(Step::Start, true).await? + self.repair_all().await?;
        let (mut last_read, mut last_heard, mut closing) = (0f64, 0f64, 0.0);
        let waves = cohort.len().div_ceil(WAVE);
        for (wave, users) in cohort.chunks(WAVE).enumerate() {
            self.wave = wave;
            let mut users: Vec<Participant> = users.iter().cloned().map(Participant::new).collect();
            self.read(&mut users).await?;
            self.write(&mut users).await?;
            closing = self.settle(Step::Commit, wave + 1 == waves).await?;
            let decisions = users
                .iter()
                .map(|user| (user, Decision { committed: user.phase == Phase::Committed }));
            self.call_users(self.stamp(Step::Commit, 0), decisions).await?;
            for user in &users {
                last_heard = last_heard.max(user.seconds);
                last_read =
                    last_read.max(if user.phase == Phase::Committed { user.read_at } else { 0.0 });
            }
        }
        self.scheduler.logbook.downlink.record_write(&self.written);
        Ok(Outcome {
            counts: self.scheduler.logbook.counts,
            read_seconds: opening + last_read,
            write_seconds: last_heard.min(self.deadline()) - last_read + closing,
            backlog: self.scheduler.backlog.clone(),
            ..self.outcome
        })
    }

    /// Tells every database what has committed, and finds out which can serve.
    ///
    /// One that does not confirm is absent until it does, so it never answers from an old store.
    async fn settle(&mut self, step: Step, round_is_over: bool) -> Result<f64> {
        let orders = (self.scheduler.backlog.iter().enumerate()).map(|(index, backlog)| {
            (DatabaseId(index), Settle { committed: backlog.clone(), round_is_over })
        });
        let (replies, seconds) = self.call_databases(self.stamp(step, 0), orders.collect()).await?;
        for (database, holds_shares) in replies {
            self.scheduler.backlog[database.0].clear();
            if !holds_shares {
                self.scheduler.logbook.awaiting_repair.insert(database);
            }
        }
        Ok(seconds)
    }

    pub(crate) fn stamp(&self, step: Step, attempt: u32) -> Stamp {
        Stamp { round: self.round, step, wave: self.wave, attempt }
    }

    pub(crate) fn present(&self) -> Vec<DatabaseId> {
        let mut databases = self.scheduler.setup.layout.databases();
        let unfit = &self.scheduler.logbook.awaiting_repair;
        databases.retain(|database| {
            !self.outcome.absent.contains(database) && !unfit.contains(database)
        });
        databases
    }

    /// The databases that can serve, or `None`, with the round marked as skipped, if too few can.
    pub(crate) fn quorum(&mut self) -> Option<Vec<DatabaseId>> {
        let (present, rules) = (self.present(), self.scheduler.setup.layout.rules);
        let (absent, bearable) = (rules.databases - present.len(), rules.bearable_absences());
        if absent > bearable && !std::mem::replace(&mut self.outcome.skipped, true) {
            self.outcome.warnings.push(format!(
                "round {} is skipped: {absent} of {} databases are absent, and this scheme bears {bearable}",
                self.round, rules.databases,
            ));
        }
        (absent <= bearable).then_some(present)
    }

    pub(crate) fn accuse(&mut self, culprits: Vec<DatabaseId>) {
        self.outcome.absent.extend(&culprits);
        self.outcome.suspects.extend(&culprits);
        self.scheduler.logbook.awaiting_repair.extend(culprits);
    }

    fn deadline(&self) -> f64 {
        self.scheduler.setup.settings.network.deadline_s.unwrap_or(f64::INFINITY)
    }

    /// What a user said, unless it has vanished or is too late. Then it is out.
    pub(crate) fn hear<T>(&mut self, user: &mut Participant, status: Status<T>) -> Option<T> {
        user.seconds = status.seconds;
        let late = status.seconds > self.deadline();
        let counts = &mut self.scheduler.logbook.counts;
        match status.result {
            None => counts.vanished += 1,
            Some(_) if late => counts.stragglers += 1,
            result => return result,
        }
        user.phase = Phase::Out;
        None
    }

    /// Calls databases side by side. Those that do not reply are absent from then on.
    pub(crate) async fn call_databases<M: Payload>(
        &mut self,
        stamp: Stamp,
        orders: Vec<(DatabaseId, M)>,
    ) -> Result<(Vec<(DatabaseId, M::Reply)>, f64)>
    where
        Database: Handler<Envelope<M>>,
    {
        let SchedulerState { port, databases, .. } = &*self.scheduler;
        let calls: Vec<_> = orders
            .into_iter()
            .map(|(id, order)| (id, port.call(&databases[id.0], stamp, order)))
            .collect();
        let (mut replies, mut longest) = (Vec::new(), 0f64);
        for (database, call) in calls {
            let (reply, seconds) = call.await?;
            longest = longest.max(seconds);
            match reply {
                Some(reply) => replies.push((database, reply)),
                None => drop(self.outcome.absent.insert(database)),
            }
        }
        Ok((replies, longest))
    }

    /// Calls users side by side, and returns their replies in order.
    pub(crate) async fn call_users<'u, M: Payload>(
        &self,
        stamp: Stamp,
        orders: impl Iterator<Item = (&'u Participant, M)>,
    ) -> Result<Vec<M::Reply>>
    where
        User: Handler<Envelope<M>>,
    {
        let calls: Vec<_> = orders
            .map(|(user, order)| self.scheduler.port.call(&user.peer, stamp, order))
            .collect();
        let mut replies = Vec::with_capacity(calls.len());
        for call in calls {
            replies.push(call.await?.0.expect("only links to databases lose messages"));
        }
        Ok(replies)
    }
}

impl Participant {
    fn new((id, peer): (UserId, Peer<User>)) -> Self {
        Self { id, peer, phase: Phase::Reading, seconds: 0.0, read_at: 0.0 }
    }
}

pub(super) fn in_phase(users: &mut [Participant], phase: Phase) -> Vec<&mut Participant> {
    users.iter_mut().filter(|user| user.phase == phase).collect()
}
