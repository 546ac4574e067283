//! The writing phase of a wave.

use super::calls::{ATTEMPTS, Participant, Phase, RoundInProgress, in_phase};
use crate::error::Result;
use crate::protocol::{ToUser, WriteCall};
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
            let counts = &mut self.scheduler.memory.counts;
            if attempt == 0 {
                let cost = setup.parts.mean_cost(|id, part| part.cost(&agreements[id], 0));
                counts.writes.attempted += writers.len() as u64;
                counts.write_formula += writers.len() as f64 * cost;
            } else {
                counts.faults.retries += writers.len() as u64;
            }

            let order = || ToUser::BeginWrite { agreements: agreements.clone(), attempt };
            let on_time = self.order_writers(writers, attempt, order).await?;
            self.check(
                on_time,
                WriteCall { round: self.round, attempt, agreements, with_proofs: false },
            )
            .await?;
        }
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
}
