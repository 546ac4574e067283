//! Rebuilding wiped and lying databases before a round's reads.

use super::calls::RoundInProgress;
use crate::emulation::network::envelope::Trip;
use crate::emulation::results::warning::Warning;
use crate::error::Result;
use crate::protocol::{Repair, Reply, ToDatabase};
use crate::scenario::Step;

impl RoundInProgress<'_> {
    /// Returns the seconds taken. A repair that fails is tried again in the next round.
    pub(super) async fn repair_all(&mut self) -> Result<f64> {
        let mut seconds = 0.0;
        for lost in self.scheduler.memory.awaiting_repair.clone() {
            let helpers = self.present();
            let (parts, repair) =
                (&self.scheduler.setup.parts, Repair { round: self.round, lost, helpers });
            let enough = repair.helpers.len() >= parts.holders_needed();
            // A run that guards against lies waits for the helper that would expose one, if there is any.
            let holders =
                self.scheduler.backlog.len() - self.scheduler.memory.awaiting_repair.len();
            let waits = parts.design.redundancy > 0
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
        let (lost, stamp) = (repair.lost, self.stamp(Step::Start, 0));
        if !repair.is_checked(&self.scheduler.setup.parts) {
            self.outcome.warnings.push(Warning::UncheckedRepair(lost));
        }

        // Dealers go one by one only to save memory. On the virtual clock they are side by side.
        let mut dealing = 0f64;
        let mut masks = Trip::default();
        let is_open = self.scheduler.setup.parts.design.is_open();
        for &dealer in repair.helpers.iter().filter(|_| !is_open) {
            let replies = self
                .call_databases(stamp, &[dealer], |_| ToDatabase::DealMasks(repair.clone()))
                .await?;
            dealing = dealing.max(replies.seconds + replies.sent.seconds());
            masks = masks.longer(replies.sent);
        }
        let summing = self
            .call_databases(stamp, &repair.helpers, |_| ToDatabase::SendSums(repair.clone()))
            .await?;
        self.backbone += masks.sending + summing.sent.sending;

        let mut finishing = self
            .call_databases(stamp, &[lost], |_| ToDatabase::FinishRepair(repair.clone()))
            .await?;
        if let Some((_, Reply::Decoded(culprits))) = finishing.all.pop() {
            self.scheduler.memory.awaiting_repair.remove(&lost);
            self.outcome.repaired.insert(lost);
            self.accuse(culprits);
        }
        Ok(dealing + summing.seconds + summing.sent.seconds() + finishing.seconds)
    }
}
