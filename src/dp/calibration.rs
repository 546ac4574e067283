//! What a budget comes to for one run, and what may be said of it.

use super::accountant::noise_multiplier;
use super::correlation::{Correlation, Participation};
use crate::field::Fq;
use crate::part::Part;
use crate::scenario::{Budget, Crowd, OpenSettings, PublicData, Settings};
use crate::text::{counted, two_figures};
use crate::trainer::{ModelSize, Unit, expected_writers};

/// Under noise, the default bound is a usual update's norm over this. Noise is scaled to the bound, so an update
/// that falls short of it wastes some.
const CUT: f64 = 3.0;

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
    pub participation: Participation,
    pub correlation: Correlation,
    pub unit: Unit,
    /// The deviation of z over the bound. It is twice as large for a unit that can move an update by twice that.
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
        let participation =
            Participation { rounds, turns: crowd.turns(rounds), separation: crowd.separation() };
        let correlation = choose(budget, participation, per_round, settings.design.databases);
        let multiplier = size.unit.sensitivity()
            * noise_multiplier(
                budget.epsilon,
                correlation.sensitivity(participation),
                budget.delta,
            );
        let left = multiplier * correlation.left_after(rounds.into());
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
        let noise_to_signal =
            left * size.lengths.iter().map(variance).sum::<f64>().sqrt() / f64::from(rounds);
        let row_deviation = left / per_round as f64;
        let databases = settings.design.hides_updates_from();
        Some(Self {
            budget,
            participation,
            correlation,
            multiplier,
            databases,
            noise_to_signal,
            row_deviation,
            unit: size.unit,
        })
    }

    pub(crate) fn sensitivity(&self) -> f64 {
        self.correlation.sensitivity(self.participation)
    }

    /// A warning, if the run has another correlation than was asked for.
    pub(crate) fn rounding(self) -> Option<String> {
        let (asked, lambda) = (self.budget.correlation?, self.correlation.lambda());
        ((asked - lambda).abs() > 0.005).then(|| format!(
            "privacy.correlation = {asked} comes to {lambda:.3}, the nearest that whole steps of noise have room for"
        ))
    }

    /// Updates that are cut short need a long step. But the noise grows with it, and later updates
    /// are cut less, so that a step above 2 overshoots.
    fn suggested_step(&self) -> f64 {
        let longest = (0.4 / self.noise_to_signal).clamp(1.5, 2.0);
        (CUT / self.noise_to_signal).min(longest)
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
                 from a noise multiplier of {}, a correlation of {:.2} and at most {} for each user.",
                self.unit.name(),
                self.multiplier,
                self.correlation.lambda(),
                counted(self.participation.turns, "turn"),
            ),
            format!("That holds against readers of the model{colluders}. {release}"),
            format!(
                "Outside epsilon are who takes part, head counts, the names of submodels, and this emulator's losses and scores.{preparation}"
            ),
        ]
    }
}

/// How far updates within a bound of 1, and noise of this `deviation`, can move a value in so many `rounds`.
pub(crate) fn reach(rounds: u32, deviation: f64) -> f64 {
    // Updates that all point one way for longer than this would be training in vain.
    f64::from(rounds.min(256)) + 8.0 * deviation * f64::from(rounds).sqrt()
}

/// The one that leaves the least noise in the model, or is nearest to what was asked for. A fine one takes a dealer's
/// noise to be many steps long, and the field must still hold what a run can reach.
fn choose(
    budget: Budget,
    participation: Participation,
    per_round: usize,
    dealers: usize,
) -> Correlation {
    let for_one_turn = noise_multiplier(budget.epsilon, 1.0, budget.delta);
    let has_room = |own: &Correlation| {
        let multiplier = for_one_turn * own.sensitivity(participation);
        // The range is twice the reach, and a step is rounded up to a power of two.
        let finest_step =
            4.1 * reach(participation.rounds, 2.0 * multiplier) / Fq::MAX_SIGNED as f64;
        multiplier / per_round as f64 / (dealers as f64).sqrt() >= own.least_steps() * finest_step
    };
    let drawback = |own: &Correlation| match budget.correlation {
        Some(asked) => (own.lambda() - asked).abs(),
        None => own.error(participation),
    };
    let fitting = Correlation::all().filter(|own| *own == Correlation::NONE || has_room(own));
    fitting.min_by(|a, b| drawback(a).total_cmp(&drawback(b))).unwrap_or(Correlation::NONE)
}

impl Calibration {
    /// Most rows of a table have few writers to pull their noise back, so it piles up over the rounds. A shorter
    /// step keeps it bearable, and the model near what users reach alone.
    pub(crate) fn new(
        mut accounting: Accounting,
        bound: f64,
        settings: &mut OpenSettings,
        size: &ModelSize,
    ) -> Self {
        settings.note_correlation(accounting.correlation.lambda());
        accounting.row_deviation *= settings.gain();
        let most = size.table.map_or(f64::INFINITY, |_| settings.row_noise(size.row_noise));
        let longest = most / (bound * accounting.row_deviation);
        let step = settings.privacy_step(accounting.suggested_step().min(longest));
        let bearable = Some(most).filter(|most| most.is_finite()).or(size.row_noise);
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

    /// Of a round's z on a value whose writers divide their updates by `divisor`.
    pub(crate) fn deviation(&self, divisor: f32) -> f64 {
        self.accounting.multiplier * self.bound / f64::from(divisor)
    }
}
