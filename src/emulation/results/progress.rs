//! The running account of a run, and the judgement of whether it may go on.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::counts::Counts;
use super::events::RoundReport;
use super::summary::Writes;
use super::summary::{FaultCounts, Seconds};
use super::warning::Warning;
use crate::emulation::network::traffic::Traffic;
use crate::emulation::observer::overlap::Overlap;
use crate::emulation::observer::truth::{Findings, TrainingOutcome};
use crate::emulation::scheduler::memory::RoundOutcome;
use crate::emulation::setup::Setup;
use crate::error::{Cause, Result};
use crate::ids::DatabaseId;
use crate::protocol::fixed_point;
use crate::scenario::{FaultSettings, Settings};
use crate::text::{counted, grouped, joined};
use crate::trainer::Scores;

/// A test loss this many times the untrained model's counts as divergence.
const DIVERGENCE: f64 = 10.0;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Progress {
    pub history: Vec<RoundReport>,
    pub counts: Counts,
    pub traffic: Traffic,
    pub initial_quality: f64,
    /// `None` if the trainer does not say.
    pub higher_is_better: Option<bool>,
    /// `None` if the trainer gives no test loss.
    pub initial_loss: Option<f64>,
    pub without_examples: u64,
    pub not_finite: u64,
    pub clipped: u64,
    /// Updates that were scaled down to the bound.
    pub cut: u64,
    pub overlap: Overlap,
    /// For each team of several users, how much more often it has committed than given up.
    pub team_balances: BTreeMap<usize, i64>,
    /// Whether an honest update has passed the range of the fixed point.
    pub has_overflowed: bool,
    /// Rows of the table.
    pub wanted: u64,
    pub seated: u64,
    /// The largest of any one access.
    pub read_distortion: f64,
    pub write_distortion: f64,
    /// Whether hostile users have done what would fail any other run.
    pub is_ruined: bool,
    pub warnings: Vec<String>,
    pub seconds: Seconds,
}

impl Progress {
    /// Enters one round, and returns what deserves a warning.
    pub(crate) fn record(
        &mut self,
        outcome: &RoundOutcome,
        findings: Findings,
        scores: Option<&Scores>,
        traffic: Traffic,
        settings: &Settings,
        setup: &Setup,
    ) -> Vec<Warning> {
        let mut losses = Vec::new();
        let mut largest_of_all = 0f32;
        for training in findings.outcomes.into_values() {
            match training {
                TrainingOutcome::NoExamples => self.without_examples += 1,
                TrainingOutcome::NotFinite => self.not_finite += 1,
                TrainingOutcome::Learnt { loss, is_clipped, is_cut, largest, distortion } => {
                    losses.extend(loss);
                    largest_of_all = largest_of_all.max(largest);
                    self.clipped += u64::from(is_clipped);
                    self.cut += u64::from(is_cut);
                    self.has_overflowed |= largest > fixed_point::LIMIT;
                    self.write_distortion = self.write_distortion.max(distortion);
                }
            }
        }
        self.read_distortion = self.read_distortion.max(findings.read_distortion);
        self.overlap.add(findings.overlap);
        for &(team, has_committed) in
            outcome.closed.iter().filter(|_| setup.crowd.largest_team() > 1)
        {
            *self.team_balances.entry(team).or_default() += if has_committed { 1 } else { -1 };
        }
        self.wanted += findings.wanted;
        self.seated += findings.seated;

        let now = &outcome.counts;
        let before = std::mem::replace(&mut self.counts, now.clone());
        let bytes = traffic.bytes();
        let bytes_before = std::mem::replace(&mut self.traffic, traffic).bytes();
        let numbers = |ids: &BTreeSet<DatabaseId>| ids.iter().map(|id| id.number()).collect();
        self.seconds.add_round(outcome.read_seconds + outcome.write_seconds, &outcome.busy);
        self.history.push(RoundReport {
            round: self.history.len() as u32 + 1,
            sampled: outcome.sampled as u64,
            reads: now.reads.completed - before.reads.completed,
            writes_attempted: now.writes.attempted - before.writes.attempted,
            writes_committed: now.writes.committed - before.writes.committed,
            loss: (!losses.is_empty()).then(|| losses.iter().sum::<f64>() / losses.len() as f64),
            test_loss: scores.and_then(|scores| scores.loss),
            quality: scores.map(|scores| scores.value),
            bytes_up: bytes.up - bytes_before.up,
            bytes_down: bytes.down - bytes_before.down,
            read_seconds: outcome.read_seconds,
            write_seconds: outcome.write_seconds,
            vanished: now.faults.vanished - before.faults.vanished,
            stragglers: now.faults.stragglers - before.faults.stragglers,
            absent: numbers(&outcome.absent),
            suspects: numbers(&outcome.suspects),
            repaired: numbers(&outcome.repaired),
            skipped: outcome.skipped,
            scores: None,
        });

        let has_wrong_reads = now.faults.wrong_reads > before.faults.wrong_reads;
        let wrong = has_wrong_reads.then_some(Warning::AnswersDisagree);
        let caught = outcome.suspects.iter().copied().map(Warning::CaughtLying);
        let units = setup.parts.iter().filter_map(|part| part.bound.as_ref());
        let finest = units.map(|bound| fixed_point::decode(bound.finest_unit())).reduce(f32::min);
        let is_coarse =
            finest.is_some_and(|unit| 0.0 < largest_of_all && largest_of_all < 4.0 * unit);
        let is_tiny = 0.0 < largest_of_all && largest_of_all < fixed_point::STEP;
        let of_scale = match (self.history.len(), is_coarse, is_tiny) {
            (1, true, _) => Some(Warning::CoarseUnits),
            (1, _, true) => Some(Warning::BelowStep { rate: settings.learning_rate_name() }),
            _ => None,
        };
        wrong.into_iter().chain(caught).chain(of_scale).collect()
    }

