//! The keys of the built-in trainer: `[data]`, `[model]`, and most of `[users]` and `[training]`.

use wildmatch::WildMatch;

use super::data;
use super::given::Scenario;
use super::open::OpenSettings;
use super::privacy::PublicData;
use super::settings::{PROGRAM, from_a_program};
use crate::data::{Partitioning, Source, Split};
use crate::error::{Error, Result};
use crate::learning::{Model, Pace, Schedule, Sgd};
use crate::part::Part;
use crate::text::{some_of, two_figures};
use crate::trainer::TensorSpec;

/// Those that can be settled before the data is read.
pub(crate) struct LearningSettings {
    pub source: Source,
    pub partitioning: Partitioning,
    /// Patterns of tensor names, each with its part. Where two match, the later counts.
    patterns: Vec<(String, Part)>,
}

/// A built-in model.
pub(crate) enum ModelKind {
    /// The widths of the hidden layers, of which the linear model has none.
    Perceptron {
        hidden: Vec<usize>,
    },
    Embeddings {
        dimensions: usize,
        hidden: Vec<usize>,
    },
    Factors {
        dimensions: usize,
    },
}

impl LearningSettings {
    pub(crate) fn new(settings: &mut OpenSettings, scenario: &Scenario) -> Result<Self> {
        let (seed, is_private) = (settings.seed, settings.public_data != PublicData::Own);
        let keys = settings.keys();
        let source = data::source(keys, scenario.data.as_ref())?;
        let has_examples = !source.has_ratings();
        let mut patterns = Vec::new();
        for (key, part) in [("model.shared", Part::Shared), ("model.local", Part::Local)] {
            let given: Option<Vec<String>> = has_examples.then(|| keys.or(key, Vec::new()));
            patterns.extend(given.into_iter().flatten().map(|pattern| (pattern, part)));
        }
        let is_built_in = source.is_built_in();
        if !is_built_in {
            keys.give_way("users.count");
        }
        let (split, test_path) = if is_built_in { (None, None) } else { data::split(keys)? };
        Ok(Self {
            source,
            partitioning: Partitioning {
                seed,
                users: keys.optional("users.count"),
                test_fraction: keys.or("data.test_fraction", 0.2),
                split,
                test_path,
                validation: keys.optional("data.validation").unwrap_or(false),
                encoding: data::encoding(keys),
                dirichlet: has_examples.then(|| keys.optional("users.dirichlet")).flatten(),
                tests_by_user: patterns.iter().any(|&(_, part)| part == Part::Local),
                is_private,
            },
            patterns,
        })
    }

    /// Whether any tensor is to be shared or local.
    pub(crate) fn moves_tensors(&self) -> bool {
        !self.patterns.is_empty()
    }

    /// The model's tensors, each in the part that the patterns give it, or else its submodel's own.
    pub(crate) fn tensors(&self, model: &dyn Model) -> Result<Vec<TensorSpec>> {
        let tensors = model.tensors().into_iter();
        let mut tensors: Vec<_> =
            tensors.map(|(name, shape)| TensorSpec::new(name, shape, Part::Submodel)).collect();
        for (pattern, part) in &self.patterns {
            let wild = WildMatch::new(pattern);
            if !tensors.iter().any(|tensor| wild.matches(&tensor.name)) {
                let names = some_of(tensors.iter().map(|tensor| &tensor.name));
                let problem =
                    format!("{pattern:?} matches no tensor that it could move. Those are {names}");
                return Err(Error::setting(&format!("model.{part}"), problem));
            }
            tensors
                .iter_mut()
                .filter(|tensor| wild.matches(&tensor.name))
                .for_each(|tensor| tensor.part = *part);
        }
        Ok(tensors)
    }
}

impl OpenSettings {
    pub(crate) fn model_kind(&mut self, source: &Source) -> Result<ModelKind> {
        let keys = self.keys();
        if source.has_ratings() {
            keys.give_way("model.kind");
        }
        let usual = match source {
            _ if source.has_ratings() => "factors",
            Source::Sentences => "embeddings",
            _ if keys.is_given("model.hidden") => "mlp",
            _ => "linear",
        };
        let kind = keys.word("model.kind", usual);
        let refused = |problem: &str| Err(Error::setting("model.kind", problem));
        Ok(match kind.as_str() {
            PROGRAM => return Err(from_a_program("model.kind", "a model")),
            "factors" if source.has_ratings() => {
                ModelKind::Factors { dimensions: keys.or("model.dimensions", 32) }
            }
            "factors" => {
                return refused(
                    "factors need a table with data.user and data.item, or data.source = \"ratings\"",
                );
            }
            _ if source.has_ratings() => {
                return refused("only \"factors\" learn from users and items. Remove this key");
            }
            "embeddings" => ModelKind::Embeddings {
                dimensions: keys.or("model.dimensions", 16),
                hidden: keys.or("model.hidden", Vec::new()),
            },
            "mlp" => ModelKind::Perceptron { hidden: keys.or("model.hidden", vec![128]) },
            _ => ModelKind::Perceptron { hidden: Vec::new() },
        })
    }

    /// In place of [`OpenSettings::model_kind`].
    pub(crate) fn note_own_model(&mut self) {
        self.keys().overrule("model.kind", PROGRAM);
    }

    /// What the data came to, whatever was asked for.
    pub(crate) fn note_data(&mut self, source: &Source, users: usize, split: Split) {
        self.keys().settle("users.count", users);
        if !source.is_built_in() {
            self.keys().settle("data.split", split.name());
        }
    }

    pub(crate) fn learning_rate(&mut self, suggested: f64) -> f32 {
        self.keys().or("training.learning_rate", two_figures(suggested)) as f32
    }

    pub(crate) fn row_gain(&mut self, suggested: f32) -> f32 {
        self.keys().or("training.row_gain", two_figures(suggested.into())) as f32
    }

    /// Under noise, exact counts would flatter a run whose data is its own guide.
    pub(crate) fn starts_from_popularity(&mut self) -> bool {
        let is_flattered = self.budget.is_some() && self.public_data == PublicData::Own;
        let usual = if is_flattered { "none" } else { "popularity" };
        self.keys().word("model.prior", usual) == "popularity"
    }

    pub(crate) fn schedule(&mut self) -> Schedule {
        match self.keys().word("training.schedule", "constant").as_str() {
            "cosine" => Schedule::Cosine { rounds: self.rounds },
            _ => Schedule::Constant,
        }
    }

    pub(crate) fn sgd(&mut self, suggested: Pace) -> Sgd {
        let batch = self.keys().or("training.batch", suggested.batch);
        Sgd {
            learning_rate: self.learning_rate(suggested.rate),
            batch,
            steps: self.steps(batch),
            epochs: self.epochs(suggested.epochs),
            proximal: self.keys().or("training.proximal", 0.0) as f32,
            schedule: self.schedule(),
        }
    }

    /// Where trials start from, and whether they may add epochs. `None` if none are wanted.
    pub(crate) fn start_of_trials(&mut self, suggested: Pace) -> Option<(Sgd, bool)> {
        let keys = self.keys();
        if !keys.or("training.trials", true) || keys.is_stated("training.learning_rate") {
            return None;
        }
        let may_add_epochs = !keys.is_stated("training.epochs");
        // On a copy, since only their outcome settles anything.
        Some((self.clone().sgd(suggested), may_add_epochs))
    }
}
