//! The running account of a run, and the judgement of whether it may go on.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::counts::Counts;
use super::events::RoundReport;
use super::summary::{FaultCounts, Seconds};
use crate::emulation::network::traffic::Traffic;
use crate::emulation::observer::truth::{Findings, TrainingOutcome};
use crate::emulation::scheduler::memory::RoundOutcome;
use crate::error::{Cause, Result};
use crate::ids::DatabaseId;
use crate::protocol::fixed_point;
use crate::scenario::{FaultSettings, Settings};
use crate::text::{counted, grouped, score};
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
    /// `None` if the trainer gives no test loss.
    pub initial_loss: Option<f64>,
    pub without_examples: u64,
    pub not_finite: u64,
    pub clipped: u64,
    /// Rows of the table.
    pub wanted: u64,
    pub seated: u64,
    /// The largest of any one access.
    pub read_distortion: f64,
    pub write_distortion: f64,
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
    ) -> Vec<String> {
        let (mut losses, mut largest_of_all) = (Vec::new(), 0f32);
        for training in findings.outcomes.into_values() {
            match training {
                TrainingOutcome::NoExamples => self.without_examples += 1,
                TrainingOutcome::NotFinite => self.not_finite += 1,
                TrainingOutcome::Learnt { loss, largest, distortion } => {
                    losses.extend(loss);
                    largest_of_all = largest_of_all.max(largest);
                    self.clipped += u64::from(largest > settings.clip);
                    self.write_distortion = self.write_distortion.max(distortion);
                }
            }
        }
        self.read_distortion = self.read_distortion.max(findings.read_distortion);
        self.wanted += findings.wanted;
        self.seated += findings.seated;

        let (before, now) =
            (std::mem::replace(&mut self.counts, outcome.counts.clone()), &outcome.counts);
        let (bytes, bytes_before) =
            (traffic.bytes(), std::mem::replace(&mut self.traffic, traffic).bytes());
        let numbers = |ids: &BTreeSet<DatabaseId>| ids.iter().map(|id| id.number()).collect();
        self.seconds.simulated += outcome.read_seconds + outcome.write_seconds;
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
        });

        let wrong = (now.faults.wrong_reads > before.faults.wrong_reads).then(|| {
            "reads were dropped because their answers disagree: a database is lying. It takes two \
             spare answers (protocol.redundancy) to name each liar"
                .to_owned()
        });
        let caught = outcome.suspects.iter().map(|database| {
            format!("database {database} was caught lying, and is left out until it is repaired")
        });
        wrong.into_iter().chain(caught).chain(self.out_of_scale(largest_of_all, settings)).collect()
    }

    /// The clip and the fixed point suit the built-in models. Another may not fit between them.
    fn out_of_scale(&self, largest: f32, settings: &Settings) -> Option<String> {
        let (clip, step) = (settings.clip, fixed_point::STEP);
        match largest {
            _ if !settings.has_own_trainer => None,
            _ if largest > clip => Some(format!(
                "a user's part of the average passed training.clip = {clip}, and was cut off there. \
                 Raise training.clip, or lower {}",
                settings.learning_rate_name()
            )),
            _ if self.history.len() == 1 && 0.0 < largest && largest < step => Some(format!(
                "no user's part of the average reaches the fixed point's step of {step:.1e}, so \
                 rounding is a large part of it. Raise {}, or lower users.per_round",
                settings.learning_rate_name()
            )),
            _ => None,
        }
    }

    pub(crate) fn check_not_diverged(&self, settings: &Settings) -> Result<()> {
        let Some(report) = self.history.last() else { return Ok(()) };
        let (trained, not_finite) =
            (self.counts.reads.completed - self.without_examples, self.not_finite);
        // Bounded updates cannot run away, and a loss that noise has raised is a result.
        let start =
            self.initial_loss.filter(|_| settings.budget.is_none()).unwrap_or(f64::INFINITY);
        let symptom = match (report.loss, report.test_loss, report.quality) {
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
            _ => return Ok(()),
        };
        Cause::Diverged { round: report.round, symptom, rate: settings.learning_rate_name() }.into()
    }

    /// Then a test loss that rises may only say that the test is unlike their examples.
    fn users_cope(&self) -> bool {
        let latest = self.history.last().and_then(|report| report.loss);
        latest.zip(self.initial_loss).is_some_and(|(now, start)| now < DIVERGENCE * start)
    }

    pub(crate) fn check_something_committed(&self, faults: &FaultSettings) -> Result<()> {
        let FaultCounts { vanished, stragglers, wrong_reads, rejected, .. } = self.counts.faults;
        if self.counts.writes.committed > 0 {
            return Ok(());
        }
        let skipped = self.history.iter().filter(|report| report.skipped).count() as u64;
        let causes = [
            (vanished, "user", "vanished (faults.user_dropout)"),
            (stragglers, "user", "missed the deadline (network.deadline_s)"),
            (wrong_reads, "read", "had wrong answers (faults.events, protocol.redundancy)"),
            (rejected, "write", "came malformed (faults.malformed)"),
            (skipped, "round", "had too few databases (faults.database_outage, faults.events)"),
            (self.traffic.lost_messages, "message", "never arrived (faults.message_loss)"),
        ];
        let causes = causes.into_iter().filter(|cause| cause.0 > 0);
        let causes: Vec<String> =
            causes.map(|(count, noun, what)| format!("{} {what}", counted(count, noun))).collect();
        let reason = match faults.certain_failure() {
            Some(key) => format!("with {key} = 1, none can ever be completed. Lower it"),
            None => causes.join("; "),
        };
        Cause::NothingCommitted { reason }.into()
    }

    /// Why the final `scores` may mislead.
    pub(crate) fn doubts(
        &self,
        Scores { metric, value, baseline, is_no_better, .. }: &Scores,
    ) -> Vec<String> {
        let value = score(*value);
        let trivial = baseline.filter(|_| *is_no_better).map(score).map(|baseline| {
            format!("the {metric} of {value} is not clearly better than the baseline's {baseline}, which is that of a trivial guess")
        });
        let unfinished = self.earlier_if_improving().map(|(round, earlier)| {
            format!("the {metric} is still improving fast, from {} in round {round} to {value}. Raise rounds", score(earlier))
        });
        trivial.into_iter().chain(unfinished).collect()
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

    pub(crate) fn closing_warnings(&self, rate: &str) -> Vec<String> {
        let updates = |count: u64| counted(count, "update");
        let losses = self.initial_loss.zip(self.history.last().and_then(|report| report.test_loss));
        let warnings = [
            (self.without_examples > 0).then(|| {
                let count = updates(self.without_examples);
                format!("{count} held only zeros, from users with no training examples")
            }),
            (self.not_finite > 0).then(|| {
                let count = updates(self.not_finite);
                format!("{count} came out not finite and went as zeros. Lower {rate}")
            }),
            (self.clipped * 10 > self.counts.reads.completed).then(|| {
                let count = updates(self.clipped);
                format!("{count} had values clipped. Raise training.clip, or lower {rate}")
            }),
            (self.seated * 5 < self.wanted * 2).then(|| {
                let percent = 100 * self.seated / self.wanted;
                format!("only {percent}% of the rows that users wanted found a slot. Raise protocol.slots")
            }),
            losses.filter(|(start, end)| end > start).map(|(start, end)| {
                let otherwise = if self.users_cope() { ", or check that the test is like the training examples" } else { "" };
                format!("the test loss rose from {start:.3} to {end:.3}. Lower {rate}{otherwise}")
            }),
        ];
        warnings.into_iter().flatten().collect()
    }
}
