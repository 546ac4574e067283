//! The reading phase of a wave.

use std::sync::Arc;

use super::calls::{ATTEMPTS, Participant, Phase, RoundInProgress, in_phase};
use crate::emulation::network::envelope::Stamp;
use crate::emulation::network::line::Status;
use crate::emulation::network::loads::Stage;
use crate::emulation::network::messages::{
    AnswerQueries, BeginRead, Enrol, FinishRead, Misread, ReadResult,
};
use crate::emulation::results::warning::Warning;
use crate::error::Result;
use crate::ids::{Access, DatabaseId, UserId, by_part};
use crate::protocol::{Extent, ReadOrder, Scope, mean_cost};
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
            let with_orders =
                || readers.iter().zip(orders.iter()).map(|(user, (_, order))| (&**user, order));

            if attempt > 0 {
                self.scheduler.memory.counts.faults.retries += readers.len() as u64;
            } else if self.scheduler.setup.listings().any(|listing| listing.permutation > 0) {
                let newcomers = with_orders().filter(|(_, order)| order.extent == Extent::Whole);
                let enrol = Enrol(newcomers.map(|(user, _)| user.remote.peer.mailbox()).collect());
                self.scheduler.port.call(&self.scheduler.coordinator, stamp, enrol).await?;
            }
            let asking = with_orders().map(|(user, order)| (user, BeginRead(order.clone())));
            for status in self.call_learners(stamp, asking).await? {
                status.reply.transpose()?;
            }
            for (_, order) in orders.iter() {
                self.charge(&order.agreements, Stage::Answering, |id| {
                    order.scopes[id].positions().len()
                });
            }
            let batches = present.iter().map(|&database| (database, AnswerQueries(orders.clone())));
            let (_, seconds) = self.call_databases(stamp, batches.collect()).await?;
            // The order travels beside the queries, so only its time-outs hold anyone up.
            self.delays.read += (seconds - self.scheduler.port.round_trip()).max(0.0);
            let statuses = self
                .call_learners(stamp, with_orders().map(|(user, _)| (user, FinishRead)))
                .await?;

            for ((user, status), (_, order)) in readers.into_iter().zip(statuses).zip(orders.iter())
            {
                let status = Status { reply: status.reply.transpose()?, clock: status.clock };
                self.hear_of_read(user, order, status);
            }
        }
        Ok(())
    }

    fn hear_of_read(
        &mut self,
        user: &mut Participant,
        order: &ReadOrder,
        status: Status<ReadResult>,
    ) {
        // A straggler has its copy and its evidence too, although it will not write.
        if let Some(Ok(culprits)) = &status.reply {
            self.accuse(culprits.clone());
            self.count_read(user.id, order);
        }
        match self.hear(user, status) {
            Some(Ok(_)) => {
                user.phase = Phase::Writing;
                user.read_at = user.clock.seconds;
            }
            Some(Err(Misread::Wrong)) => {
                user.phase = Phase::Done;
                self.scheduler.memory.counts.faults.wrong_reads += 1;
            }
            Some(Err(Misread::Incomplete)) | None => {}
        }
    }

    fn orders(
        &mut self,
        stamp: Stamp,
        readers: &[&mut Participant],
        present: &[DatabaseId],
    ) -> Arc<[(Access, ReadOrder)]> {
        let (setup, downlinks) = (&self.scheduler.setup, &self.scheduler.memory.downlinks);
        let [whole, sparse] = [Extent::Whole, Extent::Sparse].map(|extent| {
            let terms = setup.parts.iter().map(|part| part.read(extent, present));
            Arc::new(terms.collect::<Option<Vec<_>>>().expect("there is a quorum"))
        });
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
        let wanted = setup.parts[0].layout.redundancy;
        if spare < wanted {
            let present = present.len();
            self.outcome.warnings.push(Warning::RedundancyShrinks { wanted, spare, present });
        }
        orders
    }

    fn count_read(&mut self, user: UserId, order: &ReadOrder) {
        let (parts, memory) = (&self.scheduler.setup.parts, &mut self.scheduler.memory);
        for (id, _) in by_part(parts.iter()).filter(|(_, part)| part.route.rereads_sparsely()) {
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
        *formula += mean_cost(parts, |id, part| {
            part.route.cost(&order.agreements[id], order.scopes[id].positions().len())
        });
    }
}
