//! Having the databases deal a round's noise, before any of its writes.

use super::calls::{ATTEMPTS, RoundInProgress};
use crate::emulation::network::messages::{ConfirmNoise, DealNoise};
use crate::emulation::results::warning::Warning;
use crate::error::Result;
use crate::protocol::Dealing;
use crate::scenario::Step;

impl RoundInProgress<'_> {
    /// Returns the seconds taken. The noise is committed now and applied with the first wave's writes,
    /// so reads see neither until the round is over. If it cannot be dealt, the round is skipped.
    pub(super) async fn deal_noise(&mut self) -> Result<f64> {
        let (databases, mut seconds) = (self.scheduler.databases.clone(), 0.0);
        for attempt in 0..ATTEMPTS {
            let Some(dealers) = self.quorum() else { return Ok(seconds) };
            let (deal, stamp) =
                (Dealing { round: self.round, attempt, dealers }, self.stamp(Step::Read, attempt));
            let orders = deal.dealers.iter().map(|&dealer| {
                let recipients =
                    deal.dealers.iter().map(|other| databases[other.0].mailbox()).collect();
                (dealer, DealNoise { deal: deal.clone(), recipients })
            });
            let (replies, ordering) = self.call_databases(stamp, orders.collect()).await?;
            let questions = deal.dealers.iter().map(|&dealer| (dealer, ConfirmNoise(deal.clone())));
            let (confirmations, confirming) =
                self.call_databases(stamp, questions.collect()).await?;
            seconds +=
                ordering + replies.iter().map(|reply| reply.1).fold(0.0, f64::max) + confirming;

            if confirmations.iter().filter(|(_, has_all)| *has_all).count() == deal.dealers.len() {
                for dealer in &deal.dealers {
                    self.scheduler.backlog[dealer.0].dealing = Some(deal.clone());
                }
                self.outcome.noise = Some(attempt);
                return Ok(seconds);
            }
        }
        self.skip(Warning::NoiseNotDealt(self.round));
        Ok(seconds)
    }
}
