//! What the scheduler holds while a round is under way, and how it calls the other roles.

use std::sync::Arc;

use actix::Handler;

use super::cohorts::Cohorts;
use super::memory::{RoundOutcome, SchedulerMemory};
use crate::emulation::coordinator::Coordinator;
use crate::emulation::database::actor::DatabaseActor;
use crate::emulation::network::envelope::{Envelope, Payload, Peer, Stamp, Topic, Trip};
use crate::emulation::network::line::{Clock, Remote, Status};
use crate::emulation::network::loads::Stage;
use crate::emulation::network::transport::Port;
use crate::emulation::results::warning::Warning;
use crate::emulation::setup::Setup;
use crate::emulation::user::actor::UserActor;
use crate::error::Result;
use crate::ids::{DatabaseId, PartId, Round, UserId, by_part};
use crate::protocol::{Acknowledgement, Agreement, Commits, bearable_absences};
use crate::scenario::Step;
use crate::streams::Randomness;

/// How often a user may try to read, and to write, in one round.
pub(super) const ATTEMPTS: u32 = 3;

pub(crate) struct SchedulerState {
    pub setup: Arc<Setup>,
    pub port: Port,
    pub randomness: Randomness,
    pub databases: Arc<[Peer<DatabaseActor>]>,
    pub coordinator: Peer<Coordinator>,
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
    /// The coordinator's shares of the shifts of all waves, which have one link between them.
    pub shifts: Trip,
    /// The seconds that it has waited for bytes between databases.
    pub backbone: f64,
}

/// Virtual seconds in which users wait for the other roles. They do not count against a deadline.
#[derive(Clone, Copy, Default)]
pub(super) struct Delays {
    pub read: f64,
    pub write: f64,
}

pub(super) struct Participant {
    pub id: UserId,
    pub remote: Remote<UserActor>,
    pub phase: Phase,
    /// When it was last heard of.
    pub clock: Clock,
    pub read_at: f64,
    /// Its write as the first database has it, while nothing stands in the way of its commit.
    pub accepted: Option<Acknowledgement>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Phase {
    Reading,
    Writing,
    /// Accepted, or else vanished, late, misinformed or rejected.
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
            shifts: Trip::default(),
            backbone: 0.0,
        }
    }

    pub(crate) fn stamp(&self, step: Step, attempt: u32) -> Stamp {
        Stamp { topic: Topic::Wave(self.wave), attempt, ..Stamp::new(self.round, step) }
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
        let databases = self.scheduler.databases.len();
        let absent = databases - present.len();
        let bearable = bearable_absences(&self.scheduler.setup.parts);
        if absent > bearable {
            self.skip(Warning::TooFewDatabases { round: self.round, absent, databases, bearable });
            return None;
        }
        Some(present)
    }

    pub(crate) fn skip(&mut self, why: Warning) {
        if !self.outcome.skipped {
            self.outcome.skipped = true;
            self.outcome.warnings.push(why);
        }
    }

    /// Notes the arithmetic of one access. It is counted from public sizes, so that runs replay.
    pub(super) fn charge(
        &self,
        agreements: &[Agreement],
        stage: Stage,
        listed: impl Fn(PartId) -> usize,
    ) {
        for (id, agreement) in by_part(agreements) {
            let work = self.scheduler.setup.parts[id].route.multiply_adds(agreement, listed(id));
            self.scheduler.port.charge(&agreement.databases, stage, work);
        }
    }

    pub(crate) fn accuse(&mut self, culprits: Vec<DatabaseId>) {
        self.outcome.absent.extend(&culprits);
        self.outcome.suspects.extend(&culprits);
        self.scheduler.memory.awaiting_repair.extend(culprits);
    }

    /// What a user said, unless it has vanished or is too late. Then it is out.
    pub(crate) fn hear<T>(&mut self, user: &mut Participant, status: Status<T>) -> Option<T> {
        user.clock = status.clock;
        let late = status.clock.seconds > self.scheduler.deadline;
        let counts = &mut self.scheduler.memory.counts.faults;
        match status.reply {
            None => counts.vanished += 1,
            Some(_) if late => counts.stragglers += 1,
            reply => return reply,
        }
        user.phase = Phase::Done;
        None
    }

    /// Calls databases side by side. Those that do not reply are absent from then on.
    pub(crate) async fn call_databases<M: Payload>(
        &mut self,
        stamp: Stamp,
        orders: Vec<(DatabaseId, M)>,
    ) -> Result<(Vec<(DatabaseId, M::Reply)>, f64)>
    where
        DatabaseActor: Handler<Envelope<M>>,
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
    ) -> Result<Vec<Status<M::Reply>>>
    where
        UserActor: Handler<Envelope<M>>,
    {
        let calls: Vec<_> = orders
            .map(|(user, order)| user.remote.call_from(&self.scheduler.port, stamp, order))
            .collect();
        let mut replies = Vec::with_capacity(calls.len());
        for call in calls {
            replies.push(call.await?);
        }
        Ok(replies)
    }

    /// The same for an order that may have them call the trainer.
    pub(crate) async fn call_learners<'u, M: Payload>(
        &self,
        stamp: Stamp,
        orders: impl Iterator<Item = (&'u Participant, M)>,
    ) -> Result<Vec<Status<M::Reply>>>
    where
        UserActor: Handler<Envelope<M>>,
    {
        if !self.scheduler.one_turn_at_a_time {
            return self.call_users(stamp, orders).await;
        }
        let mut replies = Vec::new();
        for order in orders {
            replies.extend(self.call_users(stamp, [order].into_iter()).await?);
        }
        Ok(replies)
    }
}

impl Participant {
    pub(super) fn new((id, remote): (UserId, Remote<UserActor>)) -> Self {
        Self {
            id,
            remote,
            phase: Phase::Reading,
            clock: Clock::default(),
            read_at: 0.0,
            accepted: None,
        }
    }
}

pub(super) fn in_phase(users: &mut [Participant], phase: Phase) -> Vec<&mut Participant> {
    users.iter_mut().filter(|user| user.phase == phase).collect()
}
