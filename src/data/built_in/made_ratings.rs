//! Ratings made from the seed: a matrix of low rank with biases and noise, and some items far more
//! popular than others.

use std::collections::BTreeSet;

use rand::RngExt;
use rand_distr::{Distribution, StandardNormal};

use crate::data::prepare::partition::DEFAULT_USERS;
use crate::data::prepare::partition::Partitioning;
use crate::data::provenance::Provenance;
use crate::data::ratings::{Interaction, Labelling, Ratings};
use crate::error::Error;
use crate::error::Result;
use crate::ids::UserId;
use crate::streams::Purpose;
use crate::system::memory;
use crate::system::memory::Need;
use crate::system::memory::product;
use crate::text::counted;
use crate::text::grouped;

const RANK: usize = 4;

#[derive(Clone, Copy, Debug)]
pub(crate) struct MadeRatings {
    pub items: usize,
    /// For each user, test ratings included.
    pub samples: usize,
}

impl MadeRatings {
    pub(crate) fn load(
        self,
        partitioning: &Partitioning,
        provenance: &mut Provenance,
    ) -> Result<Ratings> {
        let Self { items, samples } = self;
        let (seed, users) = (partitioning.seed, partitioning.users.unwrap_or(DEFAULT_USERS));
        if samples > items {
            let problem = format!(
                "{} is more than the {}. Lower it",
                grouped(samples),
                counted(items, "item")
            );
            return Err(Error::setting("data.samples", problem));
        }
        let need = |factors: &[usize], what, key| Need {
            bytes: product(factors),
            what,
            key,
            remedy: "Lower it",
        };
        memory::check(&[
            need(&[users, samples + 1, 64], "the ratings", "users.count"),
            need(&[items, 8], "the items", "data.items"),
        ])?;

        let traits = |key| -> [f64; RANK + 1] {
            let mut stream = seed.stream(key);
            std::array::from_fn(|_| StandardNormal.sample(&mut stream))
        };
        let mut rows = Vec::with_capacity(users * samples);
        for user in 0..users {
            let key = Purpose::SyntheticExamples.key().user(UserId(user));
            let (mut stream, [leniency, taste @ ..]) = (seed.stream(key), traits(key.batch(1)));
            let mut chosen = BTreeSet::new();
            for _ in 0..samples {
                let mut item = (stream.random::<f64>().powi(3) * items as f64) as usize;
                while !chosen.insert(item) {
                    item = stream.random_range(0..items);
                }
                let [merit, style @ ..] = traits(Purpose::SyntheticTruth.key().batch(item));
                let fit: f64 = taste.iter().zip(style).map(|(taste, style)| taste * style).sum();
                let noise: f64 = StandardNormal.sample(&mut stream);
                let label = 3.0 + 0.4 * (leniency + merit) + 0.35 * fit + 0.3 * noise;
                rows.push(Interaction {
                    user: user as u32,
                    item: item as u32,
                    label,
                    row: None,
                    is_test: None,
                });
            }
        }
        Ratings::new(rows, [users, items], Labelling::Unscaled, partitioning, provenance)
    }
}
