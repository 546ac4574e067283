//! The built-in trainer: a [`Model`] that learns users' labelled examples by SGD.

use std::sync::Arc;

use super::model::Model;
use super::score::Score;
use super::sgd::Sgd;
use crate::data::Dataset;
use crate::error::{Error, Result};
use crate::ids::UserId;
use crate::text::counted;
use crate::trainer::{BoxError, Federation, Scores, Snapshot, TensorSpec, Tensors, Trainer, Turn};

pub(crate) struct Supervised {
    pub dataset: Arc<Dataset>,
    pub model: Box<dyn Model>,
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
        Ok(self.sgd.train(
            self.model.as_ref(),
            tensors.values_mut(),
            &examples,
            &mut turn.stream.open(),
        ))
    }

    fn evaluate(&self, model: &Snapshot) -> Result<Scores, BoxError> {
        let Dataset { task, tests, submodels, .. } = &*self.dataset;
        let mut scores = vec![Score::default(); submodels.len()];
        for test in tests {
            let tensors = match test.user {
                Some(user) => model.of_user(user.0)?,
                None => model.of_submodel(test.submodel.0)?,
            };
            let score = Score::of(self.model.as_ref(), tensors.values(), &test.examples);
            scores[test.submodel.0] = [scores[test.submodel.0], score].into_iter().sum();
        }
        let total: Score = scores.iter().copied().sum();
        let each = scores.iter().map(|score| (score.examples > 0).then(|| score.quality(task)));
        Ok(Scores::new(task.metric(), total.quality(task)).loss(total.mean_loss()).submodels(each))
    }
}
