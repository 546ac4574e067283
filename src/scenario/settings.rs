//! A scenario with every default filled in.

use std::path::Path;

use super::given::Scenario;
use super::privacy::{self, Budget, Sampling};
use super::resolver::Resolver;
use super::world::{FaultEvent, FaultKind, FaultSettings, NetworkSettings, Step};
use super::{protocol, world};
use crate::error::{Error, Result};
use crate::ids::{DatabaseId, Round};
use crate::part::Part;
use crate::protocol::{Design, Misfit, StoredPart, TableDesign};
use crate::streams::Seed;
use crate::text::{counted, grouped, two_figures};
use crate::trainer::ModelSize;

/// The value of `data.source` or `model.kind` in a run for which a program brought its own.
pub(super) const PROGRAM: &str = "program";
const DEFAULT_PER_ROUND: usize = 32;

/// What the emulation needs, whoever does the learning.
#[derive(Clone, Debug)]
pub(crate) struct Settings {
    pub seed: Seed,
    pub rounds: u32,
    pub evaluate_every: u32,
    pub checkpoint_every: u32,
    pub design: Design,
    pub sampling: Sampling,
    /// `None` without differential privacy.
    pub budget: Option<Budget>,
    pub clip: f32,
    pub error_feedback: bool,
    /// Whether a user counts by its examples, or like any other.
    pub weighs_examples: bool,
    pub rounds_unbiased: bool,
    pub network: NetworkSettings,
    pub faults: FaultSettings,
    pub has_own_trainer: bool,
    pub(super) keys: Resolver,
}

impl Settings {
    pub(crate) fn new(scenario: &Scenario) -> Result<Self> {
        let mut keys = Resolver::new(scenario.given.clone());
        let budget = privacy::budget(&mut keys);
        let design = protocol::resolve(&mut keys, budget.is_some())?;
        Ok(Self {
            seed: Seed(keys.or("seed", 1)),
            rounds: keys.or("rounds", 60),
            evaluate_every: keys.or("evaluate_every", 5),
            checkpoint_every: keys.or("checkpoint_every", 20),
            sampling: privacy::sampling(&mut keys, budget)?,
            budget,
            clip: keys.or("training.clip", 4.0) as f32,
            error_feedback: keys.or("training.error_feedback", true),
            weighs_examples: privacy::weighs_examples(&mut keys, budget)?,
            rounds_unbiased: budget.is_some()
                || keys.word("training.rounding", "unbiased") == "unbiased",
            network: world::network(&mut keys),
            faults: world::faults(&mut keys, design.databases.max(1))?,
            has_own_trainer: false,
            design,
            keys,
        })
    }

    /// For a trainer that reads no key. The stored scenario says so, lest anything else resume it.
    pub(crate) fn for_own_trainer(scenario: &Scenario) -> Result<Self> {
        let mut settings = Self { has_own_trainer: true, ..Self::new(scenario)? };
        settings.keys.overrule("data.source", PROGRAM);
        settings.keys.overrule("model.kind", PROGRAM);
        Ok(settings)
    }

    /// Refuses a design that fits no submodel, which is worth knowing before the data is read.
    pub(crate) fn check_design(&self) -> Result<()> {
        self.design.fit(Part::Submodel, 1, 1).map(drop).map_err(|misfit| self.refusal(misfit))
    }

    /// Lays out each part that databases hold.
    pub(crate) fn fit(&mut self, size: &ModelSize) -> Result<Vec<StoredPart>> {
        let table = size.table.map(|table| {
            let table = self.table(table);
            let best = table.best_weight(&self.design);
            let has_pointers = self.design.scheme.name() != "plain";
            let weight =
                if has_pointers { self.keys.or("protocol.pointer_weight", best) } else { 1 };
            table.fit(&self.design, weight)
        });
        if size.dense_parts().next().is_none() {
            self.keys.take_back(&protocol::SPARSITY);
        }
        let dense =
            size.dense_parts().map(|(part, copies, length)| self.design.fit(part, copies, length));
        dense.chain(table).collect::<Result<_, _>>().map_err(|misfit| self.refusal(misfit))
    }