    /// Completes the last round's report with its `scores`, and returns it. A run that `is_attacked` goes
    /// on past figures that are not finite, for which neither its files nor its charts have room.
    pub(crate) fn close_report(
        &mut self,
        scores: Option<BTreeMap<String, Option<f64>>>,
        is_attacked: bool,
    ) -> RoundReport {
        let report = self.history.last_mut().expect("a round was recorded");
        report.scores = scores;
        if is_attacked {
            for figure in [&mut report.loss, &mut report.test_loss, &mut report.quality] {
                figure.take_if(|figure| !figure.is_finite());
            }
        }
        report.clone()
    }

    /// Whether the last round's score is at the `target` or better. Where nobody says which way is
    /// better, it is the way from the first model's score to the target.
    pub(crate) fn has_reached(&self, target: Option<f64>) -> bool {
        let score = self.history.last().and_then(|report| report.quality);
        score.zip(target).is_some_and(|(score, target)| {
            let higher_is_better = self.higher_is_better.unwrap_or(self.initial_quality < target);
            if higher_is_better { score >= target } else { score <= target }
        })
    }

    pub(crate) fn divergence(&self, settings: &Settings) -> Option<Cause> {
        let report = self.history.last()?;
        let trained = self.counts.reads.completed - self.without_examples;
        let not_finite = self.not_finite;
        // Bounded updates cannot run away, and a loss that noise has raised is a result.
        let start =
            self.initial_loss.filter(|_| settings.budget.is_none()).unwrap_or(f64::INFINITY);
        let symptom = match (report.loss, report.test_loss, report.quality) {
            _ if self.has_overflowed => "an update passed the range of the fixed point".to_owned(),
            // One bad update among a few says little.
            _ if not_finite * 2 > trained && (not_finite >= 4 || not_finite == trained) => {
                format!("{} of {} updates were not finite", grouped(not_finite), grouped(trained))
            }
            // Clipping can hide a runaway step from the test for a while, but not from the users.
            (Some(loss), ..) if loss > DIVERGENCE.powi(3) * start.max(0.5) => {
                format!("the users' loss reached {loss:.3e}")
            }
            (_, Some(loss), _)
                if loss.is_nan() || loss > DIVERGENCE * start.max(0.5) && !self.users_cope() =>
            {
                format!("the test loss rose from {start:.3} to {loss:.3}")
            }
            (.., Some(score)) if !score.is_finite() => format!("the score is {score}"),
            _ => return None,
        };
        Some(Cause::Diverged { round: report.round, symptom, rate: settings.learning_rate_name() })
    }

    /// Then a test loss that rises may only say that the test is unlike their examples.
    fn users_cope(&self) -> bool {
        let latest = self.history.last().and_then(|report| report.loss);
        latest.zip(self.initial_loss).is_some_and(|(now, start)| now < DIVERGENCE * start)
    }

    pub(crate) fn check_something_committed(&self, faults: &FaultSettings) -> Result<()> {
        let Writes { committed, withheld, waiting, .. } = self.counts.writes;
        if committed > 0 {
            return Ok(());
        }
        let mut reason = self.causes(faults);
        if withheld + waiting > 0 {
            reason += &format!(
                "; {} waited in vain (users.team, users.patience)",
                counted(withheld + waiting, "write")
            );
        }
        if let Some(key) = faults.certain_failure() {
            reason = format!("with {key} = 1, none can ever be completed. Lower it");
        }
        Cause::NothingCommitted { reason }.into()
    }

