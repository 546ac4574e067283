//! The built-in trainer for tokens: each has a row of the table, and an example's rows are pooled
//! into a head of fully connected layers.

use std::borrow::Cow;
use std::collections::HashMap;

use ndarray::{Array2, Axis, concatenate, s};
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;
use rand::seq::SliceRandom;

use super::model::Model;
use super::perceptron::Perceptron;
use super::pooling;
use crate::data::{Dataset, Examples, Inputs, Task, Token, Tokens};
use crate::error::{Error, Result};
use crate::ids::UserId;
use crate::learning::built_in::BuiltInTrainer;
use crate::learning::floats::fill_normal;
use crate::learning::rates::Rates;
use crate::learning::scores::alone::{OwnModel, Solitude};
use crate::learning::scores::score::score_tests;
use crate::learning::sgd::Sgd;
use crate::part::Part;
use crate::trainer::{BoxError, Federation, Scores, Snapshot, TensorSpec, Tensors, Trainer, Turn};

const TABLE: &str = "embedding.weight";
/// Pooled rows have the deviation of one, and the head's rate suits inputs of about 1.
const ROW_NOISE: f64 = 0.1;

pub(crate) struct Embeddings {
    dataset: Dataset,
    head: Perceptron,
    /// The head's, and then the table.
    tensors: Vec<TensorSpec>,
    dimensions: usize,
    sgd: Sgd,
    /// The rows' learning rate over the head's.
    gain: f32,
}

impl Embeddings {
    /// Pooled rows are of one size whatever the data, but a regression or many numbers bear less.
    pub(crate) fn suggested_rate(dataset: &Dataset) -> f64 {
        let most = if let Task::Regress { .. } = dataset.task { 0.1 } else { 1.0 };
        Rates::of(dataset).linear.min(most)
    }

    pub(crate) fn suggested_gain(dataset: &Dataset, batch: usize) -> Result<f32> {
        let problem =
            "embeddings need tokens, such as ids or words, and this data has only numbers";
        gain(dataset, batch).ok_or_else(|| Error::setting("model.kind", problem))
    }

    /// The head has the pooled rows and then any numbers for its inputs. `parts` gives its tensors.
    pub(crate) fn new(
        dataset: Dataset,
        (dimensions, hidden): (usize, &[usize]),
        parts: impl FnOnce(&dyn Model) -> Result<Vec<TensorSpec>>,
        sgd: Sgd,
        gain: f32,
    ) -> Result<Self> {
        let numbers = dataset.examples_of(UserId(0)).numbers().ncols();
        let head = Perceptron::new(dimensions + numbers, hidden, dataset.task.outputs());
        let table =
            TensorSpec::new(TABLE, vec![dataset.features - numbers, dimensions], Part::Rows);
        Ok(Self {
            tensors: [parts(&head)?, vec![table]].concat(),
            dataset,
            head,
            dimensions,
            sgd,
            gain,
        })
    }

    /// `values` are the head's, and then those of some rows.
    fn descend(&self, values: &mut [f32], head_length: usize, batch: &Examples, rate: f32) -> f32 {
        let (head, table) = values.split_at_mut(head_length);
        let (loss, steps) =
            self.head.descend_through(head, &pooled(table, self.dimensions, batch), rate);
        let steps = steps.slice(s![.., ..self.dimensions]).to_owned();
        pooling::step(table, &tokens(batch), &steps, self.gain);
        loss
    }
}

/// The head's inputs: the pooled rows of a `table` of this `width`, and then any numbers.
pub(super) fn pooled(table: &[f32], width: usize, batch: &Examples) -> Examples {
    let mut pooled = Array2::zeros((batch.len(), width));
    pooling::pool(table, &tokens(batch), &mut pooled);
    let inputs = concatenate![Axis(1), pooled, batch.numbers()].as_standard_layout().into_owned();
    Examples { inputs: Inputs::Dense(inputs), labels: batch.labels.clone() }
}

/// A row is in few examples, so its gradient is small. This makes up for that as far as the commonest
/// token allows, and a token that is alone in its batch. `None` if there are no tokens.
fn gain(dataset: &Dataset, batch: usize) -> Option<f32> {
    const USERS_EXAMINED: usize = 1000;
    let (mut energies, mut examples, mut entries) = (vec![0.0; dataset.features], 0, 0);
    for user in (0..dataset.users.len().min(USERS_EXAMINED)).map(UserId) {
        for own in dataset.examples_of(user).tokens()?.examples() {
            own.iter().for_each(|token| energies[token.id as usize] += token.weight * token.weight);
            (examples, entries) = (examples + 1, entries + own.len());
        }
    }
    let [commonest, all] =
        [f32::max, |a, b| a + b].map(|join| energies.iter().copied().fold(1e-9, join));
    Some(f32::min(examples as f32 / commonest, (batch * entries) as f32 / all))
}

