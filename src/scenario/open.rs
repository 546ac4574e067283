//! Settings on their way from a scenario's keys to a run: first the keys that stand alone, then those whose
//! defaults follow from the data, the model's size or a trial, and then [`OpenSettings::freeze`].

use std::ops::Deref;
use std::sync::Arc;

use super::crowd::Crowd;
use super::given::Scenario;
use super::privacy::{Budget, PublicData};
use super::resolver::Resolver;
use super::settings::{Effort, PROGRAM, Settings};
use super::world::{self, FaultEvent, FaultKind, Step};
use super::{privacy, protocol, server};
use crate::error::{Error, Result};
use crate::ids::{DatabaseId, Round};
use crate::protocol::{Design, Misfit, Optimizer, Parts, TableDesign};
use crate::streams::Seed;
use crate::text::{counted, grouped, two_figures};
use crate::trainer::ModelSize;

/// The only means to settle a key. What is settled already can be read through it.
#[derive(Clone)]
pub(crate) struct OpenSettings(Settings);

/// What goes wrong in one of the audit's rehearsals.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Trouble {
    None,
    /// Of messages and, where absences are borne, a crash in a read, a crash in a write and a wipe.
    Losses,
    /// Users vanish from their teams.
    Dropouts,
    /// Every write is malformed.
    Flaws,
}

impl Deref for OpenSettings {
    type Target = Settings;

    fn deref(&self) -> &Settings {
        &self.0
    }
}

impl OpenSettings {
    pub(crate) fn new(scenario: &Scenario) -> Result<Self> {
        Self::read(scenario, false)
    }

    fn read(scenario: &Scenario, has_own_trainer: bool) -> Result<Self> {
        let mut keys = scenario.resolver();
        let budget = privacy::budget(&mut keys);
        let is_own_task = has_own_trainer || scenario.data.is_some() || keys.is_given("data.path");
        let circumstances = protocol::Circumstances { is_noisy: budget.is_some(), is_own_task };
        let (mut design, given_up) = protocol::resolve(&mut keys, circumstances)?;
        server::check(&mut keys, &design)?;
        design.read_bits = server::read_bits(&mut keys);
        Ok(Self(Settings {
            notice: scenario.notice(),
            seed: Seed(keys.or("seed", 1)),
            rounds: keys.or("rounds", 60),
            stop_at: keys.optional("stop_at"),
            evaluate_every: keys.or("evaluate_every", 5),
            checkpoint_every: keys.or("checkpoint_every", 20),
            sampling: privacy::sampling(&mut keys, budget)?,
            server: server::method(&mut keys),
            given_up,
            budget,
            public_data: match budget {
                Some(_) if is_own_task => privacy::public_data(&mut keys, has_own_trainer)?,
                _ => PublicData::Own,
            },
            clip: keys.or("training.clip", if has_own_trainer { f64::INFINITY } else { 4.0 })
                as f32,
            error_feedback: keys.or("training.error_feedback", true),
            weighs_examples: false,
            network: world::network(&mut keys, design.scheme.is_private()),
            faults: world::faults(&mut keys, design.databases.max(1))?,
            effort: Effort { epochs: 1, most_examples: usize::MAX },
            has_own_trainer,
            design,
            keys,
        }))
    }

    /// For a trainer that reads no key. The stored scenario says so, lest anything else resume it.
    pub(crate) fn for_own_trainer(scenario: &Scenario) -> Result<Self> {
        let mut settings = Self::read(scenario, true)?;
        settings.keys().overrule("data.source", PROGRAM);
        settings.keys().overrule("model.kind", PROGRAM);
        Ok(settings)
    }

    /// For the data, the model and the training that the `learning` settings have read.
    pub(crate) fn beside(learning: &Settings, scenario: &Scenario) -> Result<Self> {
        let mut settings = Self::read(scenario, learning.has_own_trainer)?;
        settings.0.effort = learning.effort;
        settings.keys().adopt(&learning.keys, is_of_learning);
        Ok(settings)
    }

