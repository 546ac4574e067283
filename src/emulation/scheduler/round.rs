//! One round, stage by stage.
//!
//! Stages end at barriers. A mailbox is first in, first out, so once every sender has replied to
//! the scheduler, whatever has not arrived never will.

use super::calls::{Delays, Participant, Phase, RoundInProgress, in_phase};
use super::memory::RoundOutcome;
use super::timeline::Timeline;
use crate::error::Result;
use crate::ids::{DatabaseId, UserId};
use crate::protocol::{Commits, Reply, ToDatabase};
use crate::scenario::Step;

impl RoundInProgress<'_> {
    pub(crate) async fn run(mut self, cohort: &[UserId]) -> Result<RoundOutcome> {
        let setup = self.scheduler.setup.clone();
        let mut timeline = Timeline::default();
        let committed_before = self.scheduler.memory.counts.writes.committed;

        timeline.opening += self.call_roll().await?;
        timeline.opening += self.repair_all().await?;
        self.give_up_stranded_writes();

        let (waves, mut undecided) = (setup.teams.waves(cohort), Vec::new());
        for (wave, users) in waves.iter().enumerate() {
            (self.wave, self.delays) = (wave, Delays::default());
            let mut users = self.invite(users);
            self.read(&mut users).await?;
            self.write(&mut users).await?;
            self.decide(&mut users);
            undecided.extend(users);

            // Without a dealing, as in the paper, a wave's writes stand at once.
            let settling = match setup.has_dealing() {
                true => self.add_to_pieces().await?,
                false => {
                    self.commit(wave + 1 == waves.len(), &mut undecided, &mut timeline).await?
                }
            };
            timeline.note_wave(self.delays, settling);
        }

        if setup.has_dealing() {
            let dealing = self.reshare(&mut undecided).await?;
            timeline.closing = dealing + self.commit(true, &mut undecided, &mut timeline).await?;
        }
        let memory = &mut self.scheduler.memory;
        for (downlink, written) in memory.downlinks.iter_mut().zip(&self.written) {
            downlink.record_write(written);
        }
        memory.counts.writes.waiting = memory.waiting.writes.len() as u64;
        let has_model_changed = memory.counts.writes.committed > committed_before;
        let outcome = timeline.close(self.scheduler, self.backbone, self.outcome);
        self.scheduler
            .memory
            .waiting
            .grow_older(outcome.read_seconds + outcome.write_seconds, has_model_changed);
        Ok(outcome)
    }

    fn give_up_stranded_writes(&mut self) {
        let present = self.present();
        let stranded = self.scheduler.memory.waiting.note_absences(&present);
        self.give_up(&stranded);
    }

    fn give_up(&mut self, users: &[UserId]) {
        let memory = &mut self.scheduler.memory;
        memory.counts.writes.withheld += memory.waiting.give_up(users);
    }

    fn invite(&mut self, users: &[UserId]) -> Vec<Participant> {
        let waiting = &self.scheduler.memory.waiting;
        let mut users = Vec::from_iter(users.iter().map(|&id| Participant::new(id, waiting)));
        self.outcome.sampled += in_phase(&mut users, Phase::Reading).len();
        users
    }

    /// Finds out which databases can serve. One that has missed a commit applies it first.
    async fn call_roll(&mut self) -> Result<f64> {
        self.settle(Step::Start, true).await
    }

    async fn add_to_pieces(&mut self) -> Result<f64> {
        self.settle(Step::Write, false).await
    }

    /// Tells the databases, and then the `users`, whose writes stand.
    async fn commit(
        &mut self,
        round_is_over: bool,
        users: &mut Vec<Participant>,
        timeline: &mut Timeline,
    ) -> Result<f64> {
        let seconds = self.settle(Step::Commit, round_is_over).await?;
        timeline.note_users(users);
        self.announce(&std::mem::take(users)).await.map(|()| seconds)
    }

    /// Tells every database its backlog, and returns the seconds taken. One that does not confirm is absent
    /// until it does, so it never answers from an old store.
    async fn settle(&mut self, step: Step, round_is_over: bool) -> Result<f64> {
        let (backlog, all) = (self.scheduler.backlog.clone(), self.scheduler.setup.databases());
        let waiting = self.scheduler.memory.waiting.names();
        let order = |database: DatabaseId| ToDatabase::Settle {
            waiting: waiting.clone(),
            committed: backlog[database.0].clone(),
            round_is_over,
        };
        let replies = self.call_databases(self.stamp(step, 0), &all, order).await?;
        for (database, reply) in replies.all {
            let Reply::Settled { has_shares, lacks } = reply else { continue };
            self.scheduler.backlog[database.0] = Commits::default();
            self.scheduler.memory.awaiting_repair.extend((!has_shares).then_some(database));
            self.give_up(&lacks);
        }
        Ok(replies.seconds)
    }
}
