//! The reading phase of a wave.

use std::sync::Arc;

use super::round::{ATTEMPTS, Participant, Phase, RoundInProgress, in_phase};
use crate::emulation::messages::{
    AnswerQueries, BeginRead, Enrol, FinishRead, ReadOrder, ReadResult,
};
use crate::error::Result;
use crate::ids::{DatabaseId, UserId};
use crate::protocol::{Extent, Positions};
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
            let orders = self.orders(&readers, &present);
            let with_orders =
                || readers.iter().zip(orders.iter()).map(|(user, (_, order))| (&**user, order));

            if attempt > 0 {
                self.scheduler.logbook.counts.retries += readers.len() as u64;
            } else if self.scheduler.setup.layout.segments_with(Positions::Permuted).is_some() {
                let newcomers = with_orders().filter(|(_, order)| order.extent == Extent::Whole);
                let enrol = Enrol(newcomers.map(|(user, _)| user.peer.clone()).collect());
                self.scheduler.port.call(&self.scheduler.coordinator, stamp, enrol).await?;
            }
            self.call_users(
                stamp,
                with_orders().map(|(user, order)| (user, BeginRead(order.clone()))),
            )
            .await?;
            let batches = present.iter().map(|&database| (database, AnswerQueries(orders.clone())));
            self.call_databases(stamp, batches.collect()).await?;
            let statuses =
                self.call_users(stamp, with_orders().map(|(user, _)| (user, FinishRead))).await?;

            for ((user, status), (_, order)) in readers.into_iter().zip(statuses).zip(orders.iter())
            {
                // A straggler has its copy and its evidence too, although it will not write.
                if let Some(ReadResult::Decoded { culprits }) = &status.result {
                    self.accuse(culprits.clone());
                    self.count_read(user.id, order);
                }
                match self.hear(user, status) {
                    Some(ReadResult::Decoded { .. }) => {
                        (user.phase, user.read_at) = (Phase::Writing, user.seconds)
                    }
                    Some(ReadResult::Wrong) => {
                        user.phase = Phase::Out;
                        self.scheduler.logbook.counts.wrong_reads += 1;
                    }
                    Some(ReadResult::Incomplete) | None => {}
                }
            }
        }
        Ok(())
    }

    fn orders(
        &mut self,
        readers: &[&mut Participant],
        present: &[DatabaseId],
    ) -> Arc<[(UserId, ReadOrder)]> {
        let layout = &self.scheduler.setup.layout;
        let [whole, sparse] = [Extent::Whole, Extent::Sparse].map(|extent| {
            Arc::new(self.scheduler.setup.part.read(extent, present).expect("there is a quorum"))
        });
        let cap = layout.segments.and_then(|segments| segments.read_cap);
        let order = |user: UserId| match self.scheduler.logbook.downlink.pending(user, cap) {
            Some(pending) => ReadOrder {
                agreement: sparse.clone(),
                extent: Extent::Sparse,
                positions: pending.into(),
            },
            None => ReadOrder {
                agreement: whole.clone(),
                extent: Extent::Whole,
                positions: Arc::default(),
            },
        };
        let orders: Arc<[_]> = readers.iter().map(|user| (user.id, order(user.id))).collect();

        let spare = orders.iter().map(|(_, order)| order.agreement.spare).min().unwrap_or(0);
        if spare < layout.redundancy {
            self.outcome.warnings.push(format!(
                "protocol.redundancy shrinks from {} to {spare} while only {} databases are present",
                layout.redundancy,
                present.len(),
            ));
        }
        orders
    }

    fn count_read(&mut self, user: UserId, order: &ReadOrder) {
        let (layout, logbook) = (&self.scheduler.setup.layout, &mut self.scheduler.logbook);
        if self.scheduler.setup.part.rereads_sparsely() {
            logbook.downlink.record_read(user, &order.positions);
        }
        let counts = &mut logbook.counts;
        let (reads, formula) = match order.extent {
            Extent::Whole => (&mut counts.whole_reads, &mut counts.whole_read_formula),
            Extent::Sparse => (&mut counts.sparse_reads, &mut counts.sparse_read_formula),
        };
        *reads += 1;
        *formula += layout
            .read_cost(&order.agreement, order.positions.len() as f64 / layout.periods as f64);
        counts.positions_read += order.positions.len() as u64;
    }
}
