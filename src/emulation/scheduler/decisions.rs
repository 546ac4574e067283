//! What becomes of each team of a wave: its writes commit together, wait, or are dropped together.
//!
//! No member is ever left out, even one whose write was rejected. A database can choose who goes missing, and the
//! sums with and without that member would give its update away.

use super::calls::{Participant, RoundInProgress};
use super::memory::SchedulerMemory;
use super::waiting::{Held, weight};
use crate::emulation::network::loads::Stage;
use crate::error::Result;
use crate::protocol::{Fate, ToUser, items, serving};
use crate::scenario::Step;

impl RoundInProgress<'_> {
    pub(super) fn decide(&mut self, users: &mut [Participant]) {
        let (setup, present) = (self.scheduler.setup.clone(), self.present());
        for members in users.chunk_by_mut(|a, b| setup.teams.of(a.id) == setup.teams.of(b.id)) {
            let (team, deadline) = (setup.teams.of(members[0].id), self.scheduler.deadline);
            let SchedulerMemory { waiting, counts, .. } = &mut self.scheduler.memory;
            // A piece needs every database that served the write. Otherwise an absent one catches up later.
            let is_ready = |write: &Held| {
                write.arrival <= deadline && (!setup.has_dealing() || write.is_served_by(&present))
            };
            let is_whole =
                members.iter().all(|member| waiting.writes.get(&member.id).is_some_and(is_ready));
            if !is_whole && self.round.0 - waiting.teams[&team].0 < setup.crowd.patience {
                continue;
            }
            waiting.teams.remove(&team);
            self.outcome.closed.push((team, is_whole));
            let writes = Vec::from_iter(
                members.iter().filter_map(|member| waiting.writes.remove(&member.id)),
            );
            if !is_whole {
                counts.writes.withheld += writes.len() as u64;
                continue;
            }
            let weight =
                weight(&Vec::from_iter(writes.iter().map(|write| write.age)), setup.crowd.grain());
            for (member, write) in members.iter_mut().zip(writes) {
                member.entered = Some((write, weight));
            }
        }
        self.enter(users);
    }

    /// Each database is told of the writes of whole teams until it confirms. Without a dealing they now stand.
    fn enter(&mut self, users: &[Participant]) {
        let entered = users.iter().filter_map(|user| user.entered.as_ref());
        let mut writes =
            Vec::from_iter(entered.map(|(write, weight)| (write.name.clone(), *weight)));
        // Those of one weight and attempt are applied as one batch.
        writes.sort_by_key(|(name, weight)| (*weight, name.access));
        for write @ (name, _) in &writes {
            self.charge(&name.agreements, Stage::Applying, |_| 0);
            for database in serving(&name.agreements) {
                self.scheduler.backlog[database.0].writes.push(write.clone());
            }
        }
    }

    /// Counts the writes that have committed, and tells each user.
    pub(super) async fn announce(&mut self, users: &[Participant]) -> Result<()> {
        let SchedulerMemory { waiting, counts, .. } = &mut self.scheduler.memory;
        for (write, _) in users.iter().filter_map(|user| user.entered.as_ref()) {
            for (id, positions) in items(&write.positions) {
                self.written[id].extend(
                    positions
                        .iter()
                        .filter(|_| self.scheduler.setup.parts[id].profile.rereads_sparsely),
                );
            }
            counts.writes.committed += 1;
            counts.writes.waited += u64::from(write.name.access.round < self.round);
            counts.ages += u64::from(write.age);
        }
        let fate = |user: &Participant| match user.entered {
            Some((_, weight)) => Fate::Committed(weight),
            None if waiting.writes.contains_key(&user.id) => Fate::Waits,
            None => Fate::Dropped,
        };
        let verdicts =
            Vec::from_iter(users.iter().map(|user| (user.id, ToUser::Verdict(fate(user)))));
        self.call_users(self.stamp(Step::Commit, 0), verdicts.into_iter()).await.map(drop)
    }
}
