//! Makes the built-in trainer that a scenario asks for.

use std::sync::Arc;

use super::inputs::Inputs;
use crate::data::{Provenance, RateHint, Ratings};
use crate::emulation::Run;
use crate::error::Result;
use crate::ids::SubmodelId;
use crate::learning::{
    BuiltInTrainer, Embeddings, Factors, Model, Pace, Perceptron, Rates, Sgd, Solitude, Supervised,
    Trials,
};
use crate::planner::Preparer;
use crate::scenario::{LearningSettings, ModelKind, OpenSettings, Scenario};
use crate::system::memory::{self, Need, product};
use crate::text::counted;
use crate::trainer::{TensorSpec, Trainer, first_tensors};

/// What a built-in trainer has to tell beyond the seam, for the log and the export.
pub(crate) struct Description {
    pub provenance: Provenance,
    pub training: String,
    /// About what its data takes in memory.
    bytes: u128,
}

pub(super) struct Assembled {
    pub trainer: Arc<dyn BuiltInTrainer>,
    /// The same on the public data, if there is any.
    stand_in: Option<Arc<dyn Trainer>>,
    pub description: Description,
}

pub(super) fn assemble(scenario: &Scenario) -> Result<(Run, Description)> {
    let mut settings = OpenSettings::new(scenario)?;
    let learning = LearningSettings::new(&mut settings, scenario)?;
    if !learning.source.has_ratings() {
        settings.check_design()?;
    }
    settings.public_data.check_given()?;
    let kind = settings.model_kind(&learning.source)?;
    trainer(&mut settings, &learning, kind)?.into_run(settings)
}

/// With a model that `build` makes from the numbers of features and of outputs.
pub(super) fn assemble_with(
    scenario: &Scenario,
    build: impl FnOnce(usize, usize) -> Arc<dyn Model>,
) -> Result<(Run, Description)> {
    let mut settings = OpenSettings::new(scenario)?;
    let learning = LearningSettings::new(&mut settings, scenario)?;
    settings.check_design()?;
    settings.public_data.check_given()?;
    settings.note_own_model();
    let inputs = Inputs::examples(&mut settings, &learning)?;
    let guide = inputs.guide();
    let sgd = settings.sgd(Pace::new(guide, Rates::of(guide).linear));
    let model = build(guide.features, guide.task.outputs());
    let (tensors, bytes) = (learning.tensors(model.as_ref())?, inputs.own.bytes());
    let assembled = Assembled::new(inputs, training_line(sgd), bytes, |dataset| {
        let trainer = Supervised { dataset, model: model.clone(), tensors: tensors.clone(), sgd };
        trainer.federation().check_tensors()?;
        trainer.check_outputs().map(|()| trainer)
    });
    assembled?.into_run(settings)
}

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
    let inputs = Inputs::examples(settings, learning)?;
    let (own, guide) = (&inputs.own, inputs.guide());
    let model = Arc::new(Perceptron::new(guide.features, hidden, guide.task.outputs()));
    let tensors = learning.tensors(model.as_ref())?;
    let rates = Rates::of(guide);
    let mut pace = Pace::new(guide, if hidden.is_empty() { rates.linear } else { rates.mlp });
    // A measured curvature gives only a rule of thumb.
    if let RateHint::Measured(_) = guide.suggested.rates {
        let crowd = settings.crowd(own.users.len(), own.federation(Vec::new()).size().rarest())?;
        let size = [settings.rounds as usize, crowd.per_round().min(guide.users.len())];
        check_memory(&tensors)?;
        if let Some((start, may_add_epochs)) = settings.start_of_trials(pace) {
            let best =
                Trials::new(model.as_ref(), guide, size, settings.seed).tune(start, may_add_epochs);
            pace = Pace { rate: best.learning_rate.into(), epochs: best.epochs, ..pace };
        }
    }
    let (sgd, bytes) = (settings.sgd(pace), own.bytes());
    Assembled::new(inputs, training_line(sgd), bytes, |dataset| {
        Ok(Supervised { dataset, model: model.clone(), tensors: tensors.clone(), sgd })
    })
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
    let inputs = Inputs::examples(settings, learning)?;
    let guide = inputs.guide();
    let sgd = settings.sgd(Pace::new(guide, Embeddings::suggested_rate(guide)));
    let gain = settings.row_gain(Embeddings::suggested_gain(guide, sgd.batch)?);
    let training = format!("{}, and {gain} times that rate for rows", training_line(sgd));
    let bytes = inputs.own.bytes();
    Assembled::new(inputs, training, bytes, |dataset| {
        Embeddings::new(dataset, (dimensions, hidden), |head| learning.tensors(head), sgd, gain)
    })
}