fn tokens(examples: &Examples) -> Cow<'_, Tokens> {
    examples.tokens().expect("numbers were refused")
}

/// Those of `examples` of whose tokens at least half are among `rows`, with just those tokens,
/// numbered as `rows` has them.
fn within(examples: &Examples, rows: &[usize]) -> Examples {
    let numbers: HashMap<u32, u32> = rows.iter().map(|&row| row as u32).zip(0..).collect();
    let renumber = |token: &Token| Some(Token { id: *numbers.get(&token.id)?, ..*token });
    let all = tokens(examples);
    let kept = all.examples().enumerate().filter_map(|(example, own)| {
        let seated = Vec::from_iter(own.iter().filter_map(renumber));
        (2 * seated.len() >= own.len()).then_some((example, seated))
    });
    let (kept, seated): (Vec<usize>, Vec<Vec<Token>>) = kept.unzip();
    Examples {
        inputs: Inputs::Sparse {
            numbers: examples.numbers().select(Axis(0), &kept),
            tokens: Tokens::new(seated, rows.len()),
        },
        labels: examples.labels.select(&kept),
    }
}

impl Trainer for Embeddings {
    fn federation(&self) -> Federation {
        Federation { row_noise: Some(ROW_NOISE), ..self.dataset.federation(self.tensors.clone()) }
    }

    /// Rows start at zero, so that a token that nobody has trained says nothing. The head's last
    /// layer then must not, or no gradient would reach them.
    fn initialise(&self, tensors: &mut Tensors, seed: u64) -> Result<(), BoxError> {
        let mut stream = ChaCha8Rng::seed_from_u64(seed);
        for TensorSpec { name, shape, .. } in
            self.tensors.iter().filter(|tensor| tensor.part != Part::Rows)
        {
            let deviation = match shape[..] {
                [inputs, outputs] => (inputs.max(outputs) as f32).sqrt().recip(),
                // A ReLU at exactly zero passes no gradient either.
                _ => 0.01,
            };
            fill_normal(tensors.get_mut(name)?, deviation, &mut stream);
        }
        Ok(())
    }

    /// The tokens of its examples, which come in another order on each turn.
    fn wanted(&self, turn: &Turn) -> Result<Vec<usize>, BoxError> {
        let examples = self.dataset.examples_of(UserId(turn.user));
        let tokens = tokens(&examples);
        let mut order = Vec::from_iter(tokens.examples());
        order.shuffle(&mut ChaCha8Rng::seed_from_u64(turn.seed));
        Ok(order.into_iter().flatten().map(|token| token.id as usize).collect())
    }

    fn train(&self, turn: &Turn, tensors: &mut Tensors) -> Result<Option<f64>, BoxError> {
        let examples = within(&self.dataset.examples_of(UserId(turn.user)), &turn.rows);
        let head_length = tensors.values().len() - turn.rows.len() * self.dimensions;
        let descend = |values: &mut [f32], batch: &Examples, rate| {
            self.descend(values, head_length, batch, rate)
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
        let table = model.table().to_slice().expect("it is stored row by row");
        Ok(score_tests(&self.dataset, model, |head, batch| {
            self.head.predict(head, &pooled(table, self.dimensions, batch))
        }))
    }
}

impl BuiltInTrainer for Embeddings {
    fn alone(&self, first: &[f32], solitude: Solitude) -> Option<f64> {
        let of_head = self.tensors.iter().filter(|tensor| tensor.part != Part::Rows);
        let head_length = of_head.map(TensorSpec::len).sum();
        let predict = |values: &[f32], batch: &Examples| {
            let (head, table) = values.split_at(head_length);
            self.head.predict(head, &pooled(table, self.dimensions, batch))
        };
        let descend = |values: &mut [f32], batch: &Examples, rate| {
            self.descend(values, head_length, batch, rate)
        };
        solitude.score(
            &self.dataset,
            &OwnModel { first, sgd: self.sgd, descend: &descend, predict: &predict },
        )
    }
}
