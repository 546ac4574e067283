//! The reading phase of a wave.

use std::sync::Arc;

use super::calls::{ATTEMPTS, Participant, Phase, RoundInProgress, in_phase};
use crate::emulation::network::envelope::{Receipt, Stamp};
use crate::emulation::network::loads::Stage;
use crate::emulation::results::warning::Warning;
use crate::error::Result;
use crate::ids::{Access, DatabaseId, UserId, by_part};
use crate::protocol::{
    Extent, Misread, ReadOrder, Reply, Scope, ToCoordinator, ToDatabase, ToUser,
};
use crate::scenario::Step;

impl RoundInProgress<'_> {
    /// Each attempt plans anew for the databases that are left, and draws new queries.
    pub(super) async fn read(&mut self, users: &mut [Participant]) -> Result<()> {
        for attempt in 0..ATTEMPTS {
            let readers = in_phase(users, Phase::Reading);
            if readers.is_empty() {
                break;
            }
            let Some(present) = self.quorum() else { break };
            let stamp = self.stamp(Step::Read, attempt);
            let orders = self.orders(stamp, &readers, &present);
            if attempt > 0 {
                self.scheduler.memory.counts.faults.retries += readers.len() as u64;
            } else if self.scheduler.setup.listings().any(|listing| listing.permutation > 0) {
                let newcomers = orders.iter().filter(|(_, order)| order.extent == Extent::Whole);
                self.call_coordinator(
                    stamp,
                    ToCoordinator::Enrol(newcomers.map(|(read, _)| read.user).collect()),
                )
                .await?;
            }
            let asking = orders.iter().map(|(read, order)| {
                (read.user, ToUser::BeginRead { order: order.clone(), attempt })
            });
            self.call_users(stamp, asking).await?;

            for (_, order) in orders.iter() {
                self.charge(&order.agreements, Stage::Answering, |id| {
                    order.scopes[id].positions().len()
                });
            }
            let seconds = self
                .call_databases(stamp, &present, |_| ToDatabase::AnswerQueries(orders.clone()))
                .await?
                .seconds;
            // The order travels beside the queries, so only its time-outs hold anyone up.
            self.delays.read += (seconds - self.scheduler.port.round_trip()).max(0.0);
            let statuses = self
                .call_users(stamp, orders.iter().map(|(read, _)| (read.user, ToUser::FinishRead)))
                .await?;

            for ((user, status), (_, order)) in readers.into_iter().zip(statuses).zip(orders.iter())
            {
                self.hear_of_read(user, order, status);
            }
        }
        Ok(())
    }

    fn hear_of_read(&mut self, user: &mut Participant, order: &ReadOrder, status: Receipt) {
        // A straggler has its copy and its evidence too, although it will not write.
        if let Some(Reply::Decoded(culprits)) = &status.reply {
            self.accuse(culprits.clone());
            self.count_read(user.id, order);
        }
        match self.hear(user, status) {
            Some(Reply::Decoded(_)) => {
                user.phase = Phase::Writing;
                user.read_at = user.clock.seconds;
            }
            Some(Reply::Misread(Misread::Wrong)) => {
                user.phase = Phase::Done;
                self.scheduler.memory.counts.faults.wrong_reads += 1;
            }
            _ => {}
        }
    }

    fn orders(
        &mut self,
        stamp: Stamp,
        readers: &[&mut Participant],
        present: &[DatabaseId],
    ) -> Arc<[(Access, ReadOrder)]> {
        let (setup, downlinks) = (&self.scheduler.setup, &self.scheduler.memory.downlinks);
        let [whole, sparse] = [Extent::Whole, Extent::Sparse]
            .map(|extent| setup.parts.read(extent, present).expect("there is a quorum"));
        let order = |user: UserId| {
            let pending = setup.listings().zip(downlinks);
            let pending: Vec<_> = pending
                .map(|(listing, downlink)| downlink.pending(user, listing.most_read))
                .collect();
            let (extent, agreements) = match pending.iter().any(Option::is_some) {
                true => (Extent::Sparse, sparse.clone()),
                false => (Extent::Whole, whole.clone()),
            };
            let scope = |positions: Option<Vec<usize>>| match positions {
                Some(positions) if !positions.is_empty() => Scope::Listed(positions.into()),
                _ => Scope::Whole,
            };
            ReadOrder { extent, agreements, scopes: pending.into_iter().map(scope).collect() }
        };
        let orders: Arc<[_]> =
            readers.iter().map(|user| (stamp.access(user.id), order(user.id))).collect();

        let agreements = orders.iter().flat_map(|(_, order)| order.agreements.iter());
        let spare = agreements.map(|agreement| agreement.spare).min().unwrap_or(0);
        let wanted = setup.parts.design.redundancy;
        if spare < wanted {
            let present = present.len();
            self.outcome.warnings.push(Warning::RedundancyShrinks { wanted, spare, present });
        }
        orders
    }

    fn count_read(&mut self, user: UserId, order: &ReadOrder) {
        let (parts, memory) = (&self.scheduler.setup.parts, &mut self.scheduler.memory);
        for (id, _) in by_part(parts.iter()).filter(|(_, part)| part.profile.rereads_sparsely) {
            memory.downlinks[id].record_read(user, order.scopes[id].positions());
        }
        let counts = &mut memory.counts;
        counts.reads.completed += 1;
        counts.reads.whole += u64::from(order.extent == Extent::Whole);
        counts.positions_read +=
            order.scopes.iter().map(|scope| scope.positions().len() as u64).sum::<u64>();
        let formula = match order.extent {
            Extent::Whole => &mut counts.whole_read_formula,
            Extent::Sparse => &mut counts.sparse_read_formula,
        };
        *formula += parts.mean_cost(|id, part| {
            part.cost(&order.agreements[id], order.scopes[id].positions().len())
        });
    }
}