    /// What has stood in the way of writes, each with the keys that can have brought it about.
    fn causes(&self, faults: &FaultSettings) -> String {
        let FaultCounts { vanished, stragglers, wrong_reads, rejected, lost_resharings, .. } =
            self.counts.faults;
        let rounds = |is_struck: fn(&&RoundReport) -> bool| {
            self.history.iter().filter(is_struck).count() as u64
        };
        let of_absences = &faults.keys_of_absences()[..];
        // A database that is down loses messages too.
        let lost_messages = if faults.message_loss > 0.0 { self.traffic.lost_messages } else { 0 };
        let causes = [
            (vanished, "user", "vanished", "faults.user_dropout"),
            (stragglers, "user", "missed the deadline", "network.deadline_s"),
            (wrong_reads, "read", "had wrong answers", "faults.events, protocol.redundancy"),
            (rejected, "write", "came malformed", "faults.malformed"),
            (rounds(|report| report.skipped), "round", "had too few databases", of_absences),
            (
                rounds(|report| !report.skipped && !report.absent.is_empty()),
                "round",
                "lacked a database",
                of_absences,
            ),
            (lost_resharings, "resharing", "failed", of_absences),
            (lost_messages, "message", "never arrived", "faults.message_loss"),
        ];
        let causes = causes.into_iter().filter(|cause| cause.0 > 0);
        joined(
            causes.map(|(count, noun, what, keys)| {
                format!("{} {what} ({keys})", counted(count, noun))
            }),
            "; ",
        )
    }

    fn starving_teams(&self, faults: &FaultSettings) -> Option<Warning> {
        const MOST_NAMED: usize = 12;
        let starving = Vec::from_iter(
            self.team_balances.iter().filter(|team| *team.1 < 0).map(|(team, _)| team + 1),
        );
        let named = joined(starving.iter().take(MOST_NAMED), ", ");
        let teams = match starving.len() {
            0 => return None,
            1 => format!("team {named}"),
            2..=MOST_NAMED => format!("teams {named}"),
            count => format!("teams {named} and {} more", grouped(count - MOST_NAMED)),
        };
        Some(Warning::TeamsStarve {
            teams,
            withheld: self.counts.writes.withheld,
            causes: self.causes(faults),
        })
    }

    /// Why the final `scores` may mislead.
    pub(crate) fn doubts(&self, scores: &Scores, target: Option<f64>) -> Vec<Warning> {
        let Scores { ref metric, value, baseline, is_no_better, .. } = *scores;
        let trivial = match baseline {
            Some(baseline) if is_no_better => {
                Some(Warning::NoBetterThanBaseline { metric: metric.clone(), value, baseline })
            }
            _ => None,
        };
        let unbeaten = scores.alone.filter(|&alone| !scores.beats(alone));
        let lonely = unbeaten.map(|alone| Warning::NoBetterThanAlone {
            metric: metric.clone(),
            value,
            alone,
        });
        let unfinished =
            match target {
                Some(_) if self.has_reached(target) => None,
                Some(target) => Some(Warning::TargetMissed { metric: metric.clone(), target }),
                None => self.earlier_if_improving().map(|(round, earlier)| {
                    Warning::StillImproving { metric: metric.clone(), round, earlier, value }
                }),
            };
        trivial.into_iter().chain(lonely).chain(unfinished).collect()
    }

    /// A scored round about three quarters through, if the rest of the run did much for the score and
    /// for the loss, which is steadier.
    fn earlier_if_improving(&self) -> Option<(u32, f64)> {
        let (last, rounds) = (self.history.last()?, self.history.len());
        let earlier = self.history[rounds / 2..rounds * 3 / 4]
            .iter()
            .rfind(|report| report.quality.is_some())?;
        let (before, now) = (earlier.quality?, last.quality?);
        let loss_fell =
            earlier.test_loss.zip(last.test_loss).is_none_or(|(before, now)| now < 0.97 * before);
        let share_of_gain = (now - before) / (now - self.initial_quality);
        (loss_fell && share_of_gain > 0.005 && (now - before).abs() > 0.03 * now.abs())
            .then_some((earlier.round, before))
    }

    pub(crate) fn closing_warnings(&self, settings: &Settings) -> Vec<Warning> {
        let (mut warnings, rate) = (Vec::new(), settings.learning_rate_name());
        if self.without_examples > 0 {
            warnings.push(Warning::WithoutExamples(self.without_examples));
        }
        if self.not_finite > 0 {
            warnings.push(Warning::NotFinite { count: self.not_finite, rate });
        }
        if self.clipped * 10 > self.counts.reads.completed {
            warnings.push(Warning::OftenClipped { count: self.clipped, rate });
        }
        warnings.extend(self.starving_teams(&settings.faults));
        if self.seated * 5 < self.wanted * 2 {
            warnings.push(Warning::FewSeated { percent: 100 * self.seated / self.wanted });
        }
        let last_loss = self.history.last().and_then(|report| report.test_loss);
        if let (Some(start), Some(end)) = (self.initial_loss, last_loss)
            && end > start
        {
            warnings.push(Warning::LossRose { start, end, rate, users_cope: self.users_cope() });
        }
        warnings
    }
}
