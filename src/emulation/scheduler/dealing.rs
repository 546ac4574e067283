//! Having the databases deal their pieces, with any noise, after a round's writes.

use std::collections::BTreeSet;

use super::calls::{ATTEMPTS, Participant, RoundInProgress};
use super::memory::dealers_at_once;
use crate::emulation::network::envelope::Trip;
use crate::emulation::network::loads::Stage;
use crate::emulation::results::warning::Warning;
use crate::error::Result;
use crate::ids::DatabaseId;
use crate::protocol::{Dealing, Layout, Reply, ToDatabase, serving};
use crate::scenario::Step;

/// What a dealing adds to a round. Settling the last wave, ordering the dealing and confirming it go there and
/// back, and the shares go one way.
pub(crate) const DEALING_LATENCIES: f64 = 7.0;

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
        let enough = self.scheduler.backlog.len() - self.scheduler.setup.parts.bearable_absences();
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
            let dealt = self.deal(Dealing { round: self.round, attempt, dealers }).await?;
            seconds += dealt.seconds;
            if !dealt.is_partial && dealt.holders.len() >= enough {
                self.commit_dealing(&dealt);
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

    async fn deal(&mut self, dealing: Dealing) -> Result<Dealt> {
        let [sharing, confirming] =
            [Step::Reshare, Step::Confirm].map(|step| self.stamp(step, dealing.attempt));
        // Dealers take turns only to save memory. On the virtual clock they are side by side.
        let (mut ordering, mut sending) = (0f64, Trip::default());
        for dealers in dealing.dealers.chunks(dealers_at_once(&self.scheduler.setup.parts)) {
            let replies = self
                .call_databases(sharing, dealers, |_| ToDatabase::BeginDealing(dealing.clone()))
                .await?;
            (ordering, sending) = (ordering.max(replies.seconds), sending.longer(replies.sent));
        }
        self.backbone += sending.sending;
        let work = self.scheduler.setup.layouts().map(Layout::dealing_multiply_adds).sum();
        self.scheduler.port.charge(&dealing.dealers, Stage::Applying, work);

        let question = |_| ToDatabase::ConfirmDealing(dealing.clone());
        let replies = self.call_databases(confirming, &dealing.dealers, question).await?;
        let holders = replies.all.iter().filter(|(_, reply)| matches!(reply, Reply::Whether(true)));
        let holders = Vec::from_iter(holders.map(|&(database, _)| database));
        let is_partial = holders.len() < replies.all.len();
        Ok(Dealt {
            dealing,
            holders,
            is_partial,
            seconds: ordering + sending.seconds() + replies.seconds,
        })
    }

    /// From here on it stands. Each holder is told of it until it confirms, and all others are behind.
    fn commit_dealing(&mut self, Dealt { dealing, holders, .. }: &Dealt) {
        for database in self.scheduler.setup.databases() {
            if holders.contains(&database) {
                self.scheduler.backlog[database.0].dealing = Some(dealing.clone());
            } else {
                self.scheduler.backlog[database.0].is_behind = true;
                self.scheduler.memory.awaiting_repair.insert(database);
            }
        }
        self.outcome.dealt = Some(dealing.attempt);
    }
}
