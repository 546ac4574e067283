//! Rebuilding wiped and lying databases before a round's reads.

use super::calls::RoundInProgress;
use crate::emulation::network::envelope::{Stamp, Topic, Trip};
use crate::emulation::network::messages::{DealMasks, FinishRepair, SendSums};
use crate::emulation::results::warning::Warning;
use crate::error::Result;
use crate::protocol::{Repair, holders_needed};
use crate::scenario::Step;

impl RoundInProgress<'_> {
    /// Returns the seconds taken. A repair that fails is tried again in the next round.
    pub(super) async fn repair_all(&mut self) -> Result<f64> {
        let mut seconds = 0.0;
        for lost in self.scheduler.memory.awaiting_repair.clone() {
            let helpers = self.present();
            let (parts, repair) =
                (&self.scheduler.setup.parts, Repair { round: self.round, lost, helpers });
            let enough = repair.helpers.len() >= holders_needed(parts);
            // A run that guards against lies waits for the helper that would expose one, if there is any.
            let holders =
                self.scheduler.databases.len() - self.scheduler.memory.awaiting_repair.len();
            let waits = parts[0].layout.redundancy > 0
                && !repair.is_checked(parts)
                && holders > repair.helpers.len();
            if enough && !waits && !self.outcome.absent.contains(&lost) {
                seconds += self.repair(repair).await?;
            }
        }
        self.outcome.absent.extend(&self.scheduler.memory.awaiting_repair);
        Ok(seconds)
    }

    async fn repair(&mut self, repair: Repair) -> Result<f64> {
        let (lost, databases) = (repair.lost, self.scheduler.databases.clone());
        let stamp = Stamp { topic: Topic::RepairOf(lost), ..self.stamp(Step::Start, 0) };
        if !repair.is_checked(&self.scheduler.setup.parts) {
            self.outcome.warnings.push(Warning::UncheckedRepair(lost));
        }

        // Dealers go one by one only to save memory. On the virtual clock they are side by side.
        let mut dealing = 0f64;
        let mut masks = Trip::default();
        for &dealer in &repair.helpers {
            let order = DealMasks {
                repair: repair.clone(),
                helpers: repair
                    .helpers
                    .iter()
                    .map(|helper| databases[helper.0].mailbox())
                    .collect(),
            };
            let (replies, seconds) = self.call_databases(stamp, vec![(dealer, order)]).await?;
            let sent = replies.first().map_or(Trip::default(), |reply| reply.1);
            dealing = dealing.max(seconds + sent.seconds());
            masks = masks.longer(sent);
        }
        let orders = (repair.helpers.iter()).map(|&helper| {
            (helper, SendSums { repair: repair.clone(), lost: databases[lost.0].mailbox() })
        });
        let (replies, ordering) = self.call_databases(stamp, orders.collect()).await?;
        let sums = replies.iter().map(|reply| reply.1).fold(Trip::default(), Trip::longer);
        self.backbone += masks.sending + sums.sending;

        let (mut replies, finishing) =
            self.call_databases(stamp, vec![(lost, FinishRepair(repair))]).await?;
        if let Some((_, Some(culprits))) = replies.pop() {
            self.scheduler.memory.awaiting_repair.remove(&lost);
            self.outcome.repaired.insert(lost);
            self.accuse(culprits);
        }
        Ok(dealing + ordering + sums.seconds() + finishing)
    }
}
