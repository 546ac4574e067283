//! The built-in trainer: a [`Model`] that learns users' labelled examples by SGD.

use std::sync::Arc;

use super::model::Model;
use crate::data::{Dataset, Examples};
use crate::error::{Error, Result};
use crate::ids::UserId;
use crate::learning::built_in::BuiltInTrainer;
use crate::learning::scores::alone::{OwnModel, Solitude};
use crate::learning::scores::score::score_tests;
use crate::learning::sgd::Sgd;
use crate::text::counted;
use crate::trainer::{BoxError, Federation, Scores, Snapshot, TensorSpec, Tensors, Trainer, Turn};

pub(crate) struct Supervised {
    pub dataset: Dataset,
    pub model: Arc<dyn Model>,
    /// The model's, each with its part.
    pub tensors: Vec<TensorSpec>,
    pub sgd: Sgd,
}

impl Supervised {
    /// Tries the model on one example, so that a misfit is refused and does not panic in an actor.
    pub(crate) fn check_outputs(&self) -> Result<()> {
        let Some(test) = self.dataset.tests.iter().find(|test| test.examples.len() > 0) else {
            return Ok(());
        };
        let zeros = vec![0.0; self.tensors.iter().map(TensorSpec::len).sum()];
        let (got, outputs) = (
            self.model.predict(&zeros, &test.examples.select(&[0])).dim(),
            self.dataset.task.outputs(),
        );
        if got == (1, outputs) {
            return Ok(());
        }
        let (rows, columns) = (counted(got.0, "row"), counted(got.1, "column"));
        let problem =
            format!("for one example, predict gave {columns} in {rows}. Give one row of {outputs}");
        Err(Error::setting("model", problem))
    }
}

impl Trainer for Supervised {
    fn federation(&self) -> Federation {
        self.dataset.federation(self.tensors.clone())
    }

    fn initialise(&self, tensors: &mut Tensors, seed: u64) -> Result<(), BoxError> {
        self.model.initialise(tensors.values_mut(), seed);
        Ok(())
    }

    fn train(&self, turn: &Turn, tensors: &mut Tensors) -> Result<Option<f64>, BoxError> {
        let examples = self.dataset.examples_of(UserId(turn.user));
        let descend = |parameters: &mut [f32], batch: &Examples, rate| {
            self.model.descend(parameters, batch, rate)
        };
        Ok(self.sgd.train(
            turn.round,
            tensors.values_mut(),
            &examples,
            &mut turn.stream.open(),
            descend,
        ))
    }

    fn evaluate(&self, model: &Snapshot) -> Result<Scores, BoxError> {
        Ok(score_tests(&self.dataset, model, |parameters, batch| {
            self.model.predict(parameters, batch)
        }))
    }
}

impl BuiltInTrainer for Supervised {
    fn alone(&self, first: &[f32], solitude: Solitude) -> Option<f64> {
        let model = OwnModel {
            first,
            sgd: self.sgd,
            descend: &|parameters, batch, rate| self.model.descend(parameters, batch, rate),
            predict: &|parameters, batch| self.model.predict(parameters, batch),
        };
        solitude.score(&self.dataset, &model)
    }
}
