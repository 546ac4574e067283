//! Makes the built-in trainer that a scenario asks for.

use std::sync::Arc;

use crate::data::{Dataset, Provenance, RateHint};
use crate::emulation::Run;
use crate::error::Result;
use crate::ids::SubmodelId;
use crate::learning::{
    BuiltInTrainer, Embeddings, Factors, Model, Pace, Perceptron, Rates, Sgd, Solitude, Supervised,
    Trials,
};
use crate::scenario::{LearningSettings, ModelKind, OpenSettings, Scenario};
use crate::system::memory::{self, Need, product};
use crate::text::counted;
use crate::trainer::{TensorSpec, first_tensors};

/// What a built-in trainer has to tell beyond the seam, for the log and the export.
pub(crate) struct Description {
    pub provenance: Provenance,
    pub training: String,
    /// About what its data takes in memory.
    bytes: u128,
}

pub(super) fn assemble(scenario: &Scenario) -> Result<(Run, Description)> {
    let mut settings = OpenSettings::new(scenario)?;
    let learning = LearningSettings::new(&mut settings, scenario)?;
    if !learning.source.has_ratings() {
        settings.check_design()?;
    }
    let kind = settings.model_kind(&learning.source)?;
    let (trainer, description) = trainer(&mut settings, &learning, kind)?;
    run(settings, trainer, description)
}

/// With a model that `build` makes from the numbers of features and of outputs.
pub(super) fn assemble_with(
    scenario: &Scenario,
    build: impl FnOnce(usize, usize) -> Arc<dyn Model>,
) -> Result<(Run, Description)> {
    let mut settings = OpenSettings::new(scenario)?;
    let learning = LearningSettings::new(&mut settings, scenario)?;
    settings.check_design()?;
    settings.note_own_model();
    let (dataset, provenance) = examples(&mut settings, &learning)?;
    let sgd = settings.sgd(Pace::new(&dataset, Rates::of(&dataset).linear));
    let description = Description::new(&dataset, provenance, sgd);
    let model = build(dataset.features, dataset.task.outputs());
    let trainer =
        Arc::new(Supervised { tensors: learning.tensors(model.as_ref())?, dataset, model, sgd });
    let assembled = run(settings, trainer.clone(), description)?;
    trainer.check_outputs().map(|()| assembled)
}

type Assembled = (Arc<dyn BuiltInTrainer>, Description);

pub(super) fn trainer(
    settings: &mut OpenSettings,
    learning: &LearningSettings,
    kind: ModelKind,
) -> Result<Assembled> {
    match kind {
        ModelKind::Perceptron { hidden } => perceptron(settings, learning, &hidden),
        ModelKind::Embeddings { dimensions, hidden } => {
            embeddings(settings, learning, dimensions, &hidden)
        }
        ModelKind::Factors { dimensions } => factors(settings, learning, dimensions),
    }
}

fn perceptron(
    settings: &mut OpenSettings,
    learning: &LearningSettings,
    hidden: &[usize],
) -> Result<Assembled> {
    let (dataset, provenance) = examples(settings, learning)?;
    let model = Arc::new(Perceptron::new(dataset.features, hidden, dataset.task.outputs()));
    let tensors = learning.tensors(model.as_ref())?;
    let rates = Rates::of(&dataset);
    let mut pace = Pace::new(&dataset, if hidden.is_empty() { rates.linear } else { rates.mlp });
    // A measured curvature gives only a rule of thumb.
    if let RateHint::Measured(_) = dataset.suggested.rates {
        let crowd =
            settings.crowd(dataset.users.len(), dataset.federation(Vec::new()).size().rarest())?;
        let size = [settings.rounds as usize, crowd.per_round()];
        check_memory(&tensors)?;
        if let Some((start, may_add_epochs)) = settings.start_of_trials(pace) {
            let best = Trials::new(model.as_ref(), &dataset, size, settings.seed)
                .tune(start, may_add_epochs);
            pace = Pace { rate: best.learning_rate.into(), epochs: best.epochs, ..pace };
        }
    }
    let sgd = settings.sgd(pace);
    let description = Description::new(&dataset, provenance, sgd);
    Ok((Arc::new(Supervised { dataset, model, tensors, sgd }), description))
}

