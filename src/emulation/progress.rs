//! The running account of a run, and the judgement of whether it may go on.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::Seconds;
use super::actors::{Counts, Findings, Outcome};
use super::events::RoundReport;
use super::learner::TrainingOutcome;
use super::setup::Setup;
use super::traffic::Traffic;
use crate::data::Task;
use crate::error::{Cause, Result};
use crate::ids::DatabaseId;
use crate::learning::Score;
use crate::text::{counted, grouped};

/// A test loss this many times the untrained model's counts as divergence.
const DIVERGENCE: f64 = 10.0;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Progress {
    pub history: Vec<RoundReport>,
    pub counts: Counts,
    pub traffic: Traffic,
    pub initial_quality: f64,
    pub initial_loss: f64,
    /// At the last scoring. `None` for a submodel without test examples.
    pub submodel_quality: Vec<Option<f64>>,
    pub without_examples: u64,
    pub not_finite: u64,
    pub clipped: u64,
    /// The largest of any one access.
    pub read_distortion: f64,
    pub write_distortion: f64,
    pub warnings: Vec<String>,
    pub seconds: Seconds,
}

impl Progress {
    pub(crate) fn begin(&mut self, findings: Findings, task: &Task) {
        let total: Score = findings.scores.into_iter().flatten().sum();
        (self.initial_quality, self.initial_loss) = (total.quality(task), total.mean_loss());
    }

    /// Enters one round, and returns what deserves a warning.
    pub(crate) fn record(
        &mut self,
        setup: &Setup,
        task: &Task,
        outcome: &Outcome,
        findings: Findings,
        traffic: Traffic,
    ) -> Vec<String> {
        let mut losses = Vec::new();
        for training in findings.trainings.into_values() {
            match training {
                TrainingOutcome::NoExamples => self.without_examples += 1,
                TrainingOutcome::NotFinite => self.not_finite += 1,
                TrainingOutcome::Learnt { loss, clipped, distortion } => {
                    losses.push(loss);
                    self.clipped += u64::from(clipped);
                    self.write_distortion = self.write_distortion.max(distortion);
                }
            }
        }
        self.read_distortion =
            findings.read_distortions.into_values().fold(self.read_distortion, f64::max);
        let total = findings.scores.map(|scores| {
            let quality = |score: &Score| (score.examples > 0).then(|| score.quality(task));
            self.submodel_quality = scores.iter().map(quality).collect();
            scores.into_iter().sum::<Score>()
        });

        let before = std::mem::replace(&mut self.counts, outcome.counts);
        let (now, traffic_before) = (self.counts, std::mem::replace(&mut self.traffic, traffic));
        let numbers = |ids: &BTreeSet<DatabaseId>| ids.iter().map(|id| id.number()).collect();
        self.seconds.simulated += outcome.read_seconds + outcome.write_seconds;
        self.history.push(RoundReport {
            round: self.history.len() as u32 + 1,
            sampled: setup.training.per_round as u64,
            reads: now.reads() - before.reads(),
            writes_attempted: now.writes_attempted - before.writes_attempted,
            writes_committed: now.writes_committed - before.writes_committed,
            loss: (!losses.is_empty()).then(|| losses.iter().sum::<f64>() / losses.len() as f64),
            test_loss: total.map(|total| total.mean_loss()),
            quality: total.map(|total| total.quality(task)),
            bytes_up: traffic.bytes_up - traffic_before.bytes_up,
            bytes_down: traffic.bytes_down - traffic_before.bytes_down,
            read_seconds: outcome.read_seconds,
            write_seconds: outcome.write_seconds,
            vanished: now.vanished - before.vanished,
            stragglers: now.stragglers - before.stragglers,
            absent: numbers(&outcome.absent),
            suspects: numbers(&outcome.suspects),
            repaired: numbers(&outcome.repaired),
            skipped: outcome.skipped,
        });

        let wrong = (now.wrong_reads > before.wrong_reads).then(|| {
            "reads were dropped because their answers disagree: a database is lying. It takes two \
             spare answers (protocol.redundancy) to name each liar"
                .to_owned()
        });
        let caught = outcome.suspects.iter().map(|database| {
            format!("database {database} was caught lying, and is left out until it is repaired")
        });
        wrong.into_iter().chain(caught).collect()
    }

    pub(crate) fn check_not_diverged(&self) -> Result<()> {
        let Some(report) = self.history.last() else { return Ok(()) };
        let trained = self.counts.reads() - self.without_examples;
        let symptom = match report.test_loss {
            // One bad update among a few says little.
            _ if self.not_finite * 2 > trained
                && (self.not_finite >= 4 || self.not_finite == trained) =>
            {
                format!(
                    "{} of {} updates were not finite",
                    grouped(self.not_finite),
                    grouped(trained)
                )
            }
            // Clipping can hide a runaway step from the test for a while, but not from the users.
            _ if report
                .loss
                .is_some_and(|loss| loss > DIVERGENCE.powi(3) * self.initial_loss.max(0.5)) =>
            {
                format!("the users' loss reached {:.3e}", report.loss.unwrap_or_default())
            }
            Some(loss) if loss.is_nan() || loss > DIVERGENCE * self.initial_loss.max(0.5) => {
                format!("the test loss rose from {:.3} to {loss:.3}", self.initial_loss)
            }
            _ => return Ok(()),
        };
        Cause::Diverged { round: report.round, symptom }.into()
    }

    pub(crate) fn check_something_committed(&self, setup: &Setup) -> Result<()> {
        let Counts { writes_committed, vanished, stragglers, wrong_reads, .. } = self.counts;
        if writes_committed > 0 {
            return Ok(());
        }
        let skipped = self.history.iter().filter(|report| report.skipped).count() as u64;
        let causes = [
            (vanished, "user", "vanished (faults.user_dropout)"),
            (stragglers, "user", "missed the deadline (network.deadline_s)"),
            (wrong_reads, "read", "had wrong answers (faults.events, protocol.redundancy)"),
            (skipped, "round", "had too few databases (faults.database_outage, faults.events)"),
            (self.traffic.lost_messages, "message", "never arrived (faults.message_loss)"),
        ];
        let causes = causes.into_iter().filter(|cause| cause.0 > 0);
        let causes: Vec<String> =
            causes.map(|(count, noun, what)| format!("{} {what}", counted(count, noun))).collect();
        let reason = match setup.faults.certain_failure() {
            Some(key) => format!("with {key} = 1, none can ever be completed. Lower it"),
            None => causes.join("; "),
        };
        Cause::NothingCommitted { reason }.into()
    }

    pub(crate) fn closing_warnings(&self) -> Vec<String> {
        let updates = |count: u64| counted(count, "update");
        let final_loss = self.history.last().and_then(|report| report.test_loss).unwrap_or(0.0);
        let warnings = [
            (self.without_examples > 0).then(|| {
                let count = updates(self.without_examples);
                format!("{count} held only zeros, from users with no training examples")
            }),
            (self.not_finite > 0).then(|| {
                let count = updates(self.not_finite);
                format!("{count} came out not finite and went as zeros. Lower training.learning_rate")
            }),
            (self.clipped * 10 > self.counts.reads()).then(|| {
                let count = updates(self.clipped);
                format!("{count} had values clipped. Raise training.clip, or lower training.learning_rate")
            }),
            (final_loss > self.initial_loss).then(|| {
                let start = self.initial_loss;
                format!("the test loss rose from {start:.3} to {final_loss:.3}. Try a lower training.learning_rate")
            }),
        ];
        warnings.into_iter().flatten().collect()
    }
}
