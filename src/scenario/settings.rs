//! A scenario with every default filled in.

use std::path::Path;

use super::given::Scenario;
use super::resolver::Resolver;
use super::world::{FaultSettings, NetworkSettings};
use super::{data, protocol, world};
use crate::data::{Dataset, Partitioning, Source, Suggestion};
use crate::error::{Error, Result};
use crate::learning::{Perceptron, Sgd};
use crate::part::Part;
use crate::protocol::{Design, StoredPart};
use crate::streams::Seed;
use crate::text::{counted, grouped, two_figures};

pub(crate) const DEFAULT_PER_ROUND: usize = 32;

/// Everything that can be settled before the data is read.
#[derive(Clone, Debug)]
pub(crate) struct Settings {
    pub seed: Seed,
    pub rounds: u32,
    pub evaluate_every: u32,
    pub checkpoint_every: u32,
    pub design: Design,
    pub source: Source,
    pub partitioning: Partitioning,

    pub network: NetworkSettings,
    pub faults: FaultSettings,
    has_hidden_layers: bool,
    keys: Resolver,
}

/// How users train. Its defaults depend on the data.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Training {
    pub per_round: usize,
    pub sgd: Sgd,
    pub clip: f32,
    pub error_feedback: bool,
}

impl Settings {
    pub(crate) fn new(scenario: &Scenario) -> Result<Self> {
        let mut keys = Resolver::new(scenario.given.clone());
        let seed = Seed(keys.or("seed", 1));
        let design = protocol::resolve(&mut keys);
        Ok(Self {
            seed,
            rounds: keys.or("rounds", 60),
            evaluate_every: keys.or("evaluate_every", 5),
            checkpoint_every: keys.or("checkpoint_every", 20),
            source: data::source(&mut keys, scenario.data.as_ref())?,
            partitioning: Partitioning {
                seed,
                users: keys.optional("users.count"),
                test_fraction: keys.or("data.test_fraction", 0.2),
                dirichlet: keys.optional("users.dirichlet"),
            },

            network: world::network(&mut keys),
            faults: world::faults(&mut keys, design.databases.max(1))?,
            design,
            has_hidden_layers: false,
            keys,
        })
    }

    /// Refuses a design that fits no model, which is worth knowing before the data is read.
    pub(crate) fn check_design(&self) -> Result<()> {
        self.fit(Part::Submodel, 1, 1).map(drop)
    }

    pub(crate) fn fit(&self, part: Part, submodels: usize, length: usize) -> Result<StoredPart> {
        self.design
            .fit(part, submodels, length)
            .map_err(|misfit| protocol::misfit_error(&self.design, misfit))
    }

    pub(crate) fn per_round(&mut self, users: usize) -> Result<usize> {
        let per_round = self.keys.or("users.per_round", users.min(DEFAULT_PER_ROUND));
        if per_round > users {
            let problem = format!(
                "{} is more than the {} that exist. Lower it",
                grouped(per_round),
                counted(users, "user"),
            );
            return Err(Error::setting("users.per_round", problem));
        }
        Ok(per_round)
    }

    /// The model that `[model]` asks for.
    pub(crate) fn built_in_model(&mut self, features: usize, outputs: usize) -> Perceptron {
        let hidden = data::hidden_layers(&mut self.keys);
        self.has_hidden_layers = !hidden.is_empty();
        Perceptron::new(features, &hidden, outputs)
    }

    /// Settles the remaining keys.
    pub(crate) fn training(&mut self, dataset: &Dataset) -> Result<Training> {
        let per_round = self.per_round(dataset.users())?;
        let keys = &mut self.keys;
        keys.settle("users.count", dataset.users());
        let Suggestion { linear_rate, mlp_rate, batch } = dataset.suggested;
        let learning_rate =
            two_figures(if self.has_hidden_layers { mlp_rate } else { linear_rate });
        let sgd = Sgd {
            learning_rate: keys.or("training.learning_rate", learning_rate) as f32,
            batch: keys.or("training.batch", batch),
            epochs: keys.or("training.epochs", 1),
        };
        Ok(Training {
            per_round,
            sgd,
            clip: keys.or("training.clip", 4.0) as f32,
            error_feedback: keys.or("training.error_feedback", true),
        })
    }

    /// Every key that has an effect, as a file that repeats the run.
    pub(crate) fn to_toml(&self) -> String {
        self.keys.to_toml()
    }

    /// A key in which the `stored` text of the file at `path` asks for another run than this.
    pub(crate) fn first_difference(&self, stored: &str, path: &Path) -> Result<Option<String>> {
        let stored = Resolver::new(Scenario::parse(stored, path)?.given);
        Ok(self.keys.first_difference(&stored).map(str::to_owned))
    }

    /// What was asked for and will not happen.
    pub(crate) fn warnings(&self) -> Vec<String> {
        let ignored = self.keys.ignored().map(|key| {
            let reason = match (key.split('.').next(), self.design.scheme.name()) {
                (Some("protocol"), "top-r") => "this kind of top-r",
                (Some("protocol"), _) => "this scheme",
                (Some("model"), _) => "this model",
                _ => "this data source",
            };
            format!("{key} is ignored: {reason} has no use for it")
        });
        let late =
            self.faults.events.iter().filter(|event| event.round.0 > self.rounds).map(|event| {
                format!(
                    "faults.events: round {} comes after the last, {}",
                    event.round, self.rounds
                )
            });
        ignored.chain(late).collect()
    }
}
