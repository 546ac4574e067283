//! The writing phase of a wave.

use super::calls::{ATTEMPTS, Participant, Phase, RoundInProgress, in_phase};
use crate::emulation::network::loads::Stage;
use crate::error::Result;
use crate::protocol::{ToCoordinator, ToUser, WriteCall, items, serving};
use crate::scenario::Step;

impl RoundInProgress<'_> {
    /// Each attempt excuses the databases that have dropped out since the last, and draws anew.
    pub(super) async fn write(&mut self, users: &mut [Participant]) -> Result<()> {
        let setup = self.scheduler.setup.clone();
        for attempt in 0..ATTEMPTS {
            let writers = in_phase(users, Phase::Writing);
            if writers.is_empty() {
                break;
            }
            let Some(present) = self.quorum() else { break };
            let agreements = setup.parts.write(&present).expect("there is a quorum");
            let stamp = self.stamp(Step::Write, attempt);
            let counts = &mut self.scheduler.memory.counts;
            if attempt == 0 {
                let cost = setup.parts.mean_cost(|id, part| part.route.cost(&agreements[id], 0));
                counts.writes.attempted += writers.len() as u64;
                counts.write_formula += writers.len() as f64 * cost;
            } else {
                counts.faults.retries += writers.len() as u64;
            }

            if setup.listings().any(|listing| listing.shifts > 0) {
                let writes = writers.iter().map(|user| stamp.access(user.id)).collect();
                let sent = self
                    .call_coordinator(stamp, ToCoordinator::DealShifts(writes, agreements.clone()))
                    .await?;
                self.shifts = self.shifts.with(sent);
            }
            let order = || ToUser::BeginWrite { agreements: agreements.clone(), attempt };
            let on_time = self.order_writers(writers, attempt, order).await?;
            self.check(
                on_time,
                WriteCall { round: self.round, attempt, agreements, with_proofs: false },
            )
            .await?;
        }
        self.withhold_broken_teams(users);
        self.enter(users);
        Ok(())
    }

    /// Gives each of `writers` an order, and returns those that carried it out in time.
    pub(super) async fn order_writers<'u>(
        &mut self,
        writers: Vec<&'u mut Participant>,
        attempt: u32,
        order: impl Fn() -> ToUser,
    ) -> Result<Vec<&'u mut Participant>> {
        let orders = writers.iter().map(|user| (user.id, order()));
        let statuses = self.call_users(self.stamp(Step::Write, attempt), orders).await?;
        let heard = writers.into_iter().zip(statuses);
        Ok(heard.filter_map(|(user, status)| self.hear(user, status).and(Some(user))).collect())
    }

    /// Even for a rejected write. Otherwise one database could reject all but one member, and read that
    /// one's update.
    fn withhold_broken_teams(&mut self, users: &mut [Participant]) {
        let teams = &self.scheduler.setup.teams;
        for team in users.chunk_by_mut(|a, b| teams.of(a.id) == teams.of(b.id)) {
            if team.iter().any(|member| member.accepted.is_none()) {
                let withheld = team.iter_mut().filter_map(|member| member.accepted.take()).count();
                self.scheduler.memory.counts.writes.withheld += withheld as u64;
            }
        }
    }

    /// Each database is told of the accepted writes until it confirms. Without resharing they now stand.
    fn enter(&mut self, users: &[Participant]) {
        let mut names: Vec<_> =
            users.iter().filter_map(|user| Some(&user.accepted.as_ref()?.name)).collect();
        // Those of one attempt are applied as one batch.
        names.sort_by_key(|name| name.access);
        for name in names {
            self.charge(&name.agreements, Stage::Applying, |_| 0);
            for database in serving(&name.agreements) {
                self.scheduler.backlog[database.0].writes.push(name.clone());
            }
        }
    }

    /// Counts the writes that have committed, and tells each user.
    pub(super) async fn announce(&mut self, users: &[Participant]) -> Result<()> {
        for write in users.iter().filter_map(|user| user.accepted.as_ref()) {
            for (id, positions) in items(&write.positions) {
                if self.scheduler.setup.parts[id].profile.rereads_sparsely {
                    self.written[id].extend(positions.iter());
                }
            }
            self.scheduler.memory.counts.writes.committed += 1;
        }
        let decisions = users
            .iter()
            .map(|user| (user.id, ToUser::Verdict { committed: user.accepted.is_some() }));
        self.call_users(self.stamp(Step::Commit, 0), decisions).await.map(drop)
    }
}
