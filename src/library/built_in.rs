//! Makes the built-in trainer that a scenario asks for.

use std::sync::Arc;

use crate::data::Dataset;
use crate::emulation::Run;
use crate::error::Result;
use crate::learning::{Model, Perceptron, Supervised};
use crate::scenario::{LearningSettings, Scenario, Settings};
use crate::text::counted;
use crate::trainer::Trainer;

/// What the built-in trainer has to tell beyond the seam, for the log and the export.
#[derive(Default)]
pub(crate) struct Description {
    pub dataset: Option<Arc<Dataset>>,
    /// What was understood of the input.
    pub notes: Vec<String>,
    pub training: Vec<String>,
}

/// Makes a model from the numbers of features and of outputs.
pub(super) type Build<'a> = Box<dyn FnOnce(usize, usize) -> Box<dyn Model> + 'a>;

/// With `own_model` in place of the one that `[model]` asks for.
pub(super) fn assemble(
    scenario: &Scenario,
    own_model: Option<Build>,
) -> Result<(Run, Description)> {
    let mut settings = Settings::new(scenario)?;
    let learning = LearningSettings::new(&mut settings, scenario)?;
    settings.check_design()?;
    let hidden = match own_model {
        None => settings.hidden_layers()?,
        Some(_) => {
            settings.note_own_model();
            Vec::new()
        }
    };
    let dataset = Arc::new(learning.source.load(&learning.partitioning)?);
    let (features, outputs) = (dataset.features, dataset.task.outputs());
    let model = match own_model {
        Some(build) => build(features, outputs),
        None => Box::new(Perceptron::new(features, &hidden, outputs)),
    };
    let (tensors, sgd) =
        (learning.tensors(model.as_ref())?, settings.sgd(&dataset, !hidden.is_empty()));
    let trainer = Arc::new(Supervised { dataset: dataset.clone(), model, tensors, sgd });

    let mut run = Run::new(settings, trainer.clone(), trainer.federation())?;
    trainer.check_outputs()?;
    run.warnings.extend_from_slice(&dataset.provenance.warnings);
    run.footprint += dataset.bytes();
    let (epochs, rate) = (counted(sgd.epochs, "epoch"), sgd.learning_rate);
    let training = vec![format!("training: {epochs} at rate {rate} in batches of {}", sgd.batch)];
    Ok((
        run,
        Description { notes: dataset.provenance.notes.clone(), training, dataset: Some(dataset) },
    ))
}
