//! Examples that are ready to train on.

use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

use serde_json::{Value, json};

use super::examples::Examples;
use super::prepare::curvature::Curvature;
use super::prepare::partition::{Partition, Test};
use super::provenance::Provenance;
use crate::ids::{SubmodelId, UserId};
use crate::text::grouped;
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
    pub(super) baseline: OnceLock<f64>,
}

/// What the source of the examples knows of how to train on them.
#[derive(Clone, Copy)]
pub(crate) struct Suggestion {
    pub batch: usize,
    pub rates: RateHint,
}

#[derive(Clone, Copy)]
pub(crate) enum RateHint {
    /// A built-in task's, for the linear model and perhaps for an MLP.
    Known {
        linear: f64,
        mlp: Option<f64>,
    },
    Measured(Curvature),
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
        let counts = held.iter().map(Examples::len).collect();
        let tests = Self::tests(partition, encode);
        Self::of(
            partition,
            (Holdings::Kept(held), counts),
            tests,
            (submodels, task),
            suggested,
            provenance,
        )
    }

    /// The same, but it keeps `encode` in place of the users' examples.
    pub(super) fn on_demand(
        partition: &Partition,
        encode: impl Fn(&[usize]) -> Examples + Send + Sync + 'static,
        submodels: Vec<String>,
        task: Task,
        suggested: Suggestion,
        provenance: Provenance,
    ) -> Self {
        let rows = Vec::from_iter(partition.users.iter().map(|user| user.rows.clone()));
        let (counts, tests) =
            (rows.iter().map(|rows| encode(rows).len()).collect(), Self::tests(partition, &encode));
        let holdings = Holdings::OnDemand(Box::new(move |user, _| encode(&rows[user.0])));
        Self::of(partition, (holdings, counts), tests, (submodels, task), suggested, provenance)
    }

    fn tests(partition: &Partition, encode: impl Fn(&[usize]) -> Examples) -> Vec<Test<Examples>> {
        let test = |&Test { submodel, user, ref examples }: &Test<Vec<usize>>| Test {
            submodel,
            user,
            examples: encode(examples),
        };
        partition.tests.iter().map(test).collect()
    }

    fn of(
        partition: &Partition,
        (holdings, counts): (Holdings, Vec<usize>),
        tests: Vec<Test<Examples>>,
        (submodels, task): (Vec<String>, Task),
        suggested: Suggestion,
        provenance: Provenance,
    ) -> Self {
        let users = partition
            .users
            .iter()
            .zip(&counts)
            .map(|(user, &count)| User::new(user.submodel.0, count));
        Self {
            features: provenance.features.len().max(provenance.row_names.len()),
            users: Arc::new(users.collect()),
            examples: counts
                .iter()
                .copied()
                .chain(tests.iter().map(|test| test.examples.len()))
                .sum(),
            holdings,
            submodels,
            task,
            tests,
            suggested,
            provenance,
            baseline: OnceLock::new(),
        }
    }

    pub(crate) fn federation(&self, tensors: Vec<TensorSpec>) -> Federation {
        Federation {
            row_noise: None,
            former_listings: Vec::new(),
            tensors: Arc::new(tensors),
            submodels: self.submodels.clone(),
            users: self.users.clone(),
            people: self.provenance.people.clone(),
            test_examples: self.examples
                - self.users.iter().map(|user| user.examples()).sum::<usize>(),
            tested: self.tests.iter().map(|test| test.examples.len()).sum(),
            split: Some(self.provenance.split.name()),
            has_copies: self.provenance.has_copies,
            fingerprint: self.provenance.fingerprint.clone(),
        }
    }

    /// Hands over what training has no use for.
    pub(crate) fn take_provenance(&mut self) -> Provenance {
        let kept = Provenance {
            split: self.provenance.split,
            has_copies: self.provenance.has_copies,
            people: self.provenance.people.clone(),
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

impl Task {
    pub(crate) fn outputs(&self) -> usize {
        match self {
            Self::Classify { classes } => classes.len(),
            Self::Regress { .. } => 1,
        }
    }

    /// For the log.
    pub(super) fn note(&self) -> String {
        match self {
            Self::Classify { classes } => {
                format!("task: classification into {} classes", grouped(classes.len()))
            }
            Self::Regress { mean, deviation } => {
                format!(
                    "task: regression on a label with mean {mean:.3} and deviation {deviation:.3}"
                )
            }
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
