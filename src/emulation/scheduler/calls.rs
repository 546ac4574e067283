//! What the scheduler holds while a round is under way, and how it calls the other roles.

use std::sync::Arc;

use super::cohorts::Cohorts;
use super::memory::{RoundOutcome, SchedulerMemory};
use super::waiting::{Held, Waiting};
use crate::emulation::network::envelope::{Clock, Receipt, Stamp, Trip};
use crate::emulation::network::loads::Stage;
use crate::emulation::network::transport::Port;
use crate::emulation::results::warning::Warning;
use crate::emulation::setup::Setup;
use crate::error::Result;
use crate::ids::{DatabaseId, PartId, Round, UserId, by_part};
use crate::protocol::{Agreement, Commits, Message, Reply, ToCoordinator, ToDatabase, ToUser};
use crate::scenario::Step;
use crate::streams::Randomness;

/// How often a user may try to read, and to write, in one round.
pub(super) const ATTEMPTS: u32 = 3;

pub(crate) struct SchedulerState {
    pub setup: Arc<Setup>,
    pub port: Port,
    pub randomness: Randomness,
    pub cohorts: Cohorts,
    pub one_turn_at_a_time: bool,
    /// In virtual seconds since a user's invitation.
    pub deadline: f64,
    pub memory: SchedulerMemory,
    /// For each database, the committed writes that it has not confirmed applying.
    pub backlog: Vec<Commits>,
}

pub(super) struct RoundInProgress<'a> {
    pub scheduler: &'a mut SchedulerState,
    pub round: Round,
    pub wave: usize,
    pub outcome: RoundOutcome,
    /// For each part, the permuted positions of this round's commits, which no read may count as seen.
    pub written: Vec<Vec<usize>>,
    /// This wave's.
    pub delays: Delays,
    /// The seconds that it has waited for bytes between databases.
    pub backbone: f64,
}

/// Virtual seconds in which users wait for the other roles. They do not count against a deadline.
#[derive(Clone, Copy, Default)]
pub(super) struct Delays {
    pub read: f64,
    pub write: f64,
}

/// Of the databases that replied to one call.
#[derive(Default)]
pub(super) struct Replies {
    pub all: Vec<(DatabaseId, Reply)>,
    /// The longest exchange, and the longest that any took to send its own messages.
    pub seconds: f64,
    pub sent: Trip,
}

pub(super) struct Participant {
    pub id: UserId,
    pub phase: Phase,
    /// When it was last heard of.
    pub clock: Clock,
    pub read_at: f64,
    /// Its write with its weight, once its team is whole and while nothing stands in the way of the commit.
    pub entered: Option<(Held, u32)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Phase {
    Reading,
    Writing,
    /// Accepted in this round or an earlier one, or else vanished, late, misinformed or rejected.
    Done,
}

impl<'a> RoundInProgress<'a> {
    pub(crate) fn new(scheduler: &'a mut SchedulerState, round: Round) -> Self {
        let written = vec![Vec::new(); scheduler.setup.parts.len()];
        Self {
            scheduler,
            round,
            wave: 0,
            outcome: RoundOutcome::default(),
            written,
            delays: Delays::default(),
            backbone: 0.0,
        }
    }

    pub(crate) fn stamp(&self, step: Step, attempt: u32) -> Stamp {
        Stamp { round: self.round, step, wave: self.wave, attempt }
    }

    pub(crate) fn present(&self) -> Vec<DatabaseId> {
        let mut databases = self.scheduler.setup.databases();
        let unfit = &self.scheduler.memory.awaiting_repair;
        databases.retain(|database| {
            !self.outcome.absent.contains(database) && !unfit.contains(database)
        });
        databases
    }

    /// The databases that can serve, or `None`, with the round marked as skipped, if too few can.
    pub(crate) fn quorum(&mut self) -> Option<Vec<DatabaseId>> {
        let present = self.present();
        let databases = self.scheduler.backlog.len();
        let absent = databases - present.len();
        let bearable = self.scheduler.setup.parts.bearable_absences();
        if absent > bearable {
            let warning =
                Warning::TooFewDatabases { round: self.round, absent, databases, bearable };
            self.outcome.warnings.extend((!self.outcome.skipped).then_some(warning));
            self.outcome.skipped = true;
            return None;
        }
        Some(present)
    }

