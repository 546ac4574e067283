//! One round from roll call to commit.
//!
//! Phases end at barriers. A mailbox is first in, first out, so once every sender has replied to
//! the scheduler, whatever has not arrived never will.

use super::calls::{Delays, Participant, RoundInProgress};
use super::memory::RoundOutcome;
use crate::emulation::network::line::{Clock, Remote};
use crate::emulation::network::loads::Busy;
use crate::emulation::network::messages::Settle;
use crate::emulation::results::summary::SimulatedIn;
use crate::emulation::user::actor::UserActor;
use crate::error::Result;
use crate::ids::{DatabaseId, UserId};
use crate::protocol::{Commits, reshares};
use crate::scenario::Step;

/// Waves only save memory. On the virtual clock they are side by side.
#[derive(Default)]
struct Timeline {
    /// When the last user whose write committed had read.
    last_read: f64,
    last_heard: Clock,
    longest: Delays,
}

impl Timeline {
    fn note_delays(&mut self, delays: Delays, closing: f64) {
        self.longest.read = self.longest.read.max(delays.read);
        self.longest.write = self.longest.write.max(delays.write + closing);
    }

    fn note_users(&mut self, users: &[Participant]) {
        for user in users {
            if user.clock.seconds > self.last_heard.seconds {
                self.last_heard = user.clock;
            }
            if user.accepted.is_some() {
                self.last_read = self.last_read.max(user.read_at);
            }
        }
    }
}

impl RoundInProgress<'_> {
    pub(crate) async fn run(
        mut self,
        cohort: Vec<(UserId, Remote<UserActor>)>,
    ) -> Result<RoundOutcome> {
        let is_reshared = reshares(&self.scheduler.setup.parts);
        let mut opening = self.settle(Step::Start, true).await? + self.repair_all().await?;
        if self.scheduler.setup.privacy.is_some() && !is_reshared {
            opening += self.deal_noise().await?;
        }
        let invited = if self.outcome.skipped { &[][..] } else { &cohort };
        let mut timeline = Timeline::default();
        let mut undecided = Vec::new();
        let waves = self.scheduler.setup.teams.waves(invited);
        for (wave, users) in waves.iter().enumerate() {
            self.wave = wave;
            self.delays = Delays::default();
            let mut users: Vec<Participant> = users.iter().cloned().map(Participant::new).collect();
            self.read(&mut users).await?;
            self.write(&mut users).await?;
            if is_reshared {
                let closing = self.settle(Step::Write, false).await?;
                timeline.note_delays(self.delays, closing);
                undecided.extend(users);
            } else {
                let closing = self.settle(Step::Commit, wave + 1 == waves.len()).await?;
                timeline.note_delays(self.delays, closing);
                timeline.note_users(&users);
                self.announce(&users).await?;
            }
        }
        if is_reshared {
            timeline.longest.write += self.reshare(&mut undecided).await?;
            timeline.longest.write += self.settle(Step::Commit, true).await?;
            timeline.note_users(&undecided);
            self.announce(&undecided).await?;
        }

        let Timeline { last_read, last_heard, longest } = timeline;
        for (downlink, written) in self.scheduler.memory.downlinks.iter_mut().zip(&self.written) {
            downlink.record_write(written);
        }
        let Busy { links, work } = self.scheduler.port.close_round();
        let closed_at = last_heard.seconds.min(self.scheduler.deadline);
        let awaited =
            if closed_at < last_heard.seconds { closed_at / last_heard.seconds } else { 1.0 };
        Ok(RoundOutcome {
            sampled: cohort.len(),
            counts: self.scheduler.memory.counts.clone(),
            read_seconds: opening + last_read + longest.read + links[0] + work[0],
            write_seconds: closed_at - last_read
                + self.shifts.seconds()
                + longest.write
                + self.scheduler.port.confirmation()
                + links[1]
                + work[1],
            busy: SimulatedIn {
                latency: 0.0,
                user_links: awaited * last_heard.sending,
                database_links: links.iter().sum(),
                backbone: self.backbone + self.shifts.sending,
                database_work: work.iter().sum(),
                training: awaited * last_heard.training,
            },
            backlog: self.scheduler.backlog.clone(),
            unfit: self.scheduler.memory.awaiting_repair.len(),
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
            self.scheduler.backlog[database.0] = Commits::default();
            if !holds_shares {
                self.scheduler.memory.awaiting_repair.insert(database);
            }
        }
        Ok(seconds)
    }
}
