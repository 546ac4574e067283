//! Examples that are ready to train on.

use std::borrow::Cow;
use std::sync::Arc;

use serde_json::{Value, json};

use super::examples::Examples;
use super::partition::{Partition, Test};
use super::provenance::Provenance;
use crate::ids::{SubmodelId, UserId};
use crate::trainer::{Federation, TensorSpec, User};

pub(crate) struct Dataset {
    pub submodels: Vec<String>,
    pub task: Task,
    pub features: usize,
    pub users: Arc<Vec<User>>,
    pub holdings: Holdings,
    /// By submodel.
    pub tests: Vec<Test<Examples>>,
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
        let test = |&Test { submodel, user, ref examples }: &Test<Vec<usize>>| Test {
            submodel,
            user,
            examples: encode(examples),
        };
        let tests: Vec<Test<Examples>> = partition.tests.iter().map(test).collect();
        let users = partition
            .users
            .iter()
            .zip(&held)
            .map(|(user, held)| User::new(user.submodel.0, held.len()));
        Self {
            features: provenance.features.len().max(provenance.row_names.len()),
            users: Arc::new(users.collect()),
            examples: held
                .iter()
                .chain(tests.iter().map(|test| &test.examples))
                .map(Examples::len)
                .sum(),
            holdings: Holdings::Kept(held),
            submodels,
            task,
            tests,
            suggested,
            provenance,
        }
    }

    pub(crate) fn federation(&self, tensors: Vec<TensorSpec>) -> Federation {
        Federation {
            tensors: Arc::new(tensors),
            submodels: self.submodels.clone(),
            users: self.users.clone(),
            test_examples: self.examples
                - self.users.iter().map(|user| user.examples()).sum::<usize>(),
            fingerprint: self.provenance.fingerprint.clone(),
        }
    }

    /// Hands over all but the fingerprint, which training has no use for.
    pub(crate) fn take_provenance(&mut self) -> Provenance {
        let kept = Provenance {
            fingerprint: self.provenance.fingerprint.clone(),
            ..Provenance::default()
        };
        Provenance { task: self.task.to_json(), ..std::mem::replace(&mut self.provenance, kept) }
    }

    /// About what the examples take in memory.
    pub(crate) fn bytes(&self) -> u128 {
        let held = if let Holdings::Kept(all) = &self.holdings { &all[..] } else { &[] };
        held.iter()
            .chain(self.tests.iter().map(|test| &test.examples))
            .map(|examples| examples.bytes() as u128)
            .sum()
    }

    pub(crate) fn examples_of(&self, user: UserId) -> Cow<'_, Examples> {
        match &self.holdings {
            Holdings::Kept(all) => Cow::Borrowed(&all[user.0]),
            Holdings::OnDemand(make) => Cow::Owned(make(user, self.users[user.0].submodel())),
        }
    }
}

impl Suggestion {
    /// An MLP's last layer starts at zero, so it would learn slowly at the linear model's rate.
    pub(super) fn for_classes(linear_rate: f64, batch: usize) -> Self {
        Self { linear_rate, mlp_rate: f64::min(3.0 * linear_rate, 0.5), batch }
    }
}

impl Task {
    pub(crate) fn outputs(&self) -> usize {
        match self {
            Self::Classify { classes } => classes.len(),
            Self::Regress { .. } => 1,
        }
    }

    pub(crate) fn to_json(&self) -> Value {
        match self {
            Self::Classify { classes } => json!({ "kind": "classify", "classes": classes }),
            Self::Regress { mean, deviation } => {
                json!({ "kind": "regress", "mean": mean, "scale": deviation })
            }
        }
    }

    pub(crate) fn metric(&self) -> &'static str {
        match self {
            Self::Classify { .. } => "accuracy",
            Self::Regress { .. } => "rmse",
        }
    }
}
