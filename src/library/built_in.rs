//! Makes the built-in trainer that a scenario asks for.

use std::sync::Arc;

use crate::data::{Dataset, Provenance};
use crate::emulation::Run;
use crate::error::Result;
use crate::learning::{Embeddings, Factors, Model, Perceptron, Sgd, Supervised, Trials};
use crate::scenario::{LearningSettings, ModelKind, Scenario, Settings};
use crate::system::memory::{self, Need, product};
use crate::text::counted;
use crate::trainer::Trainer;

/// What a built-in trainer has to tell beyond the seam, for the log and the export.
pub(crate) struct Description {
    pub provenance: Provenance,
    pub training: String,
    /// About what its data takes in memory.
    bytes: u128,
}

pub(super) fn assemble(scenario: &Scenario) -> Result<(Run, Description)> {
    let mut settings = Settings::new(scenario)?;
    let learning = LearningSettings::new(&mut settings, scenario)?;
    if !learning.source.has_ratings() {
        settings.check_design()?;
    }
    let kind = settings.model_kind(&learning.source)?;
    let (trainer, description) = trainer(&mut settings, &learning, kind)?;
    run(settings, trainer, description)
}

/// With a model that `build` makes from the numbers of features and of outputs.
pub(super) fn assemble_with<M: Model + 'static>(
    scenario: &Scenario,
    build: impl FnOnce(usize, usize) -> M,
) -> Result<(Run, Description)> {
    let mut settings = Settings::new(scenario)?;
    let learning = LearningSettings::new(&mut settings, scenario)?;
    settings.check_design()?;
    settings.note_own_model();
    let (dataset, sgd, description) =
        examples(&mut settings, &learning, |data| data.suggested.linear_rate)?;
    let model = Box::new(build(dataset.features, dataset.task.outputs()));
    let trainer =
        Arc::new(Supervised { tensors: learning.tensors(model.as_ref())?, dataset, model, sgd });
    let assembled = run(settings, trainer.clone(), description)?;
    trainer.check_outputs().map(|()| assembled)
}

pub(super) fn trainer(
    settings: &mut Settings,
    learning: &LearningSettings,
    kind: ModelKind,
) -> Result<(Arc<dyn Trainer>, Description)> {
    match kind {
        ModelKind::Perceptron { hidden } => {
            let rate = |Dataset { suggested: rates, .. }: &Dataset| {
                if hidden.is_empty() { rates.linear_rate } else { rates.mlp_rate }
            };
            let (dataset, mut sgd, mut description) = examples(settings, learning, rate)?;
            let model =
                Box::new(Perceptron::new(dataset.features, &hidden, dataset.task.outputs()));
            let tensors = learning.tensors(model.as_ref())?;
            if dataset.suggested.is_rough {
                let size = [settings.rounds as usize, settings.per_round(dataset.users.len())?];
                let (seed, length) = (
                    settings.seed,
                    tensors
                        .iter()
                        .map(|tensor| product(&tensor.shape))
                        .fold(0, u128::saturating_add),
                );
                memory::check(&[Need {
                    bytes: length.saturating_mul(12),
                    what: "the model",
                    key: "model.hidden",
                    remedy: "Shrink it",
                }])?;
                sgd = settings.tune(sgd, || Trials::new(model.as_ref(), &dataset, size, seed));
                description.training = describe(sgd);
            }
            Ok((Arc::new(Supervised { dataset, model, tensors, sgd }), description))
        }
        ModelKind::Embeddings { dimensions, hidden } => {
            let (dataset, sgd, mut description) =
                examples(settings, learning, Embeddings::suggested_rate)?;
            let mut trainer = Embeddings::new(
                dataset,
                (dimensions, &hidden),
                |head| learning.tensors(head),
                sgd,
            )?;
            trainer.gain = settings.row_gain(trainer.gain);
            description.training += &format!(", and {} times that rate for rows", trainer.gain);
            Ok((Arc::new(trainer), description))
        }
        ModelKind::Factors { dimensions } => {
            let (ratings, provenance) = learning.source.load_ratings(&learning.partitioning)?;
            let (users, slots) = (ratings.training.len(), settings.slots());
            settings.note_data(users, provenance.split);
            let suggested = Factors::suggested_rate(&ratings, slots, settings.per_round(users)?);
            let (learning_rate, fingerprint) =
                (settings.learning_rate(suggested), provenance.fingerprint.clone());
            let description = Description {
                training: format!(
                    "training: {}, with items at rate {learning_rate}",
                    counted(dimensions, "factor")
                ),
                bytes: ratings
                    .training
                    .iter()
                    .chain(&ratings.tests)
                    .map(|own| 24 + 8 * own.len() as u128)
                    .sum(),
                provenance,
            };
            Ok((
                Arc::new(Factors {
                    ratings,
                    fingerprint,
                    dimensions,
                    learning_rate,
                    schedule: settings.schedule(),
                }),
                description,
            ))
        }
    }
}

/// Loads them, and settles the keys whose defaults depend on them.
fn examples(
    settings: &mut Settings,
    learning: &LearningSettings,
    rate: impl Fn(&Dataset) -> f64,
) -> Result<(Dataset, Sgd, Description)> {
    let mut dataset = learning.source.load(&learning.partitioning)?;
    settings.note_data(dataset.users.len(), dataset.provenance.split);
    let sgd = settings.sgd(rate(&dataset), dataset.suggested.batch);
    let description = Description {
        training: describe(sgd),
        bytes: dataset.bytes(),
        provenance: dataset.take_provenance(),
    };
    Ok((dataset, sgd, description))
}

fn describe(Sgd { epochs, learning_rate, batch, .. }: Sgd) -> String {
    format!("training: {} at rate {learning_rate} in batches of {batch}", counted(epochs, "epoch"))
}

fn run(
    settings: Settings,
    trainer: Arc<dyn Trainer>,
    description: Description,
) -> Result<(Run, Description)> {
    let mut run = Run::new(settings, trainer.clone(), trainer.federation())?;
    run.warnings.extend_from_slice(&description.provenance.warnings);
    run.footprint += description.bytes;
    Ok((run, description))
}
