//! Which endings of a run its schedule of faults explains.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use crate::dp::sum_of_squares;
use crate::emulation::network::faults::Faults;
use crate::emulation::observer::truth::WriteTruth;
use crate::emulation::results::feed::Signal;
use crate::emulation::results::warning::Warning;
use crate::emulation::run::prepared::Run;
use crate::emulation::setup::Setup;
use crate::error::{Cause, Result};
use crate::ids::{Round, UserId};
use crate::protocol::{Delta, Screening, StoredPart};
use crate::scenario::{FaultKind, FaultSettings};
use crate::trainer::User;
use crate::{Error, Event, RoundReport, Summary};

/// Follows a run, to tell whether its schedule explains how it ended.
pub(super) struct Judge {
    faults: FaultSettings,
    schedule: Faults,
    databases: usize,
    unguarded_reads: bool,
    unguarded_repair: bool,
    /// Wiped, and not yet repaired.
    empty: BTreeSet<usize>,
    /// Under resharing: absent from some round, and not repaired since.
    behind: Option<BTreeSet<usize>>,
    /// Caught lying, and not yet repaired.
    shunned: BTreeSet<usize>,
    wrongly_accused: bool,
    is_screened: bool,
    setup: Arc<Setup>,
    /// How many members of each team have committed in each round.
    committed: BTreeMap<(Round, usize), usize>,
    /// Each write that has been decided, by its user and its read.
    decided: BTreeSet<(UserId, Round)>,
    is_decided_twice: bool,
    /// Whether any write may still be on its way, or wait for a database.
    may_be_held_up: bool,
    /// Malformed writes that were dropped, and that were committed.
    malformed: [u64; 2],
    cheat: Option<UserId>,
    long_update_committed: bool,
    /// In the round under way.
    spoilers: u64,
    is_resharing_lost: bool,
    /// The first in which nothing committed, although no fault stood in the way.
    idle_round: Option<u32>,
}

impl Judge {
    pub(super) fn new(run: &Run, cheat: Option<UserId>) -> Self {
        Self {
            faults: run.settings.faults.clone(),
            schedule: Faults::new(&run.settings),
            databases: run.setup.databases().len(),
            unguarded_reads: run.settings.design.redundancy == 0,
            unguarded_repair: false,
            empty: BTreeSet::new(),
            behind: run.setup.parts.design.reshares().then(BTreeSet::new),
            shunned: BTreeSet::new(),
            wrongly_accused: false,
            is_screened: run.settings.design.screen != Screening::Off,
            setup: run.setup.clone(),
            committed: BTreeMap::new(),
            decided: BTreeSet::new(),
            is_decided_twice: false,
            may_be_held_up: false,
            malformed: [0; 2],
            cheat,
            long_update_committed: false,
            spoilers: 0,
            is_resharing_lost: false,
            idle_round: None,
        }
    }

    /// The databases that a wipe strikes in this round, or that are lying in it.
    fn struck(&self, kind: FaultKind, round: u32) -> BTreeSet<usize> {
        let events = self.faults.events.iter().filter(|event| {
            let rounds = if kind == FaultKind::Wipe { 1 } else { event.rounds };
            event.kind == kind && (event.round.0..event.round.0 + rounds).contains(&round)
        });
        events.map(|event| event.database.number()).collect()
    }

    pub(super) fn note(&mut self, signal: &Signal) {
        match signal {
            Signal::Secret(write) => {
                let team = (write.round, self.setup.teams.of(write.user));
                *self.committed.entry(team).or_default() += usize::from(write.committed);
                self.is_decided_twice |= !self.decided.insert((write.user, write.read_round));
                let is_malformed = self.schedule.flaw(write.user, write.read_round).is_some()
                    || self.cheat == Some(write.user);
                self.long_update_committed |= write.committed && self.is_too_long(write);
                self.malformed[usize::from(write.committed)] += u64::from(is_malformed);
                self.spoilers += u64::from(is_malformed);
            }
            Signal::Warning(Warning::RedundancyShrinks { spare: 0, .. }) => {
                self.unguarded_reads = true
            }
            Signal::Warning(Warning::UncheckedRepair(_)) => self.unguarded_repair = true,
            Signal::Warning(Warning::ResharingLost(..)) => self.is_resharing_lost = true,
            Signal::Event(Event::Round(report)) => {
                self.may_be_held_up |= self.setup.crowd.patience > 0 && report.stragglers > 0;
                if report.writes_committed == 0 && !self.was_hindered(report) {
                    self.idle_round.get_or_insert(report.round);
                }
                (self.spoilers, self.is_resharing_lost) = (0, false);
                let liars = self.struck(FaultKind::Lie, report.round);
                self.wrongly_accused |=
                    report.suspects.iter().any(|suspect| !liars.contains(suspect));
                self.empty.extend(self.struck(FaultKind::Wipe, report.round));
                self.empty.retain(|database| !report.repaired.contains(database));
                self.shunned.retain(|database| !report.repaired.contains(database));
                self.shunned.extend(&report.suspects);
                if let Some(behind) = &mut self.behind {
                    behind.retain(|database| !report.repaired.contains(database));
                    behind.extend(&report.absent);
                }
            }
            _ => {}
        }
    }

    /// Whether faults may have stopped every team of this round.
    fn was_hindered(&self, report: &RoundReport) -> bool {
        let struck_users = report.vanished + report.stragglers + self.spoilers;
        // With patience, a round may open no team, and invite only the members that one lacks.
        let teams =
            if self.setup.crowd.patience > 0 { 1 } else { self.setup.crowd.teams_per_round };
        struck_users >= report.sampled.min(teams as u64)
            || self.may_be_held_up
            || self.setup.has_dealing() && !report.absent.is_empty() && self.setup.crowd.largest_team() > 1
            || !self.struck(FaultKind::Lie, report.round).is_empty()
            || self.schedule.touch_links() && (report.skipped || self.is_resharing_lost)
            // Light losses all but never spoil all of a user's attempts, unless a crash has taken one.
            || self.faults.message_loss > if report.absent.is_empty() { 0.1 } else { 0.0 }
    }

