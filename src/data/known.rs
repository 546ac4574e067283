//! Taking an input in as another was, so that nothing of the model's form comes from the input itself.

use ndarray::Array2;

use super::dataset::{Dataset, Task};
use super::examples::Labels;
use super::prepare::labels::{Targets, TaskKind};
use super::provenance::{Feature, PUBLIC_DATA};
use super::tokens::Tokens;
use crate::error::{Error, Result};
use crate::ids::UserId;
use crate::text::{counted, grouped};

/// A model's inputs and outputs, as some public data has settled them.
pub(crate) struct Known {
    pub(super) features: Vec<Feature>,
    /// How many of them are numbers. The others are tokens.
    pub(super) width: usize,
    pub(super) task: Task,
    pub(super) is_next_character: bool,
}

impl Known {
    pub(crate) fn of(public: &Dataset) -> Self {
        let examples = public.examples_of(UserId(0));
        Self {
            features: public.provenance.features.clone(),
            width: examples.numbers().ncols(),
            task: public.task.clone(),
            is_next_character: examples.has_catch_all(),
        }
    }

    /// From an export, whose last so many `features` are `tokens`. A model without a table does not say:
    /// there a word that is 0 where it is missing may as well be one.
    pub(crate) fn exported(features: Vec<Feature>, tokens: Option<usize>, task: Task) -> Self {
        let may_be_token = |own: &&Feature| {
            (own.equals.is_some() || own.contains.is_some())
                && own.calendar.is_none()
                && (own.mean, own.fill) == (0.0, 0.0)
        };
        let tokens =
            tokens.unwrap_or_else(|| features.iter().rev().take_while(may_be_token).count());
        Self {
            width: features.len().saturating_sub(tokens),
            features,
            task,
            is_next_character: false,
        }
    }

    pub(super) fn task_kind(&self) -> TaskKind {
        match self.task {
            Task::Classify { .. } => TaskKind::Classify,
            Task::Regress { .. } => TaskKind::Regress,
        }
    }

    pub(super) fn tokens(&self) -> &[Feature] {
        &self.features[self.width..]
    }

    /// The `mean` of each of the input's `own` features is what has been taken off its values already.
    pub(super) fn scale(
        &self,
        own: &[Feature],
        inputs: &mut Array2<f32>,
        tokens: Option<&mut Tokens>,
    ) -> Result<()> {
        if (inputs.ncols(), own.len()) != (self.width, self.features.len()) {
            let (public, own) = (counted(self.features.len(), "feature"), grouped(own.len()));
            let problem = format!(
                "it has {public}, and the run's data has {own}. Give data of the same form"
            );
            return Err(Error::setting(PUBLIC_DATA, problem));
        }
        for mut row in inputs.outer_iter_mut() {
            for ((value, own), known) in row.iter_mut().zip(own).zip(&self.features) {
                *value = known.input(own.mean + f64::from(*value));
            }
        }
        if let Some(tokens) = tokens {
            tokens.scale(|token| self.tokens()[token].scale.recip() as f32);
        }
        Ok(())
    }

    /// Each row's label, and whether the model has an output for it.
    pub(super) fn labels(&self, targets: &Targets) -> (Labels, Vec<bool>) {
        match (&self.task, targets) {
            (Task::Classify { classes }, Targets::Classes(own)) => {
                let of_row = own.among(classes);
                let is_known = of_row.iter().map(Option::is_some).collect();
                (
                    Labels::Classes(of_row.into_iter().map(Option::unwrap_or_default).collect()),
                    is_known,
                )
            }
            (&Task::Regress { mean, deviation }, Targets::Values(values)) => {
                (Labels::standardised(values, mean, deviation), vec![true; values.len()])
            }
            _ => unreachable!("the input was read for this task"),
        }
    }
}

/// A warning of so many `dropped` rows, whose `thing` the public data does not have.
pub(super) fn warning_of_unknown(dropped: usize, thing: &str) -> Option<String> {
    (dropped > 0).then(|| {
        format!(
            "{} left out of training and the test, for {thing} that {PUBLIC_DATA} lacks",
            counted(dropped, "row")
        )
    })
}
