//! What a budget comes to for one run, and what may be said of it.

use super::accountant::noise_multiplier;
use crate::part::Part;
use crate::scenario::{Budget, Crowd, OpenSettings, PublicData, Settings};
use crate::text::{counted, two_figures};
use crate::trainer::{Federation, ModelSize, Unit, expected_writers};

/// Under noise, the default bound is a usual update's norm over this. Noise is scaled to the bound, so an update
/// that falls short of it wastes some.
const CUT: f64 = 4.0;

/// From the `norms` of a trial, in ascending order. Without any it is 1.
///
/// A proved bound alone is there to stop cheats, so honest users should seldom meet it.
pub(crate) fn default_bound(norms: &[f64], is_noisy: bool) -> f64 {
    match norms.len() {
        0 => 1.0,
        count if is_noisy => norms[count / 2] / CUT,
        count => norms[count - 1],
    }
}

/// All that follows from sizes alone, and so can be planned.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Accounting {
    pub budget: Budget,
    /// The most that any user has.
    pub turns: u64,
    pub unit: Unit,
    /// The noise's deviation over the bound: z, times the unit's sensitivity.
    pub multiplier: f64,
    /// The most against which epsilon holds. More of them see updates before their noise.
    pub databases: usize,
    /// The norm of a run's noise in what one user trains, over that of the largest change that users can make.
    noise_to_signal: f64,
    /// The deviation that a run's noise leaves in a table's values, at a bound and a step of 1.
    row_deviation: f64,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Calibration {
    pub accounting: Accounting,
    /// On the norm of one turn's update, over all parts.
    pub bound: f64,
    /// The factor on the average update.
    pub step: f64,
    /// The deviation of noise that a table's values bear, if that is known.
    bearable: Option<f64>,
}

impl Accounting {
    /// `None` without differential privacy.
    pub(crate) fn new(settings: &Settings, size: &ModelSize, crowd: Crowd) -> Option<Self> {
        let budget = settings.budget?;
        let rounds = settings.rounds;
        let per_round = crowd.per_round();
        let turns = crowd.turns(rounds);
        let multiplier =
            size.unit.sensitivity() * noise_multiplier(budget.epsilon, turns, budget.delta);
        let variance = |(&part, &length): (&Part, &usize)| match part {
            Part::Local => 0.0,
            _ => {
                let peers = if part == Part::Submodel {
                    size.users.div_ceil(size.submodels)
                } else {
                    size.users
                };
                length as f64
                    / f64::from(expected_writers(per_round, peers as f64, size.users)).powi(2)
            }
        };
        let noise_to_signal = multiplier
            * (size.lengths.iter().map(variance).sum::<f64>() / f64::from(rounds)).sqrt();
        let row_deviation = multiplier * f64::from(rounds).sqrt() / per_round as f64;
        let databases = settings.design.hides_updates_from();
        Some(Self {
            budget,
            turns,
            multiplier,
            databases,
            noise_to_signal,
            row_deviation,
            unit: size.unit,
        })
    }

    /// Updates that are cut short need a long step. But the noise grows with it, and later updates
    /// are cut less, so that a step above 2 overshoots.
    fn suggested_step(&self) -> f64 {
        (CUT / self.noise_to_signal).min(2.0)
    }

    pub(crate) fn warning(self) -> Option<String> {
        (self.noise_to_signal > 1.0).then(|| format!(
            "the noise will drown the updates: over the run it comes to {:.1} times the most that users \
             can change. Raise privacy.epsilon, or users.count and users.per_round together, or shrink the model",
            self.noise_to_signal, ))
    }

    /// For a run with these `settings` that ends after so many `rounds`.
    pub(crate) fn statement(&self, settings: &Settings, rounds: u32) -> [String; 3] {
        let Budget { epsilon, delta, .. } = self.budget;
        let colluders = match self.databases {
            0 => ", but not against the server".to_owned(),
            databases => format!(" together with at most {}", counted(databases, "database")),
        };
        let release = match settings.why_no_release(rounds) {
            Some(reason) => format!("But this run is no release: {reason}."),
            None => "Of the run's files, it covers only model.safetensors.".to_owned(),
        };
        let preparation = match settings.public_data {
            PublicData::Own => {
                " The data counts as public, so any vocabulary, scaling, rate or bound comes from it."
            }
            _ => "",
        };
        [
            format!(
                "The model has {}-level differential privacy: epsilon {epsilon}, delta {delta:e}, \
                 from a noise multiplier of {} and at most {} for each user.",
                self.unit.name(),
                self.multiplier,
                counted(self.turns, "turn"),
            ),
            format!("That holds against readers of the model{colluders}. {release}"),
            format!(
                "Outside epsilon are who takes part, head counts, the names of submodels, and this emulator's losses and scores.{preparation}"
            ),
        ]
    }
}

impl Calibration {
    /// Most rows of a table have few writers to pull their noise back, so it piles up over the rounds. A shorter
    /// step keeps it bearable, and the model near what users reach alone.
    pub(crate) fn new(
        accounting: Accounting,
        bound: f64,
        settings: &mut OpenSettings,
        federation: &Federation,
    ) -> Self {
        let has_table = federation.table().is_some();
        let most = if has_table { settings.row_noise(federation.row_noise) } else { f64::INFINITY };
        let longest = most / (bound * accounting.row_deviation);
        let step = settings.privacy_step(accounting.suggested_step().min(longest));
        let bearable = Some(most).filter(|most| most.is_finite()).or(federation.row_noise);
        Self { accounting, bound, step, bearable }
    }

    pub(crate) fn warning(self) -> Option<String> {
        let bearable = self.bearable?;
        let deviation = self.bound * self.step * self.accounting.row_deviation;
        if deviation > 1.5 * bearable {
            return Some(format!(
                "the noise will drown the table: it leaves a deviation of {} in every value, and the model bears \
                 about {bearable}. Lower privacy.step",
                two_figures(deviation)
            ));
        }
        (deviation > 0.9 * bearable && self.step < 0.5).then(|| {
            format!(
                "the noise would drown the table at a step above {}, so the run will learn little more than users \
                 do alone. Raise privacy.epsilon, or the number of users",
                self.step
            )
        })
    }

    /// Of a round's noise on a value whose writers divide their updates by `divisor`.
    pub(crate) fn deviation(&self, divisor: f32) -> f64 {
        self.accounting.multiplier * self.bound / f64::from(divisor)
    }
}
