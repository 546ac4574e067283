//! How the examples came from the input.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::prepare::labels::Groups;
use super::prepare::split::Split;
use crate::data::habits::Habits;
use crate::digest::sha256;
use crate::ids::UserId;
use crate::trainer::People;

/// The key of the input that a private one has to follow.
pub(crate) const PUBLIC_DATA: &str = "privacy.public_data";

#[derive(Default)]
pub(crate) struct Provenance {
    /// Changes whenever the input does, so that a run is never resumed on other data.
    pub fingerprint: String,
    /// What was understood, and what may not be as the user meant it.
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
    /// In the model's order. Synthetic features have no description.
    pub features: Vec<Feature>,
    /// The rows of the input that are kept for testing. Only for rows of numbers.
    pub held_out: Vec<(usize, Option<UserId>)>,
    /// As the data has them, if it does and users have local tensors.
    pub user_names: Vec<String>,
    pub names_users: bool,
    pub people: People,
    /// Whether each row came from a test set, if the input has one.
    pub given_tests: Option<Vec<bool>>,
    /// Whether copies of rows have changed the split.
    pub has_copies: bool,
    /// The one that was used.
    pub split: Split,
    /// What each row of a table stands for, if the data names its items or tokens.
    pub row_names: Vec<String>,
    /// What the model's outputs mean, for the export.
    pub task: Value,
    /// Only for a table.
    pub habits: Option<Habits>,
}

/// One input of the model: (value - mean) / scale, with `fill` for a missing value.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Feature {
    pub column: String,
    /// If there is one, the value is 1 where the column has this word, and else 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub equals: Option<String>,
    /// If there is one, the value is 0 unless the column's text has this word, and else one over the root of
    /// its number of different known words.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub contains: Option<String>,
    /// What is taken of a date or a time.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub calendar: Option<String>,
    /// A centre and a unit. The value is replaced by asinh((value - centre) / unit).
    #[serde(skip_serializing_if = "Option::is_none")]
    pub asinh: Option<[f64; 2]>,
    pub fill: f64,
    pub mean: f64,
    pub scale: f64,
    /// Its column has one word or else a blank, which means no and is not missing.
    #[serde(skip)]
    pub is_tick: bool,
    /// It is a table's own column of numbers, whose long tail may be drawn in.
    #[serde(skip)]
    pub may_bend: bool,
    /// What it `equals` may name a person, and so stays out of the model's file.
    #[serde(skip)]
    pub is_id: bool,
}

impl Provenance {
    /// Takes in that of the `public` data that the examples were prepared by. Its warnings were not of the
    /// run's data, and become notes.
    pub(crate) fn follow(&mut self, public: Self) {
        self.fingerprint = sha256([&self.fingerprint, &public.fingerprint]);
        let lines =
            public.notes.iter().chain(&public.warnings).map(|line| format!("public data: {line}"));
        self.notes.splice(..0, lines);
        self.habits = public.habits;
    }

    /// For data that names no submodels.
    pub(super) fn one_submodel(&mut self, rows: usize) -> Groups {
        let warning = "the data names no submodels, so there is only one and no index to hide. \
                       Name them with data.submodel, data.groups or an array called submodel";
        self.warnings.push(warning.to_owned());
        Groups::one(rows)
    }
}

impl Feature {
    pub(super) fn new(column: String, equals: Option<String>) -> Self {
        Self {
            column,
            equals,
            contains: None,
            calendar: None,
            asinh: None,
            may_bend: false,
            fill: 0.0,
            mean: 0.0,
            scale: 1.0,
            is_tick: false,
            is_id: false,
        }
    }

    /// For a source whose columns have no names.
    pub(super) fn numbered(count: usize) -> Vec<Self> {
        (1..=count).map(|number| Self::new(format!("x{number}"), None)).collect()
    }

    /// What the model gets for a `value` of its column, which is NaN if it is missing.
    pub(super) fn input(&self, value: f64) -> f32 {
        let value = if value.is_nan() { self.fill } else { value };
        let value = self.asinh.map_or(value, |[centre, unit]| ((value - centre) / unit).asinh());
        ((value - self.mean) / self.scale) as f32
    }
}