    pub(crate) fn table(&mut self, [rows, width]: [usize; 2]) -> TableDesign {
        TableDesign::new(rows, width, self.slots(), self.seed)
    }

    pub(crate) fn slots(&mut self) -> usize {
        self.keys.or("protocol.slots", 128)
    }

    pub(crate) fn refusal(&self, misfit: Misfit) -> Error {
        protocol::misfit_error(&self.design, misfit)
    }

    pub(crate) fn per_round(&mut self, users: usize) -> Result<usize> {
        let per_round = self.keys.or("users.per_round", users.min(DEFAULT_PER_ROUND));
        if per_round > users {
            let (per_round, users) = (grouped(per_round), counted(users, "user"));
            let problem = format!("{per_round} is more than the run's {users}. Lower it");
            return Err(Error::setting("users.per_round", problem));
        }
        Ok(per_round)
    }

    /// `suggest` may have to train, so it is called only if the key is not given.
    pub(crate) fn privacy_bound(&mut self, suggest: impl FnOnce() -> Result<f64>) -> Result<f64> {
        match self.keys.optional("privacy.bound") {
            Some(bound) => Ok(bound),
            None => Ok(self.keys.or("privacy.bound", two_figures(suggest()?.clamp(1e-9, 1e9)))),
        }
    }

    pub(crate) fn privacy_step(&mut self, suggested: f64) -> f64 {
        self.keys.or("privacy.step", two_figures(suggested.clamp(1e-9, 1e9)))
    }

    /// The same in a world where nothing fails and nobody is late.
    pub(crate) fn remove_faults(&mut self) {
        self.keys.forget(world::is_fault);
        self.network.deadline_s = None;
        self.faults = world::faults(&mut self.keys, 1).expect("no event is left");
    }

    /// The same protocol for a dozen rounds of a small model, with lost messages and, if it
    /// `bears_absences`, a crash in a read, a crash in a write and a wipe.
    pub(crate) fn for_rehearsal(&self, bears_absences: bool) -> Self {
        let mut settings = Self { rounds: 12, ..self.clone() };
        settings.remove_faults();
        settings.keys.forget(|key| key == "users.per_round");
        settings.keys.replace("privacy.bound", 1.0);
        settings.keys.replace("privacy.step", 1.0);
        settings.keys.replace("protocol.slots", 8);
        // The best weight for a small table would be another.
        settings.keys.keep("protocol.pointer_weight");
        settings.budget = self.budget.map(|budget| Budget { epsilon: 8.0, ..budget });
        // All three tries at a message then fail in one access of about twelve.
        settings.faults.message_loss = (0.04 / self.design.databases as f64).cbrt();
        let troubles = [
            (2, FaultKind::Crash, Step::Read),
            (3, FaultKind::Crash, Step::Write),
            (4, FaultKind::Wipe, Step::Start),
        ];
        let events = troubles.map(|(round, kind, step)| FaultEvent {
            kind,
            database: DatabaseId(1),
            round: Round(round),
            rounds: 1,
            step,
        });
        settings.faults.events.extend(events.into_iter().filter(|_| bears_absences));
        settings
    }

    /// What a message about steps that are too large tells people to lower.
    pub(crate) fn learning_rate_name(&self) -> &'static str {
        match self.budget {
            Some(_) => "privacy.step",
            None if self.has_own_trainer => "the trainer's learning rate",
            None => "training.learning_rate",
        }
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
                (Some("privacy"), _) => "a run without privacy.epsilon",
                _ if key == "training.rounding" => "a run with privacy.epsilon",
                _ if self.keys.was_taken_back(key) => "a model with only rows",
                _ if key == "protocol.slots" => "a model without rows",
                (_, scheme) if key == "protocol.pointer_weight" && scheme != "plain" => {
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
        ignored.chain(late).collect()
    }
}

pub(super) fn from_a_program(key: &str, what: &str) -> Error {
    let problem =
        format!("this run had {what} that a program brought. Run or resume it from that program");
    Error::setting(key, problem)
}
