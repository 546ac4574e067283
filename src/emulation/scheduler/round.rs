//! One round from roll call to commit.
//!
//! Phases end at barriers. A mailbox is first in, first out, so once every sender has replied to
//! the scheduler, whatever has not arrived never will.

use super::calls::{Delays, Participant, Phase, RoundInProgress};
use super::memory::{RoundOutcome, WAVE};
use crate::emulation::network::line::Remote;
use crate::emulation::network::messages::{Decision, Settle};
use crate::emulation::user::actor::UserActor;
use crate::error::Result;
use crate::ids::{DatabaseId, UserId};
use crate::protocol::Commits;
use crate::scenario::Step;

impl RoundInProgress<'_> {
    pub(crate) async fn run(
        mut self,
        cohort: Vec<(UserId, Remote<UserActor>)>,
    ) -> Result<RoundOutcome> {
        let mut opening = self.settle(Step::Start, true).await? + self.repair_all().await?;
        if self.scheduler.setup.privacy.is_some() {
            opening += self.deal_noise().await?;
        }
        let invited = if self.outcome.skipped { &[][..] } else { &cohort };
        let (mut last_read, mut last_heard, mut longest) = (0f64, 0f64, Delays::default());
        let waves = invited.len().div_ceil(WAVE);
        for (wave, users) in invited.chunks(WAVE).enumerate() {
            (self.wave, self.delays) = (wave, Delays::default());
            let mut users: Vec<Participant> = users.iter().cloned().map(Participant::new).collect();
            self.read(&mut users).await?;
            self.write(&mut users).await?;
            let closing = self.settle(Step::Commit, wave + 1 == waves).await?;
            // Waves only save memory. On the virtual clock they are side by side.
            longest.read = longest.read.max(self.delays.read);
            longest.write = longest.write.max(self.delays.write + closing);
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
        for (downlink, written) in self.scheduler.memory.downlinks.iter_mut().zip(&self.written) {
            downlink.record_write(written);
        }
        Ok(RoundOutcome {
            sampled: cohort.len(),
            counts: self.scheduler.memory.counts.clone(),
            read_seconds: opening + last_read + longest.read,
            write_seconds: last_heard.min(self.scheduler.deadline) - last_read
                + self.shifts.seconds()
                + longest.write,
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
