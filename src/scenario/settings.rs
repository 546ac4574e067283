//! A scenario with every default filled in. `open.rs` has the way there.

use super::given::Scenario;
use super::privacy::{Budget, PublicData, Sampling};
use super::resolver::Resolver;
use super::world;
use super::world::{FaultSettings, NetworkSettings};
use crate::error::Error;
use crate::protocol::{Design, Method};
use crate::streams::Seed;

/// The value of `data.source` or `model.kind` in a run for which a program brought its own.
pub(super) const PROGRAM: &str = "program";

/// What the emulation needs, whoever does the learning. Nothing changes it once a run has it.
#[derive(Clone, Debug)]
pub(crate) struct Settings {
    /// What the log should say of how the scenario was read.
    pub notice: Option<String>,
    pub seed: Seed,
    pub rounds: u32,
    /// The score that ends the run.
    pub stop_at: Option<f64>,
    pub evaluate_every: u32,
    pub checkpoint_every: u32,
    pub design: Design,
    /// `None` if the model simply takes each round's sum.
    pub server: Option<Method>,
    pub sampling: Sampling,
    /// A warning for each default that there are too few databases for.
    pub(super) given_up: Vec<String>,
    /// `None` without differential privacy.
    pub budget: Option<Budget>,
    pub public_data: PublicData,
    /// Infinite if there is none.
    pub clip: f32,
    pub error_feedback: bool,
    /// Whether a user counts by its examples, or like any other.
    pub weighs_examples: bool,
    pub network: NetworkSettings,
    pub faults: FaultSettings,
    pub effort: Effort,
    pub has_own_trainer: bool,
    pub(super) keys: Resolver,
}

/// How much a user trains in a turn, for the clock. It is one epoch where the trainer does not say.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Effort {
    pub(super) epochs: usize,
    pub(super) most_examples: usize,
}

impl Effort {
    /// Those that a user with so many of its `own` goes through.
    pub(crate) fn examples(self, own: usize) -> f64 {
        own.saturating_mul(self.epochs).min(self.most_examples) as f64
    }
}

impl Settings {
    /// The same in a world where nothing fails and nobody is late.
    pub(crate) fn without_faults(&self) -> Self {
        let mut keys = self.keys.clone();
        keys.forget(world::is_fault);
        let faults = world::faults(&mut keys, 1).expect("no event is left");
        let network = NetworkSettings { deadline_s: None, ..self.network };
        Self { keys, faults, network, ..self.clone() }
    }

    /// What a message about steps that are too large tells people to lower.
    pub(crate) fn learning_rate_name(&self) -> &'static str {
        let [alone, beside_server] = match self.budget {
            Some(_) => ["privacy.step", "privacy.step or server.rate"],
            None if self.has_own_trainer => {
                ["the trainer's learning rate", "the trainer's learning rate or server.rate"]
            }
            None => ["training.learning_rate", "training.learning_rate or server.rate"],
        };
        if self.server.is_some() { beside_server } else { alone }
    }

    /// Why epsilon would not hold for the model after so many `rounds`, if it would not.
    pub(crate) fn why_no_release(&self, rounds: u32) -> Option<&'static str> {
        if self.budget?.noise_seed.is_some() {
            Some("whoever knows privacy.noise_seed can strip the noise")
        } else if self.stop_at.is_some() {
            Some("stop_at looks at private scores")
        } else {
            (rounds < self.rounds)
                .then_some("it was ended early, by someone who saw private scores")
        }
    }

    /// Whether scores are of some of the training rows, and the test is unseen.
    pub(crate) fn is_validated(&self) -> bool {
        self.keys.resolved("data.validation").unwrap_or(false)
    }

    /// Whether a program brought the data for a built-in model.
    pub(crate) fn has_own_data(&self) -> bool {
        !self.has_own_trainer
            && !self.keys.was_read("data.path")
            && self.keys.was_read("data.split")
    }

    /// For a plan of another crowd than the data has.
    pub(crate) fn note_users(&mut self, users: usize) {
        self.keys.settle("users.count", users);
    }

    pub(crate) fn is_given(&self, key: &str) -> bool {
        self.keys.is_given(key)
    }

    /// Every key that has an effect, as a file that repeats the run.
    pub(crate) fn to_toml(&self) -> String {
        self.keys.to_toml()
    }

    /// A key in which a `stored` scenario asks for another run than this.
    pub(crate) fn first_difference(&self, stored: &Scenario) -> Option<String> {
        self.keys.first_difference(&stored.resolver()).map(str::to_owned)
    }

    /// What was asked for and will not happen.
    pub(crate) fn warnings(&self) -> Vec<String> {
        let ignored = self.keys.ignored().map(|key| {
            let reason = match (key.split('.').next(), self.design.scheme.name()) {
                _ if key == "privacy.bound" => {
                    "a run without privacy.epsilon or protocol.prove_bound"
                }
                _ if key == "protocol.screen" => "a run that proves a bound always screens, and",
                _ if key == "privacy.public_data" && self.budget.is_some() => "a built-in task",
                (Some("privacy"), _) if self.budget.is_some() => "a model without rows",
                (Some("privacy"), _) => "a run without privacy.epsilon",
                (Some("faults"), _) => "a run without faults.hostile",
                _ if self.keys.was_taken_back(key) => "a model with only rows",
                _ if key == "protocol.groups" && self.design.scheme.is_private() => {
                    "a run with coding or resharing"
                }
                (Some("server"), _) => "this optimiser",
                _ if self.design.is_open() && key == "protocol.noise.storage" => "an open model",
                _ if self.design.is_open() && key == "protocol.reshare" => {
                    "an open model always reshares, and"
                }
                _ if key == "protocol.reshare" && self.design.scheme.is_private() => {
                    "a run with privacy.epsilon always reshares, and"
                }
                _ if key == "protocol.slots" => "a model without rows",
                _ if key == "protocol.pointer_weight" && self.design.scheme.is_private() => {
                    "a model without rows"
                }
                (Some("protocol"), "top-r") => "this kind of top-r",
                (Some("protocol"), _) => "this scheme",
                _ if self.has_own_trainer => "a trainer of your own",
                (Some("model" | "training"), _) => "this model",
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
        self.given_up.iter().cloned().chain(ignored).chain(late).collect()
    }
}

pub(super) fn from_a_program(key: &str, what: &str) -> Error {
    let problem =
        format!("this run had {what} that a program brought. Run or resume it from that program");
    Error::setting(key, problem)
}
