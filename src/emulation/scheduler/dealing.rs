//! Having the databases deal their pieces, with any noise, after a round's writes.

use std::collections::BTreeSet;

use super::calls::{ATTEMPTS, Participant, RoundInProgress};
use super::memory::dealers_at_once;
use crate::emulation::network::envelope::{Stamp, Trip};
use crate::emulation::network::loads::Stage;
use crate::emulation::results::warning::Warning;
use crate::error::Result;
use crate::ids::DatabaseId;
use crate::protocol::{Dealing, Exchange, Reply, ToDatabase, serving};
use crate::scenario::Step;

/// What one exchange came to.
struct Exchanged {
    /// Those that say that they have every dealer's shares.
    holders: Vec<DatabaseId>,
    /// Those that say that they have not.
    lacking: Vec<DatabaseId>,
    seconds: f64,
}

impl RoundInProgress<'_> {
    /// Commits the writes of `users` that are in the pieces, or else none of them. Returns the
    /// seconds taken.
    ///
    /// A piece has no redundancy. So each must reach every database that is left, and those must be enough
    /// to go on with.
    pub(super) async fn reshare(&mut self, users: &mut [Participant]) -> Result<f64> {
        let entered = users.iter().filter_map(|user| user.entered.as_ref());
        let servers: BTreeSet<DatabaseId> =
            entered.flat_map(|(write, _)| serving(&write.name.agreements)).copied().collect();
        if servers.is_empty() && self.scheduler.setup.privacy.is_none() {
            return Ok(0.0);
        }
        let enough = self.scheduler.backlog.len() - self.scheduler.setup.parts.bearable_absences();
        let is_open = self.scheduler.setup.parts.design.is_open();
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
            let follows = self.unbroken_dealing(&dealers).filter(|_| attempt == 0);
            let dealing = Dealing { round: self.round, attempt, dealers, follows };
            let packs = self.exchange(&dealing, Exchange::Packs).await?;
            seconds += packs.seconds;
            // Every dealer's sum is needed, and none may be relayed unless it has every term.
            if packs.holders != dealing.dealers {
                continue;
            }
            let mut relays = self.exchange(&dealing, Exchange::Relays).await?;
            seconds += relays.seconds;
            if is_open && !relays.lacking.is_empty() && !relays.holders.is_empty() {
                relays = self.pass_on(&dealing, relays).await?;
                seconds += relays.seconds;
            }
            if (is_open || relays.lacking.is_empty()) && relays.holders.len() >= enough {
                self.commit_dealing(&dealing, &relays.holders);
                return Ok(seconds);
            }
            // A second opening could differ from the first by its noise, which would break epsilon.
            if is_open {
                reason = "too few databases got their sum, and it cannot be opened twice";
                break;
            }
        }
        if !servers.is_empty() {
            users.iter_mut().for_each(|user| user.entered = None);
            self.scheduler.memory.counts.faults.lost_resharings += 1;
            self.outcome.warnings.push(Warning::ResharingLost(self.round, reason));
        }
        Ok(seconds)
    }

    /// The attempt that committed in the round before, if these very `dealers` made it and none has lost its state since.
    /// Noise that only some of them took back would weaken epsilon.
    fn unbroken_dealing(&self, dealers: &[DatabaseId]) -> Option<u32> {
        let last = self.scheduler.memory.dealing.as_ref()?;
        let is_unbroken = last.round.0 + 1 == self.round.0 && last.dealers == dealers;
        (is_unbroken && self.outcome.repaired.is_empty()).then_some(last.attempt)
    }

    async fn exchange(&mut self, dealing: &Dealing, exchange: Exchange) -> Result<Exchanged> {
        let steps = match exchange {
            Exchange::Packs => [Step::Reshare, Step::ConfirmPacks],
            Exchange::Relays => [Step::Relay, Step::ConfirmRelays],
        };
        let [sharing, confirming] = steps.map(|step| self.stamp(step, dealing.attempt));
        // Dealers take turns only to save memory. On the virtual clock they are side by side.
        let (mut ordering, mut sending) = (0f64, Trip::default());
        for dealers in dealing.dealers.chunks(dealers_at_once(&self.scheduler.setup.parts)) {
            let replies = self
                .call_databases(sharing, dealers, |_| {
                    ToDatabase::BeginExchange(dealing.clone(), exchange)
                })
                .await?;
            (ordering, sending) = (ordering.max(replies.seconds), sending.longer(replies.sent));
        }
        self.backbone += sending.sending;
        let work = self
            .scheduler
            .setup
            .layouts()
            .map(|layout| dealing.multiply_adds(layout, exchange))
            .sum();
        self.scheduler.port.charge(&dealing.dealers, Stage::Applying, work);

        self.confirm(confirming, dealing, exchange, ordering + sending.seconds()).await
    }

    /// Has one that holds an open model's sum tell those that lack it.
    async fn pass_on(&mut self, dealing: &Dealing, relays: Exchanged) -> Result<Exchanged> {
        let stamp = self.stamp(Step::ConfirmRelays, dealing.attempt);
        let order = |_| ToDatabase::PassOn(dealing.clone(), relays.lacking.clone());
        let replies = self.call_databases(stamp, &relays.holders[..1], order).await?;
        self.backbone += replies.sent.sending;
        self.confirm(stamp, dealing, Exchange::Relays, replies.seconds + replies.sent.seconds())
            .await
    }

    /// Asks how an `exchange` went, which has taken so many `seconds` so far.
    async fn confirm(
        &mut self,
        stamp: Stamp,
        dealing: &Dealing,
        exchange: Exchange,
        seconds: f64,
    ) -> Result<Exchanged> {
        let question = |_| ToDatabase::Confirm(dealing.clone(), exchange);
        let replies = self.call_databases(stamp, &dealing.dealers, question).await?;
        let [holders, lacking] = [true, false].map(|has_all| {
            let alike = replies
                .all
                .iter()
                .filter(|(_, reply)| matches!(reply, Reply::Whether(true)) == has_all);
            alike.map(|&(database, _)| database).collect()
        });
        Ok(Exchanged { holders, lacking, seconds: seconds + replies.seconds })
    }

    /// From here on it stands. Each holder is told of it until it confirms, and all others are behind.
    fn commit_dealing(&mut self, dealing: &Dealing, holders: &[DatabaseId]) {
        for database in self.scheduler.setup.databases() {
            if holders.contains(&database) {
                self.scheduler.backlog[database.0].dealing = Some(dealing.clone());
            } else {
                self.scheduler.backlog[database.0].is_behind = true;
                self.scheduler.memory.awaiting_repair.insert(database);
            }
        }
        self.scheduler.memory.dealing = Some(dealing.clone());
        self.outcome.dealt = Some(dealing.attempt);
    }
}
