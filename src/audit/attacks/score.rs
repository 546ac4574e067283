//! How well an attack did, beside chance.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::part::Part;

/// The two-sided 99% point of the normal distribution.
const Z_SHOWN: f64 = 2.576;
/// An audit makes about ten attacks. At 99% it would cry wolf once in twenty runs, so a verdict
/// needs far more.
const Z_DECISIVE: f64 = 5.0;

/// One attack's result on held-out cases.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Attack {
    /// What it tries.
    pub name: String,
    /// How many it was scored on.
    pub cases: usize,
    /// The fraction that it got right.
    pub success: f64,
    /// Wilson's 99% interval for that.
    pub interval: [f64; 2],
    /// What guessing without the view achieves.
    pub chance: f64,
    /// Whether it is ahead of chance by five standard errors.
    pub beats_chance: bool,
}

impl Attack {
    /// `None` without cases.
    pub(super) fn new(
        name: &str,
        outcomes: impl IntoIterator<Item = bool>,
        chance: f64,
    ) -> Option<Self> {
        let (cases, hits) = outcomes
            .into_iter()
            .fold((0, 0), |(cases, hits), hit| (cases + 1, hits + usize::from(hit)));
        let success = hits as f64 / cases as f64;
        (cases > 0).then(|| Self {
            name: name.to_owned(),
            cases,
            success,
            interval: wilson(success, cases as f64, Z_SHOWN),
            chance,
            beats_chance: hits > 0 && wilson(success, cases as f64, Z_DECISIVE)[0] > chance,
        })
    }

    pub(super) fn on(self, part: Part) -> Self {
        Self { name: self.name + &part.qualifier(), ..self }
    }

    /// Scores (guess, truth) pairs against always guessing the commonest truth.
    pub(super) fn of_guesses<T: Ord>(name: &str, guesses: &[(T, T)]) -> Option<Self> {
        let commonest = commonest(guesses.iter().map(|(_, truth)| truth))?.1;
        let outcomes = guesses.iter().map(|(guess, truth)| guess == truth);
        Self::new(name, outcomes, commonest as f64 / guesses.len() as f64)
    }
}

/// The value that comes most often, and how often.
pub(super) fn commonest<T: Ord>(values: impl IntoIterator<Item = T>) -> Option<(T, usize)> {
    let mut counts = BTreeMap::new();
    values.into_iter().for_each(|value| *counts.entry(value).or_insert(0) += 1);
    counts.into_iter().max_by_key(|&(_, count)| count)
}

fn wilson(rate: f64, cases: f64, z: f64) -> [f64; 2] {
    let centre = rate + z * z / (2.0 * cases);
    let margin = z * (rate * (1.0 - rate) / cases + z * z / (4.0 * cases * cases)).sqrt();
    [centre - margin, centre + margin].map(|bound| (bound / (1.0 + z * z / cases)).clamp(0.0, 1.0))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_small_lead_is_shown_but_decides_nothing() {
        let attack = |hits: usize| Attack::new("", (0..100).map(|case| case < hits), 0.5).unwrap();
        let [low, high] = attack(50).interval;
        assert!((low - 0.3753).abs() < 1e-4 && (high - 0.6247).abs() < 1e-4);
        assert!(attack(65).interval[0] > 0.5 && !attack(65).beats_chance);
        assert!(attack(80).beats_chance);
    }
}