/// Trials hold three copies of the model, before any run has checked its own needs.
fn check_memory(tensors: &[TensorSpec]) -> Result<()> {
    let lengths = tensors.iter().map(|tensor| product(&tensor.shape));
    let bytes = lengths.fold(0, u128::saturating_add).saturating_mul(12);
    memory::check(&[Need { bytes, what: "the model", key: "model.hidden", remedy: "Shrink it" }])
}

fn embeddings(
    settings: &mut OpenSettings,
    learning: &LearningSettings,
    dimensions: usize,
    hidden: &[usize],
) -> Result<Assembled> {
    let (dataset, provenance) = examples(settings, learning)?;
    let sgd = settings.sgd(Pace::new(&dataset, Embeddings::suggested_rate(&dataset)));
    let mut description = Description::new(&dataset, provenance, sgd);
    let mut trainer =
        Embeddings::new(dataset, (dimensions, hidden), |head| learning.tensors(head), sgd)?;
    trainer.gain = settings.row_gain(trainer.gain);
    description.training += &format!(", and {} times that rate for rows", trainer.gain);
    Ok((Arc::new(trainer), description))
}

fn factors(
    settings: &mut OpenSettings,
    learning: &LearningSettings,
    dimensions: usize,
) -> Result<Assembled> {
    let (ratings, provenance) = learning.source.load_ratings(&learning.partitioning)?;
    let users = ratings.training.len();
    settings.note_data(&learning.source, users, provenance.split);
    let suggested = Factors::suggested_rate(
        &ratings,
        settings.slots(),
        settings.crowd(users, users)?.per_round(),
    );
    let learning_rate = settings.learning_rate(suggested);
    let schedule = settings.schedule();
    let fingerprint = provenance.fingerprint.clone();
    let lists = ratings.training.iter().chain(&ratings.tests);
    let factors = counted(dimensions, "factor");
    let mut description = Description {
        training: format!("training: {factors}, with items at rate {learning_rate}"),
        bytes: lists.map(|own| 24 + 8 * own.len() as u128).sum(),
        provenance,
    };
    let has_prior = ratings.scale.is_none() && settings.starts_from_popularity();
    let prior = if has_prior { Factors::popularity_prior(&ratings) } else { Vec::new() };
    let trainer = Factors { ratings, prior, fingerprint, dimensions, learning_rate, schedule };
    if has_prior && settings.budget.is_some() {
        let warning = "model.prior = \"popularity\" puts every item's exact count into the model, outside epsilon";
        description.provenance.warnings.push(warning.to_owned());
    }
    Ok((Arc::new(trainer), description))
}

fn examples(
    settings: &mut OpenSettings,
    learning: &LearningSettings,
) -> Result<(Dataset, Provenance)> {
    let mut dataset = learning.source.load(&learning.partitioning)?;
    settings.note_data(&learning.source, dataset.users.len(), dataset.provenance.split);
    let provenance = dataset.take_provenance();
    Ok((dataset, provenance))
}

impl Description {
    fn new(dataset: &Dataset, provenance: Provenance, sgd: Sgd) -> Self {
        let Sgd { epochs, learning_rate, batch, .. } = sgd;
        let epochs = counted(epochs, "epoch");
        let training = format!("training: {epochs} at rate {learning_rate} in batches of {batch}");
        Self { provenance, training, bytes: dataset.bytes() }
    }
}

fn run(
    settings: OpenSettings,
    trainer: Arc<dyn BuiltInTrainer>,
    description: Description,
) -> Result<(Run, Description)> {
    let mut run = Run::new(settings, trainer.clone(), trainer.federation())?;
    let (federation, seed, per_round) =
        (run.federation.clone(), run.settings.seed, run.setup.crowd.per_round());
    run.alone = Some(Box::new(move |rounds| {
        let first = first_tensors(trainer.as_ref(), &federation, SubmodelId(0), seed).ok()?;
        trainer.alone(first.values(), Solitude { rounds, per_round, seed })
    }));
    Ok((run.with_data(&description.provenance.warnings, description.bytes), description))
}
