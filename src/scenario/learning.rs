//! The keys of the built-in trainer: `[data]`, `[model]`, and most of `[users]` and `[training]`.

use wildmatch::WildMatch;

use super::data;
use super::given::Scenario;
use super::settings::{PROGRAM, Settings, from_a_program};
use crate::data::{Dataset, Partitioning, Source, Suggestion};
use crate::error::{Error, Result};
use crate::learning::{Model, Sgd};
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

impl LearningSettings {
    pub(crate) fn new(settings: &mut Settings, scenario: &Scenario) -> Result<Self> {
        let keys = &mut settings.keys;
        let mut patterns = Vec::new();
        for (key, part) in [("model.shared", Part::Shared), ("model.local", Part::Local)] {
            patterns.extend(
                keys.or(key, Vec::<String>::new()).into_iter().map(|pattern| (pattern, part)),
            );
        }
        Ok(Self {
            source: data::source(keys, scenario.data.as_ref())?,
            partitioning: Partitioning {
                seed: settings.seed,
                users: keys.optional("users.count"),
                test_fraction: keys.or("data.test_fraction", 0.2),
                dirichlet: keys.optional("users.dirichlet"),
                tests_by_user: patterns.iter().any(|&(_, part)| part == Part::Local),
            },
            patterns,
        })
    }

    /// The model's tensors, each in the part that the patterns give it, or else its submodel's own.
    pub(crate) fn tensors(&self, model: &dyn Model) -> Result<Vec<TensorSpec>> {
        let tensors = model.tensors().into_iter();
        let mut tensors = Vec::from_iter(tensors.map(|(name, shape)| TensorSpec {
            name,
            shape,
            part: Part::Submodel,
        }));
        for (pattern, part) in &self.patterns {
            let wild = WildMatch::new(pattern);
            if !tensors.iter().any(|tensor| wild.matches(&tensor.name)) {
                let names = some_of(tensors.iter().map(|tensor| &tensor.name));
                let problem = format!("{pattern:?} matches no tensor. The tensors are {names}");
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

impl Settings {
    /// The widths of the built-in model's hidden layers.
    pub(crate) fn hidden_layers(&mut self) -> Result<Vec<usize>> {
        let usual = if self.keys.is_given("model.hidden") { "mlp" } else { "linear" };
        match self.keys.word("model.kind", usual).as_str() {
            PROGRAM => Err(from_a_program("model.kind", "a model")),
            "mlp" => Ok(self.keys.or("model.hidden", vec![128])),
            _ => Ok(Vec::new()),
        }
    }

    /// In place of [`Settings::hidden_layers`].
    pub(crate) fn note_own_model(&mut self) {
        self.keys.overrule("model.kind", PROGRAM);
    }

    /// Settles the keys whose defaults depend on the data.
    pub(crate) fn sgd(&mut self, dataset: &Dataset, has_hidden_layers: bool) -> Sgd {
        let Suggestion { linear_rate, mlp_rate, batch } = dataset.suggested;
        let learning_rate = two_figures(if has_hidden_layers { mlp_rate } else { linear_rate });
        self.keys.settle("users.count", dataset.users.len());
        Sgd {
            learning_rate: self.keys.or("training.learning_rate", learning_rate) as f32,
            batch: self.keys.or("training.batch", batch),
            epochs: self.keys.or("training.epochs", 1),
        }
    }
}