fn factors(
    settings: &mut OpenSettings,
    learning: &LearningSettings,
    dimensions: usize,
) -> Result<Assembled> {
    let inputs = Inputs::ratings(settings, learning)?;
    let (own, guide) = (&inputs.own, inputs.guide());
    let users = own.training.len();
    let suggested =
        Factors::suggested_rate(guide, settings.slots(), settings.crowd(users, users)?.per_round());
    let learning_rate = settings.learning_rate(suggested);
    let schedule = settings.schedule();
    let has_prior = guide.scale.is_none() && settings.starts_from_popularity();
    let prior = if has_prior { Factors::popularity_prior(guide) } else { Vec::new() };

    let fingerprint = inputs.provenance.fingerprint.clone();
    let training =
        format!("training: {}, with items at rate {learning_rate}", counted(dimensions, "factor"));
    let bytes = own.training.iter().chain(&own.tests).map(|own| 24 + 8 * own.len() as u128).sum();
    Assembled::new(inputs, training, bytes, |ratings: Ratings| {
        let (prior, fingerprint) = (prior.clone(), fingerprint.clone());
        Ok(Factors { ratings, prior, fingerprint, dimensions, learning_rate, schedule })
    })
}

fn training_line(Sgd { epochs, learning_rate, batch, steps, .. }: Sgd) -> String {
    let cap = if steps == usize::MAX { String::new() } else { format!(", at most {steps} a turn") };
    let epochs = counted(epochs, "epoch");
    format!("training: {epochs} at rate {learning_rate} in batches of {batch}{cap}")
}

impl Assembled {
    fn new<Data, Made: BuiltInTrainer + 'static>(
        Inputs { own, public, provenance }: Inputs<Data>,
        training: String,
        bytes: u128,
        make: impl Fn(Data) -> Result<Made>,
    ) -> Result<Self> {
        let stand_in = public.map(&make).transpose()?;
        Ok(Self {
            trainer: Arc::new(make(own)?),
            stand_in: stand_in.map(|trainer| Arc::new(trainer) as Arc<dyn Trainer>),
            description: Description { provenance, training, bytes },
        })
    }

    pub(super) fn preparer(&self) -> Preparer {
        let (trainer, stand_in) = (self.trainer.clone(), self.stand_in.clone());
        Box::new(move |settings| {
            Run::tried_on(stand_in.as_deref(), settings, trainer.clone(), trainer.federation())
        })
    }

    fn into_run(self, settings: OpenSettings) -> Result<(Run, Description)> {
        let mut run = self.preparer()(settings)?;
        let Self { trainer, description, .. } = self;
        let (federation, seed, per_round) =
            (run.federation.clone(), run.settings.seed, run.setup.crowd.per_round());
        run.alone = Some(Box::new(move |rounds| {
            let first = first_tensors(trainer.as_ref(), &federation, SubmodelId(0), seed).ok()?;
            trainer.alone(first.values(), Solitude { rounds, per_round, seed })
        }));
        Ok((run.with_data(&description.provenance.warnings, description.bytes), description))
    }
}