    /// For a model that is only planned: no trainer will read the keys of its training.
    pub(crate) fn assume_training(&mut self, batch: usize) {
        let batch = self.keys().optional("training.batch").unwrap_or(batch);
        self.steps(batch);
        self.0.effort.epochs = self.keys().optional("training.epochs").unwrap_or(1);
        self.keys().accept(|key| key.starts_with("training."));
    }

    /// What is settled so far and all else that is stated, as a file that a run can go on from.
    pub(crate) fn to_open_toml(&self) -> String {
        let mut keys = self.keys.clone();
        keys.accept(|_| true);
        keys.to_toml()
    }

    /// The same protocol for a dozen rounds of a small model and all of its `users`.
    pub(crate) fn for_rehearsal(
        real: &Settings,
        users: usize,
        trouble: Trouble,
        bears_absences: bool,
    ) -> Self {
        let mut settings =
            Settings { rounds: 12, stop_at: None, error_feedback: false, ..real.without_faults() };
        settings.keys.replace("users.per_round", users as i64);
        let has_dropouts = trouble == Trouble::Dropouts;
        settings.keys.replace("users.team", if has_dropouts { 2 } else { 1 });
        settings.keys.replace("privacy.bound", 1.0);
        settings.keys.replace("privacy.step", 1.0);
        settings.keys.replace("protocol.slots", 8);
        // The best weight for a small table would be another.
        settings.keys.keep("protocol.pointer_weight");
        // Two rehearsals are compared, and so need the same noise.
        settings.budget = real.budget.map(|budget| Budget {
            epsilon: 8.0,
            noise_seed: Some(real.seed.0),
            ..budget
        });
        settings.faults.malformed = f64::from(trouble == Trouble::Flaws);
        settings.faults.user_dropout = if has_dropouts { 0.4 } else { 0.0 };
        if trouble != Trouble::Losses {
            return Self(settings);
        }
        // All three tries at a message then fail in one access of about twelve.
        settings.faults.message_loss = (0.04 / real.design.databases as f64).cbrt();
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
        if bears_absences {
            settings.faults.events.extend(events);
        }
        Self(settings)
    }

    /// The same with another `design`, which no key records.
    pub(crate) fn redesigned(&self, design: Design) -> Self {
        Self(Settings { design, ..self.0.clone() })
    }

    /// Refuses a design that fits no submodel, which is worth knowing before the data is read.
    pub(crate) fn check_design(&self) -> Result<()> {
        self.design.fit_any().map(drop).map_err(|misfit| self.refusal(misfit))
    }

    /// Lays out each part that databases hold.
    pub(crate) fn fit(&mut self, size: &ModelSize) -> Result<Parts> {
        let table = size.table.map(|table| {
            let table = self.table(table);
            let best = table.best_weight(&self.design);
            let has_pointers = self.design.scheme.is_private();
            let weight =
                if has_pointers { self.keys().or("protocol.pointer_weight", best) } else { 1 };
            table.fit(&self.design, weight)
        });
        if size.dense_parts().next().is_none() {
            self.keys().take_back(&protocol::SPARSITY);
        }
        let dense = size.dense_parts().map(|(part, copies, length)| {
            Ok(self
                .design
                .fit(part, copies, length)?
                .narrowed(self.design.read_bits, size.statistics(part)))
        });
        let each = dense.chain(table).collect::<Result<_, _>>();
        Ok(Parts::new(self.design.clone(), each.map_err(|misfit| self.refusal(misfit))?))
    }

    pub(crate) fn table(&mut self, [rows, width]: [usize; 2]) -> TableDesign {
        TableDesign::new(rows, width, self.slots(), self.seed)
    }

    pub(crate) fn slots(&mut self) -> usize {
        self.keys().or("protocol.slots", 128)
    }

