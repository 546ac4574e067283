//! Having the databases deal: a round's noise before its writes, or its pieces after them.

use std::collections::BTreeSet;

use super::calls::{ATTEMPTS, Participant, RoundInProgress};
use super::memory::dealers_at_once;
use crate::emulation::network::envelope::Trip;
use crate::emulation::network::loads::Stage;
use crate::emulation::network::messages::{BeginDealing, ConfirmDealing};
use crate::emulation::results::warning::Warning;
use crate::error::Result;
use crate::ids::DatabaseId;
use crate::protocol::{Dealing, Layout, bearable_absences, serving};
use crate::scenario::Step;

/// What one attempt at a dealing came to.
struct Dealt {
    dealing: Dealing,
    /// Those that say that they have every dealer's shares.
    holders: Vec<DatabaseId>,
    /// Whether any says that it has not.
    is_partial: bool,
    seconds: f64,
}

impl RoundInProgress<'_> {
    /// Returns the seconds taken. The noise is committed now and applied with the first wave's writes,
    /// so reads see neither until the round is over. If it cannot be dealt, the round is skipped.
    pub(super) async fn deal_noise(&mut self) -> Result<f64> {
        let mut seconds = 0.0;
        for attempt in 0..ATTEMPTS {
            let Some(dealers) = self.quorum() else { return Ok(seconds) };
            let dealt = self.deal(dealers, attempt, [Step::Read; 2]).await?;
            seconds += dealt.seconds;
            if dealt.holders == dealt.dealing.dealers {
                self.commit_dealing(&dealt);
                return Ok(seconds);
            }
        }
        self.skip(Warning::NoiseNotDealt(self.round));
        Ok(seconds)
    }

    /// Commits the accepted writes of `users`, which are in the pieces by now, or else none of them. Returns the
    /// seconds taken.
    ///
    /// A piece has no redundancy. So each must reach every database that is left, and those must be enough
    /// to go on with.
    pub(super) async fn reshare(&mut self, users: &mut [Participant]) -> Result<f64> {
        let accepted = users.iter().filter_map(|user| user.accepted.as_ref());
        let servers: BTreeSet<DatabaseId> =
            accepted.flat_map(|write| serving(&write.name.agreements)).copied().collect();
        if servers.is_empty() && self.scheduler.setup.privacy.is_none() {
            return Ok(0.0);
        }
        let enough =
            self.scheduler.databases.len() - bearable_absences(&self.scheduler.setup.parts);
        let mut seconds = 0.0;
        let mut reason = "shares were lost in every attempt";
        for attempt in 0..ATTEMPTS {
            let dealers = self.present();
            if dealers.len() < enough {
                reason = "too few databases are left to hold the result";
                break;
            }
            if servers.iter().any(|server| !dealers.contains(server)) {
                reason = "a database that served them is gone with its piece";
                break;
            }
            let dealt = self.deal(dealers, attempt, [Step::Reshare, Step::Confirm]).await?;
            seconds += dealt.seconds;
            if !dealt.is_partial && dealt.holders.len() >= enough {
                self.commit_dealing(&dealt);
                self.leave_behind_all_but(&dealt.holders);
                return Ok(seconds);
            }
        }
        if !servers.is_empty() {
            users.iter_mut().for_each(|user| user.accepted = None);
            self.scheduler.memory.counts.faults.lost_resharings += 1;
            self.outcome.warnings.push(Warning::ResharingLost(self.round, reason));
        }
        Ok(seconds)
    }

    /// The `steps` are those of the shares and of their confirmation.
    async fn deal(
        &mut self,
        dealers: Vec<DatabaseId>,
        attempt: u32,
        steps: [Step; 2],
    ) -> Result<Dealt> {
        let dealing = Dealing { round: self.round, attempt, dealers };
        let [sharing, confirming] = steps.map(|step| self.stamp(step, attempt));
        let databases = self.scheduler.databases.clone();
        let order = |&dealer: &DatabaseId| {
            let recipients = dealing.dealers.iter().map(|other| databases[other.0].mailbox());
            (dealer, BeginDealing { dealing: dealing.clone(), recipients: recipients.collect() })
        };
        // Dealers take turns only to save memory. On the virtual clock they are side by side.
        let mut ordering = 0f64;
        let mut sending = Trip::default();
        for dealers in dealing.dealers.chunks(dealers_at_once(&self.scheduler.setup.parts)) {
            let (replies, seconds) =
                self.call_databases(sharing, dealers.iter().map(order).collect()).await?;
            ordering = ordering.max(seconds);
            sending = replies.iter().map(|&(_, trip)| trip).fold(sending, Trip::longer);
        }
        self.backbone += sending.sending;
        let work = self.scheduler.setup.layouts().map(Layout::dealing_multiply_adds).sum();
        self.scheduler.port.charge(&dealing.dealers, Stage::Applying, work);

        let questions =
            dealing.dealers.iter().map(|&dealer| (dealer, ConfirmDealing(dealing.clone())));
        let (replies, asking) = self.call_databases(confirming, questions.collect()).await?;
        let holders: Vec<_> =
            replies.iter().filter(|&&(_, has_all)| has_all).map(|&(id, _)| id).collect();
        let is_partial = holders.len() < replies.len();
        Ok(Dealt { dealing, holders, is_partial, seconds: ordering + sending.seconds() + asking })
    }

    /// From here on it stands: each holder is told of it until it confirms.
    fn commit_dealing(&mut self, Dealt { dealing, holders, .. }: &Dealt) {
        for holder in holders {
            self.scheduler.backlog[holder.0].dealing = Some(dealing.clone());
        }
        self.outcome.dealt = Some(dealing.attempt);
    }

    fn leave_behind_all_but(&mut self, holders: &[DatabaseId]) {
        for database in self.scheduler.setup.databases() {
            if !holders.contains(&database) {
                self.scheduler.backlog[database.0].is_behind = true;
                self.scheduler.memory.awaiting_repair.insert(database);
            }
        }
    }
}