    /// Notes the arithmetic of one access. It is counted from public sizes, so that runs replay.
    pub(super) fn charge(
        &self,
        agreements: &[Agreement],
        stage: Stage,
        listed: impl Fn(PartId) -> usize,
    ) {
        for (id, agreement) in by_part(agreements) {
            let work = self.scheduler.setup.parts[id].multiply_adds(agreement, listed(id));
            self.scheduler.port.charge(&agreement.databases, stage, work);
        }
    }

    pub(crate) fn accuse(&mut self, culprits: Vec<DatabaseId>) {
        self.outcome.absent.extend(&culprits);
        self.outcome.suspects.extend(&culprits);
        self.scheduler.memory.awaiting_repair.extend(culprits);
    }

    /// What a user said, unless it has vanished, or is late where nobody waits. Then it is out.
    pub(crate) fn hear(&mut self, user: &mut Participant, status: Receipt) -> Option<Reply> {
        user.clock = status.clock;
        let late = status.clock.seconds > self.scheduler.deadline
            && self.scheduler.setup.crowd.patience == 0;
        let counts = &mut self.scheduler.memory.counts.faults;
        match status.reply {
            None => counts.vanished += 1,
            Some(_) if late => counts.stragglers += 1,
            reply => return reply,
        }
        user.phase = Phase::Done;
        None
    }

    /// Calls databases side by side, and returns the seconds that the slowest took. Those that do not reply
    /// are absent from then on.
    pub(crate) async fn call_databases(
        &mut self,
        stamp: Stamp,
        databases: &[DatabaseId],
        mut order: impl FnMut(DatabaseId) -> ToDatabase,
    ) -> Result<Replies> {
        let call =
            |&id: &DatabaseId| self.scheduler.port.call(stamp, Message::Database(id, order(id)));
        let mut replies = Replies::default();
        for (&database, call) in databases.iter().zip(Vec::from_iter(databases.iter().map(call))) {
            let (receipt, seconds) = call.await?;
            replies.seconds = replies.seconds.max(seconds);
            match receipt {
                Some(Receipt { reply: Some(Reply::Empty), .. }) => {
                    self.outcome.absent.insert(database);
                    self.scheduler.memory.awaiting_repair.insert(database);
                }
                Some(Receipt { reply, sent, .. }) => {
                    replies.all.push((database, reply.unwrap_or_default()));
                    replies.sent = replies.sent.longer(sent);
                }
                None => drop(self.outcome.absent.insert(database)),
            }
        }
        Ok(replies)
    }

    pub(crate) async fn call_coordinator(&self, stamp: Stamp, order: ToCoordinator) -> Result<()> {
        self.scheduler.port.call(stamp, Message::Coordinator(order)).await.map(drop)
    }

    /// Calls users side by side, and returns their receipts in order. The reads may have them call a trainer
    /// that takes one at a time.
    pub(crate) async fn call_users(
        &self,
        stamp: Stamp,
        orders: impl Iterator<Item = (UserId, ToUser)>,
    ) -> Result<Vec<Receipt>> {
        let is_in_turn = self.scheduler.one_turn_at_a_time && stamp.step == Step::Read;
        let mut calls =
            orders.map(|(user, order)| self.scheduler.port.call(stamp, Message::User(user, order)));
        let at_once = Vec::from_iter(calls.by_ref().take(if is_in_turn { 0 } else { usize::MAX }));
        let mut receipts = Vec::new();
        for call in at_once.into_iter().chain(calls) {
            receipts.push(call.await?.0.unwrap_or_default());
        }
        Ok(receipts)
    }
}

impl Participant {
    /// It is invited, unless a write of its own is `waiting`.
    pub(super) fn new(id: UserId, waiting: &Waiting) -> Self {
        let arrival = waiting.writes.get(&id).map(|write| write.arrival);
        let phase = if arrival.is_some() { Phase::Done } else { Phase::Reading };
        let clock = Clock { seconds: arrival.unwrap_or(0.0), ..Clock::default() };
        Self { id, phase, clock, read_at: 0.0, entered: None }
    }
}

pub(super) fn in_phase(users: &mut [Participant], phase: Phase) -> Vec<&mut Participant> {
    users.iter_mut().filter(|user| user.phase == phase).collect()
}
