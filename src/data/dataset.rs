//! Examples that are ready to train on.

use std::borrow::Cow;

use serde::Serialize;

use super::labels::Groups;
use super::partition::Partition;
use crate::ids::{SubmodelId, UserId};
use crate::learning::{Examples, Score};

pub(crate) struct Dataset {
    pub submodels: Vec<String>,
    pub task: Task,
    pub features: usize,
    /// Each user's submodel.
    pub membership: Vec<SubmodelId>,
    pub holdings: Holdings,
    /// For each submodel.
    pub tests: Vec<Examples>,
    /// Training and test examples together.
    pub examples: usize,
    pub suggested: Suggestion,
    pub provenance: Provenance,
}

/// Defaults that suit the examples.
#[derive(Clone, Copy)]
pub(crate) struct Suggestion {
    pub linear_rate: f64,
    pub mlp_rate: f64,
    pub batch: usize,
}

/// How the examples came from the input.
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
    pub held_out: Vec<usize>,
    pub names_users: bool,
}

/// One input of the model: (value - mean) / scale, with `fill` for a missing value.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub(crate) struct Feature {
    pub column: String,
    /// If there is one, the value is 1 where the column has this word, and else 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub equals: Option<String>,
    pub fill: f64,
    pub mean: f64,
    pub scale: f64,
    /// Its column has one word or else a blank, which means no and is not missing.
    #[serde(skip)]
    pub is_tick: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Task {
    Classify {
        classes: Vec<String>,
    },
    /// Labels were standardised with this mean and deviation.
    Regress {
        mean: f64,
        deviation: f64,
    },
}

/// The users' training examples.
pub(crate) enum Holdings {
    Kept(Vec<Examples>),
    OnDemand(Box<dyn Fn(UserId, SubmodelId) -> Examples + Send + Sync>),
}

impl Dataset {
    /// `encode` turns the rows of one user, or of one test, into examples.
    pub(super) fn new(
        partition: &Partition,
        encode: impl Fn(&[usize]) -> Examples,
        submodels: Vec<String>,
        task: Task,
        suggested: Suggestion,
        provenance: Provenance,
    ) -> Self {
        let held: Vec<Examples> = partition.users.iter().map(|user| encode(&user.rows)).collect();
        let tests: Vec<Examples> = partition.tests.iter().map(|rows| encode(rows)).collect();
        Self {
            features: provenance.features.len(),
            membership: partition.users.iter().map(|user| user.submodel).collect(),
            examples: held.iter().chain(&tests).map(Examples::len).sum(),
            holdings: Holdings::Kept(held),
            submodels,
            task,
            tests,
            suggested,
            provenance,
        }
    }

    pub(crate) fn users(&self) -> usize {
        self.membership.len()
    }

    /// About what the examples take in memory.
    pub(crate) fn bytes(&self) -> u128 {
        let held = if let Holdings::Kept(all) = &self.holdings { &all[..] } else { &[] };
        held.iter().chain(&self.tests).map(|examples| examples.bytes() as u128).sum()
    }

    /// The users of each submodel. These counts are public.
    pub(crate) fn head_counts(&self) -> Vec<usize> {
        let mut counts = vec![0; self.submodels.len()];
        self.membership.iter().for_each(|submodel| counts[submodel.0] += 1);
        counts
    }

    pub(crate) fn examples_of(&self, user: UserId) -> Cow<'_, Examples> {
        match &self.holdings {
            Holdings::Kept(all) => Cow::Borrowed(&all[user.0]),
            Holdings::OnDemand(make) => Cow::Owned(make(user, self.membership[user.0])),
        }
    }
}

impl Suggestion {
    /// An MLP's last layer starts at zero, so it would learn slowly at the linear model's rate.
    pub(super) fn for_classes(linear_rate: f64, batch: usize) -> Self {
        Self { linear_rate, mlp_rate: f64::min(3.0 * linear_rate, 0.5), batch }
    }
}

impl Provenance {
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
        Self { column, equals, fill: 0.0, mean: 0.0, scale: 1.0, is_tick: false }
    }
}

impl Task {
    pub(crate) fn outputs(&self) -> usize {
        match self {
            Self::Classify { classes } => classes.len(),
            Self::Regress { .. } => 1,
        }
    }

    pub(crate) fn metric(&self) -> &'static str {
        match self {
            Self::Classify { .. } => "accuracy",
            Self::Regress { .. } => "rmse",
        }
    }

    /// The metric, in the label's own units.
    pub(crate) fn quality(&self, score: &Score) -> f64 {
        match self {
            Self::Classify { .. } => score.accuracy(),
            Self::Regress { deviation, .. } => score.root_mean_squared_error() * deviation,
        }
    }
}
