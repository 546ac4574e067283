//! Examples that are ready to train on.

use std::borrow::Cow;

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
    /// A learning rate and a batch size that suit these examples.
    pub suggested: (f64, usize),
    /// Changes whenever the input does, so that a run is never resumed on other data.
    pub fingerprint: String,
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
    pub(crate) fn users(&self) -> usize {
        self.membership.len()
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

/// A partition with its rows turned into examples.
pub(super) struct Encoded {
    pub membership: Vec<SubmodelId>,
    pub holdings: Holdings,
    pub tests: Vec<Examples>,
    pub examples: usize,
}

impl Partition {
    pub(super) fn encode(&self, encode: impl Fn(&[usize]) -> Examples) -> Encoded {
        let held: Vec<Examples> = self.users.iter().map(|user| encode(&user.rows)).collect();
        let tests: Vec<Examples> = self.tests.iter().map(|rows| encode(rows)).collect();
        Encoded {
            membership: self.users.iter().map(|user| user.submodel).collect(),
            examples: held.iter().chain(&tests).map(Examples::len).sum(),
            holdings: Holdings::Kept(held),
            tests,
        }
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
