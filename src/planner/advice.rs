//! One design, priced: what it costs, whom it holds against, and what it gives up.

use std::collections::{BTreeMap, BTreeSet};
use std::panic::AssertUnwindSafe;

use serde::Serialize;
use toml::Value;

use super::question::Subject;
use crate::emulation::{Forecast, Outline};
use crate::error::{Error, Result};
use crate::protocol::{Adversary, Parts, Promises};
use crate::scenario::{OpenSettings, Scenario};

pub(super) type Keys = BTreeMap<&'static str, Value>;

#[derive(Serialize)]
pub(super) struct Advice {
    /// Those that the search has set.
    pub keys: Keys,
    pub databases: usize,
    #[serde(flatten)]
    pub round: Forecast,
    pub holds_against: BTreeSet<Adversary>,
    pub gives_up: BTreeSet<Concession>,
    /// What it is the best for.
    pub best_for: Vec<&'static str>,
    /// All that its run would warn of or refuse, once it has been [checked](Self::checked).
    pub warnings: Vec<String>,
    /// They never change, so a `Plan` may cross a `catch_unwind`.
    #[serde(skip)]
    pub settings: AssertUnwindSafe<OpenSettings>,
}

/// What a design does without, apart from its adversaries.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(into = "&str")]
pub(super) enum Concession {
    Sparse,
    Narrow,
    Open,
    Brittle,
    Noisy,
}

impl From<Concession> for &'static str {
    fn from(concession: Concession) -> Self {
        match concession {
            Concession::Sparse => "whole writes",
            Concession::Narrow => "exact reads",
            Concession::Open => "a hidden model",
            Concession::Brittle => "room for an absent database",
            Concession::Noisy => "some accuracy to noise",
        }
    }
}

impl Advice {
    /// The `scenario` with these `keys`, for the model and the users of `subject`.
    pub(super) fn new(subject: &Subject, scenario: &Scenario, keys: Keys) -> Result<Self> {
        let size = &subject.size;
        let open = subject.settings_of(&scenario.stating(keys.clone()))?;
        // What follows from the crowd stays open, since a run's data may have other users.
        let mut settings = open.clone();
        let crowd = settings.crowd(size.users, size.rarest())?;
        let parts = settings.fit(size)?;
        let is_noisy = settings.budget.is_some();
        Ok(Self {
            keys,
            databases: parts.design.databases,
            round: Forecast::new(&settings, &parts, crowd, size.most_examples),
            holds_against: Promises::of(&parts).holds_against(is_noisy),
            gives_up: concessions(&parts, is_noisy),
            best_for: Vec::new(),
            warnings: Vec::new(),
            settings: AssertUnwindSafe(open),
        })
    }

    /// With its warnings, which take too long to find for every design of a search.
    pub(super) fn checked(self, subject: &Subject) -> Self {
        let mut settings = self.settings.clone();
        let has_public_data =
            if settings.has_own_trainer { Ok(()) } else { settings.public_data.check_given() };
        let warnings = has_public_data.and_then(|()| match &subject.preparer {
            Some(prepare) => prepare(settings).map(|run| run.warnings),
            None => Outline::foresee(&mut settings, &subject.size),
        });
        let warnings = warnings.unwrap_or_else(|error| vec![refusal(&error)]);
        Self { warnings: [warnings, subject.warnings.clone()].concat(), ..self }
    }
}

pub(super) fn refusal(error: &Error) -> String {
    format!("a run would be refused: {error}")
}

fn concessions(parts: &Parts, is_noisy: bool) -> BTreeSet<Concession> {
    let made = [
        (Concession::Sparse, parts.iter().any(|part| part.profile.write_fractions.actual < 1.0)),
        (Concession::Narrow, parts.design.read_bits.is_some()),
        (Concession::Open, parts.design.is_open()),
        (Concession::Brittle, parts.is_private() && parts.bearable_absences() == 0),
        (Concession::Noisy, is_noisy),
    ];
    made.into_iter().filter_map(|(concession, is_made)| is_made.then_some(concession)).collect()
}
