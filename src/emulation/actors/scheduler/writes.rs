//! The writing phase of a wave. A write that misses one database that was not excused would ruin
//! every submodel, so each attempt commits at all of them or at none.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::round::{ATTEMPTS, Participant, Phase, RoundInProgress, in_phase};
use crate::emulation::messages::{Acknowledge, Acknowledgement, BeginWrite, DealShifts};
use crate::error::Result;
use crate::ids::UserId;
use crate::protocol::{Agreement, Positions};
use crate::scenario::Step;

/// Whether a write commits, given the acknowledgements that came for it.
pub(crate) type CommitRule = fn(&Agreement, &[Acknowledgement]) -> bool;

/// Every database of the agreement has staged the very same write.
pub(crate) fn all_agree(agreement: &Agreement, acknowledgements: &[Acknowledgement]) -> bool {
    acknowledgements.len() == agreement.databases.len()
        && acknowledgements
            .iter()
            .all(|each| *each.name.agreement == *agreement && *each == acknowledgements[0])
}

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
            let agreement = Arc::new(setup.part.write(&present).expect("there is a quorum"));
            let stamp = self.stamp(Step::Write, attempt);
            let counts = &mut self.scheduler.logbook.counts;
            if attempt == 0 {
                counts.writes_attempted += writers.len() as u64;
                counts.write_formula += writers.len() as f64 * setup.layout.write_cost(&agreement);
            } else {
                counts.retries += writers.len() as u64;
            }

            if setup.layout.segments_with(Positions::OneTime).is_some() {
                let users = writers.iter().map(|user| (user.id, user.peer.clone())).collect();
                let order = DealShifts { users, agreement: agreement.clone() };
                self.scheduler.port.call(&self.scheduler.coordinator, stamp, order).await?;
            }
            let orders = writers.iter().map(|user| (&**user, BeginWrite(agreement.clone())));
            let statuses = self.call_users(stamp, orders).await?;
            let requests = agreement.databases.iter().map(|&database| (database, Acknowledge));
            let (replies, _) = self.call_databases(stamp, requests.collect()).await?;

            let mut by_user: BTreeMap<UserId, Vec<Acknowledgement>> = BTreeMap::new();
            for acknowledgement in replies.into_iter().flat_map(|(_, staged)| staged) {
                by_user.entry(acknowledgement.name.access.user).or_default().push(acknowledgement);
            }
            for (user, status) in writers.into_iter().zip(statuses) {
                let on_time = self.hear(user, status).is_some();
                let acknowledgements = by_user.remove(&user.id).unwrap_or_default();
                if on_time && (setup.commit_rule)(&agreement, &acknowledgements) {
                    user.phase = Phase::Committed;
                    self.commit(&acknowledgements[0]);
                }
            }
        }
        Ok(())
    }

    /// From here on the write stands: each database is told of it until it confirms.
    fn commit(&mut self, write: &Acknowledgement) {
        for database in &write.name.agreement.databases {
            self.scheduler.backlog[database.0].push(write.name.clone());
        }
        if self.scheduler.setup.part.rereads_sparsely() {
            self.written.extend(&write.positions);
        }
        self.scheduler.logbook.counts.writes_committed += 1;
    }
}