    fn refusal(&self, misfit: Misfit) -> Error {
        protocol::misfit_error(&self.design, misfit)
    }

    /// For so many `users`, of whom the smallest submodel has `rarest`. It also settles their weights.
    pub(crate) fn crowd(&mut self, users: usize, rarest: usize) -> Result<Crowd> {
        let at_most_all = |key: &str, count: usize| {
            let problem = format!(
                "{} is more than the run's {}. Lower it",
                grouped(count),
                counted(users, "user")
            );
            if count <= users { Ok(count) } else { Err(Error::setting(key, problem)) }
        };
        let is_noisy = self.budget.is_some();
        let proof = self.design.proves_bound().then_some("protocol.prove_bound");
        let keys = self.keys();
        if keys.optional("users.per_round").is_some_and(|count: usize| count > users) {
            keys.give_way("users.per_round");
        }
        let per_round = keys.or("users.per_round", Crowd::usual_per_round(users, rarest));
        let per_round = at_most_all("users.per_round", per_round)?;
        // Noise hides a user already, and whole teams would only add to its turns.
        let team = if is_noisy {
            1
        } else {
            Crowd::usual_team(users, per_round, keys.is_given("users.per_round"))
        };
        let team = at_most_all("users.team", keys.or("users.team", team))?;
        let patience = privacy::patience(keys, team, is_noisy)?;
        let crowd = Crowd { patience, ..Crowd::new(users, per_round, team) };
        let bounding = is_noisy.then_some("privacy.epsilon").or(proof);
        self.0.weighs_examples = privacy::weighs_examples(self.keys(), bounding, crowd)?;
        Ok(crowd)
    }

    /// Where a usual update moves each value by about `usual_move`.
    pub(crate) fn optimizer(&mut self, usual_move: f64) -> Option<Optimizer> {
        self.server.map(|method| server::optimizer(self.keys(), method, usual_move))
    }

    /// That of any optimiser whose gain is known, or else 1. It settles no key.
    pub(crate) fn gain(&self) -> f64 {
        self.clone().optimizer(1.0).and_then(|optimizer| optimizer.gain()).unwrap_or(1.0)
    }

    pub(crate) fn privacy_bound(&mut self, suggested: f64) -> f64 {
        self.keys().or("privacy.bound", two_figures(suggested.clamp(1e-9, 1e9)))
    }

    pub(crate) fn row_noise(&mut self, bearable: Option<f64>) -> f64 {
        self.keys().or("privacy.row_noise", bearable.unwrap_or(f64::INFINITY))
    }

    pub(crate) fn note_correlation(&mut self, lambda: f64) {
        self.keys().settle("privacy.correlation", lambda);
    }

    pub(crate) fn privacy_step(&mut self, suggested: f64) -> f64 {
        self.keys().or("privacy.step", two_figures(suggested.clamp(1e-9, 1e9)))
    }

    pub(super) fn epochs(&mut self, suggested: usize) -> usize {
        self.0.effort.epochs = self.keys().or("training.epochs", suggested);
        self.effort.epochs
    }

    /// The most batches of this size in a turn.
    pub(super) fn steps(&mut self, batch: usize) -> usize {
        let steps = self.keys().optional("training.steps").unwrap_or(usize::MAX);
        self.0.effort.most_examples = steps.saturating_mul(batch);
        steps
    }

    pub(crate) fn freeze(self) -> Arc<Settings> {
        Arc::new(self.0)
    }

    pub(super) fn keys(&mut self) -> &mut Resolver {
        &mut self.0.keys
    }
}

/// Whether a trainer reads the key, and no design has a say in it.
fn is_of_learning(key: &str) -> bool {
    let is_of_design =
        ["training.clip", "training.error_feedback", "training.weighting"].contains(&key);
    let starts = ["data.", "model.", "training.", "users.count", "users.dirichlet"];
    !is_of_design && starts.iter().any(|start| key.starts_with(start))
}