    /// In any part, for a proved bound. It goes by the bound that was asked for, and knows nothing of units.
    fn is_too_long(&self, write: &WriteTruth) -> bool {
        let is_too_long = |(part, delta): (&StoredPart, &Arc<Delta>)| {
            let divisor = self.setup.divisor(part.layout.part, User::new(write.submodel.0, 1));
            let squares = sum_of_squares(&delta.values, |value| {
                f64::from(value.signed()) * self.setup.step()
            });
            part.bound.is_some()
                && Some(squares.sqrt() * f64::from(divisor)) > self.setup.limits.bound
        };
        self.setup.parts.iter().zip(&write.deltas).any(is_too_long)
    }

    /// Whether the `struck` databases, with any that may have fallen behind, are why so few are `left`.
    fn accounts_for(&self, left: usize, struck: &BTreeSet<usize>) -> bool {
        let behind = self.behind.clone().unwrap_or_default();
        !struck.is_empty() && left + (struck | &behind).len() >= self.databases
    }

    pub(super) fn explain(self, result: Result<Summary, Error>) -> Result<&'static str, String> {
        let lies_in = |round| !self.struck(FaultKind::Lie, round).is_empty();
        let [dropped, committed] = self.malformed;
        let is_split = |(&(_, team), &count): (&(Round, usize), &usize)| {
            count > 0 && count != self.setup.teams.members(team).count()
        };
        if let Some(round) = self.idle_round {
            return Err(format!("nothing committed in round {round}, and no fault explains it"));
        }
        let error = match result {
            _ if self.committed.iter().any(is_split) => {
                return Err("a team committed in part".to_owned());
            }
            _ if self.is_decided_twice => return Err("a write was decided twice".to_owned()),
            _ if self.long_update_committed => return Err("a long update committed".to_owned()),
            _ if self.wrongly_accused => return Err("an honest database was accused".to_owned()),
            _ if self.is_screened && committed > 0 => {
                return Err("a malformed write passed".to_owned());
            }
            Ok(summary) if summary.faults.rejected > dropped => {
                return Err("an honest write was rejected".to_owned());
            }
            Ok(summary) if summary.faults.rejected > 0 => {
                return Ok("verified, with writes rejected");
            }
            Ok(_) => return Ok("verified"),
            Err(error) => error,
        };
        let ending = match error.0 {
            Cause::Malformed { .. } => (committed > 0).then_some("an unscreened write"),
            Cause::NothingCommitted { .. } => Some("nothing could commit"),
            Cause::StorageLost { round, left, .. } => {
                let empty = &self.empty | &self.struck(FaultKind::Wipe, round);
                self.accounts_for(left, &empty).then_some("too many wipes")
            }
            Cause::Stuck { left, .. } => {
                self.accounts_for(left, &(&self.empty | &self.shunned)).then_some("too many wipes")
            }
            // Only the observer can notice a lie that had no spare answer beside it.
            Cause::WrongRead { round, .. } => {
                (lies_in(round) && self.unguarded_reads).then_some("an unguarded lie")
            }
            Cause::Mismatch { round, .. } => {
                (lies_in(round) && self.unguarded_repair).then_some("an unguarded lie")
            }
            _ => None,
        };
        ending.ok_or_else(|| error.to_string())
    }
}

#[test]
fn an_accusation_or_a_loss_that_the_schedule_does_not_explain_is_a_failure() {
    let events =
        "faults.events=[{kind='lie', database=2, round=3}, {kind='wipe', database=4, round=1}]";
    let after = |round, suspect, result| {
        let mut judge = Judge::new(&super::prepared(events), None);
        judge.note(&Signal::Event(Event::Round(RoundReport {
            round,
            suspects: vec![suspect],
            ..Default::default()
        })));
        judge.explain(result).is_ok()
    };
    let verified = || Ok(Summary::default());
    assert!(after(3, 2, verified()) && !after(3, 5, verified()) && !after(2, 2, verified()));
    assert!(!after(3, 2, Cause::StorageLost { round: 4, left: 5, needed: 6 }.into()));
    assert!(!after(3, 2, Cause::Stuck { round: 3, left: 5, needed: 6 }.into()));
}

#[test]
fn a_round_without_a_commit_needs_a_fault_in_each_team() {
    let is_explained = |vanished| {
        let mut judge = Judge::new(
            &super::prepared("faults.user_dropout=0.5; users.team=3; users.patience=0"),
            None,
        );
        let report = RoundReport { round: 1, sampled: 6, vanished, ..Default::default() };
        judge.note(&Signal::Event(Event::Round(report)));
        judge.explain(Cause::NothingCommitted { reason: String::new() }.into()).is_ok()
    };
    assert!(is_explained(2) && !is_explained(1));
}

#[test]
fn light_losses_explain_a_round_without_a_commit_only_beside_a_crash() {
    let is_explained = |loss: f64, absent: &[usize]| {
        let mut judge = Judge::new(&super::prepared(&format!("faults.message_loss={loss}")), None);
        let absent = absent.to_vec();
        let report = RoundReport { round: 1, sampled: 6, absent, ..Default::default() };
        judge.note(&Signal::Event(Event::Round(report)));
        judge.explain(Cause::NothingCommitted { reason: String::new() }.into()).is_ok()
    };
    assert!(is_explained(0.05, &[3]) && !is_explained(0.05, &[]) && !is_explained(0.0, &[3]));
}
