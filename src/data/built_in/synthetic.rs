//! A classification task made from the seed. Each submodel has a true linear model of its own.

use std::sync::Arc;

use ndarray::{Array2, s};
use rand::seq::SliceRandom;
use rand_distr::{Distribution, StandardNormal};

use crate::data::dataset::{Dataset, Holdings, RateHint, Suggestion, Task};
use crate::data::examples::{Examples, Inputs, Labels};
use crate::data::prepare::partition::{DEFAULT_USERS, Partitioning, Test, users_need};
use crate::data::provenance::Provenance;
use crate::error::Result;
use crate::ids::{SubmodelId, UserId};
use crate::largest::largest;
use crate::streams::{Purpose, Seed, StreamKey};
use crate::system::memory;
use crate::system::memory::{Need, product};
use crate::trainer::User;

/// Beyond this many test examples, the score is taken on those of the first users.
const MOST_TEST_EXAMPLES: usize = 20_000;
/// Training examples that take more than this are made again whenever a user is sampled.
const MOST_BYTES_KEPT: u128 = 64 << 20;

/// Each user has a stream of examples for each purpose.
const TRAINING: usize = 0;
const TEST: usize = 1;
const VALIDATION: usize = 2;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Synthetic {
    pub submodels: usize,
    pub features: usize,
    pub classes: usize,
    /// For each user, test examples included.
    pub samples: usize,
}

struct Generator {
    seed: Seed,
    /// For each submodel, features by classes.
    truths: Vec<Array2<f32>>,
}

impl Synthetic {
    pub(crate) const BATCH: usize = 16;

    pub(crate) fn load(self, partitioning: &Partitioning) -> Result<Dataset> {
        let Self { submodels, features, classes, samples } = self;
        let (seed, users) = (partitioning.seed, partitioning.users.unwrap_or(DEFAULT_USERS));
        let [trained, held_out] = partitioning.shares_of(samples);
        let scored_stream = if partitioning.validation { VALIDATION } else { TEST };
        let tested_each = (MOST_TEST_EXAMPLES / held_out / submodels).max(1);
        self.check_memory(users, held_out.saturating_mul(users.min(tested_each * submodels)))?;

        let mut members =
            Vec::from_iter((0..users).map(|user| User::new(user % submodels, trained)));
        members.shuffle(&mut seed.stream(Purpose::Membership.key()));
        let truth = |submodel| {
            normals(
                seed,
                Purpose::SyntheticTruth.key().submodel(SubmodelId(submodel)),
                (features, classes),
            )
        };
        let generator = Generator { seed, truths: (0..submodels).map(truth).collect() };

        let mut tested = vec![Vec::new(); submodels];
        for (user, submodel) in members.iter().map(|user| user.submodel()).enumerate() {
            if tested[submodel.0].len() < tested_each {
                tested[submodel.0].push(UserId(user));
            }
        }
        let mut tests = Vec::new();
        for (submodel, users) in (0..).map(SubmodelId).zip(tested) {
            for users in users.chunks(if partitioning.tests_by_user { 1 } else { usize::MAX }) {
                let user = partitioning.tests_by_user.then_some(users[0]);
                tests.push(Test {
                    submodel,
                    user,
                    examples: generator.examples(submodel, users, held_out, scored_stream),
                });
            }
        }

        let make = move |user, submodel| generator.examples(submodel, &[user], trained, TRAINING);
        let holdings = if product(&[users, samples, features + 16, 4]) <= MOST_BYTES_KEPT {
            Holdings::Kept(
                (0..users).map(|user| make(UserId(user), members[user].submodel())).collect(),
            )
        } else {
            Holdings::OnDemand(Box::new(make))
        };
        let numbered = |count: usize| (1..=count).map(|number| number.to_string()).collect();
        let linear = 0.2 * f64::min(1.0, 64.0 / features as f64);
        Ok(Dataset {
            submodels: numbered(submodels),
            task: Task::Classify { classes: numbered(classes) },
            features,
            users: Arc::new(members),
            holdings,
            tests,
            examples: users * (trained + held_out),
            suggested: Suggestion {
                batch: Self::BATCH,
                rates: RateHint::Known { linear, mlp: None },
            },
            provenance: Provenance::default(),
            baseline: Default::default(),
        })
    }

    fn check_memory(self, users: usize, tested: usize) -> Result<()> {
        memory::check(&[
            users_need(users, 8),
            Need {
                bytes: product(&[self.submodels, self.features + 64, self.classes + 1, 4]),
                what: "the true models",
                key: "data.features",
                remedy: "Lower it, data.classes or data.submodels",
            },
            Need {
                bytes: product(&[
                    tested.saturating_add(self.samples),
                    self.features + self.classes,
                    8,
                ]),
                what: "the examples",
                key: "data.samples",
                remedy: "Lower it, or data.features",
            },
        ])
    }
}

impl Generator {
    /// `count` examples from each of `users`, from one `batch` of their streams.
    fn examples(
        &self,
        submodel: SubmodelId,
        users: &[UserId],
        count: usize,
        batch: usize,
    ) -> Examples {
        let truth = &self.truths[submodel.0];
        let mut inputs = Array2::zeros((users.len() * count, truth.nrows()));
        for (index, &user) in users.iter().enumerate() {
            let key = Purpose::SyntheticExamples.key().user(user).batch(batch);
            let own = normals(self.seed, key, (count, truth.nrows()));
            inputs.slice_mut(s![index * count..(index + 1) * count, ..]).assign(&own);
        }
        let logits = inputs.dot(truth);
        let classes = logits.outer_iter().map(|row| largest(&row.to_vec(), 1)[0] as u32).collect();
        Examples { inputs: Inputs::Dense(inputs), labels: Labels::Classes(classes) }
    }
}

fn normals(seed: Seed, key: StreamKey, size: (usize, usize)) -> Array2<f32> {
    let mut stream = seed.stream(key);
    Array2::from_shape_simple_fn(size, || StandardNormal.sample(&mut stream))
}
