//! From the writes of one attempt, as users have posted them, to those that are accepted.

use std::collections::BTreeMap;

use rand::RngExt;

use super::calls::{Participant, Phase, RoundInProgress};
use crate::error::Result;
use crate::ids::{DatabaseId, UserId};
use crate::protocol::{
    Acknowledgement, Challenges, Reply, Report, ReportCall, ToDatabase, ToUser, WriteCall,
    WriteName, all_agree, is_sound, serving,
};
use crate::scenario::Step;
use crate::streams::{Purpose, Seed};

/// A write that every one of its databases has acknowledged.
struct Candidate<'a> {
    user: &'a mut Participant,
    acknowledgements: Vec<Acknowledgement>,
}

/// For each database, the writes that it holds and has found to fit.
type Fitting = BTreeMap<DatabaseId, Vec<WriteName>>;

impl RoundInProgress<'_> {
    /// Accepts or rejects the writes of `writers`. One for which a message went missing is left to be tried again.
    pub(super) async fn check(
        &mut self,
        writers: Vec<&mut Participant>,
        call: WriteCall,
    ) -> Result<()> {
        let setup = self.scheduler.setup.clone();
        let (mut candidates, mut held) = self.acknowledged(writers, &call).await?;
        let signs = setup.parts.is_proved().then(|| self.draw_seed(Purpose::Signs, call.attempt));
        if let Some(signs) = signs {
            // They serve only these writes, which were fixed before they were drawn.
            let users = candidates.into_iter().map(|candidate| candidate.user).collect();
            let provers = self.order_writers(users, call.attempt, || ToUser::Prove(signs)).await?;
            (candidates, held) = self
                .acknowledged(provers, &WriteCall { with_proofs: true, ..call.clone() })
                .await?;
        }
        let mut reports = BTreeMap::new();
        if setup.parts.is_screened() {
            let Some(all) = self.challenge(&call, held, signs).await? else { return Ok(()) };
            reports = all;
        }

        for Candidate { user, mut acknowledgements } in candidates {
            user.phase = Phase::Done;
            let reports = reports.remove(&user.id).unwrap_or_default();
            if is_sound(&setup.parts, &acknowledgements, &reports) {
                let (memory, arrival) = (&mut self.scheduler.memory, user.clock.seconds);
                memory.counts.faults.stragglers += u64::from(arrival > self.scheduler.deadline);
                memory.waiting.hold(acknowledgements.swap_remove(0), arrival);
            } else {
                self.scheduler.memory.counts.faults.rejected += 1;
            }
        }
        Ok(())
    }

    async fn acknowledged<'u>(
        &mut self,
        writers: Vec<&'u mut Participant>,
        call: &WriteCall,
    ) -> Result<(Vec<Candidate<'u>>, Fitting)> {
        let replies = self.ask_servers(call, |_| ToDatabase::Acknowledge(call.clone())).await?;
        let own = |reply| if let Reply::Acknowledgements(own) = reply { own } else { Vec::new() };
        let mut held = Fitting::new();
        let mut by_user: BTreeMap<UserId, Vec<Acknowledgement>> = BTreeMap::new();
        for acknowledgement in replies.into_iter().flat_map(own) {
            if acknowledgement.fits {
                held.entry(acknowledgement.database)
                    .or_default()
                    .push(acknowledgement.name.clone());
            }
            by_user.entry(acknowledgement.name.access.user).or_default().push(acknowledgement);
        }
        let candidates = writers.into_iter().filter_map(|user| {
            let acknowledgements = by_user.remove(&user.id)?;
            all_agree(&call.agreements, &acknowledgements)
                .then_some(Candidate { user, acknowledgements })
        });
        Ok((candidates.collect(), held))
    }

    /// Each user's reports, or `None` if a database did not reply.
    async fn challenge(
        &mut self,
        call: &WriteCall,
        mut held: Fitting,
        signs: Option<Seed>,
    ) -> Result<Option<BTreeMap<UserId, Vec<Report>>>> {
        // Only now that the writes are acknowledged may anyone know these.
        let coefficients = self.draw_seed(Purpose::Challenge, call.attempt);
        let challenges = Challenges { signs, coefficients };
        let order = |database| {
            ToDatabase::Challenge(ReportCall {
                writes: held.remove(&database).unwrap_or_default(),
                challenges,
            })
        };
        let replies = self.ask_servers(call, order).await?;
        if replies.len() < serving(&call.agreements).len() {
            return Ok(None);
        }
        let mut by_user: BTreeMap<UserId, Vec<Report>> = BTreeMap::new();
        let own = |reply| if let Reply::Reports(own) = reply { own } else { Vec::new() };
        for report in replies.into_iter().flat_map(own) {
            by_user.entry(report.user).or_default().push(report);
        }
        Ok(Some(by_user))
    }

    /// Each attempt of each wave has its own.
    fn draw_seed(&self, purpose: Purpose, attempt: u32) -> Seed {
        let key = purpose.key().round(self.round).attempt(attempt).batch(self.wave);
        Seed(self.scheduler.randomness.stream(key).open().random())
    }

    /// The replies of the databases that serve these writes. The wave waits for them.
    async fn ask_servers(
        &mut self,
        call: &WriteCall,
        order: impl FnMut(DatabaseId) -> ToDatabase,
    ) -> Result<Vec<Reply>> {
        let stamp = self.stamp(Step::Write, call.attempt);
        let replies = self.call_databases(stamp, serving(&call.agreements), order).await?;
        self.delays.write += replies.seconds;
        Ok(replies.all.into_iter().map(|(_, reply)| reply).collect())
    }
}
