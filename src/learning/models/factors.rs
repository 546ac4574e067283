//! The built-in recommender: matrix factorisation with biases. Items are the table's rows, and a
//! user's own factors are local.
//!
//! On its turn a user fits its own factors to the rows that it got, by ridge regression, and then
//! takes one step on those rows. To rank, it also takes items at random, and fits a high score for
//! its own and a low one for the others.

use ndarray::{Array1, Array2, ArrayViewMut1, ArrayViewMut2, Axis, concatenate, s};
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;
use rand::seq::SliceRandom;
use rand::seq::index::sample;

use super::ridge::ridge;
use crate::data::{Rating, Ratings};
use crate::error::Result;
use crate::learning::built_in::BuiltInTrainer;
use crate::learning::floats::fill_normal;
use crate::learning::scores::alone::Solitude;
use crate::learning::scores::recommendations;
use crate::learning::sgd::Schedule;
use crate::part::Part;
use crate::trainer::{BoxError, Federation, Scores, Snapshot, Tensors, Trainer, Turn, User};

/// In deviations. A count far out in a long tail would otherwise undo all else.
const FARTHEST_LABEL: f32 = 4.0;
/// To rank, one slot in so many is kept for the user's own items.
const SLOTS_FOR_EACH_OWN: usize = 5;
/// The scores that ranking aims for, above and below zero.
const MARGIN: f32 = 2.0;
/// The most that all random items together weigh, for each of the user's own.
const MOST_RANDOM_WEIGHT: f32 = 8.0;
/// How fast a row shrinks, beside a step of one for an error of one.
const DECAY: f32 = 0.1;
/// Noise of this deviation on an item's bias adds 0.6% to the error of a user alone, and a user's penalties
/// keep it from fitting as much on the factors.
const ROW_NOISE: f64 = 0.1;

pub(crate) struct Factors {
    pub ratings: Ratings,
    /// What the items' biases start from and shrink towards. Empty for zeros.
    pub prior: Vec<f32>,
    pub fingerprint: String,
    pub dimensions: usize,
    /// Of an item's bias.
    pub learning_rate: f32,
    pub schedule: Schedule,
}

/// The settings that differ between the two tasks.
struct Recipe {
    first_deviation: f32,
    /// On a user's factors: a fixed one, and one for each of its own items.
    penalties: [f32; 2],
    bias_penalty: f32,
    /// How fast an item's bias shrinks towards its prior.
    bias_decay: f32,
    /// The learning rate of an item's factors over that of its bias.
    gain: f32,
    /// How far the most popular item's bias goes towards its best value in one round.
    reach: f64,
}

const RATING: Recipe = Recipe {
    first_deviation: 0.02,
    penalties: [2.0, 0.1],
    bias_penalty: 4.0,
    bias_decay: DECAY,
    gain: 4.0,
    reach: 0.5,
};
const RANKING: Recipe = Recipe {
    first_deviation: 0.1,
    penalties: [4.0, 0.5],
    bias_penalty: 0.1,
    bias_decay: DECAY,
    gain: 2.0,
    reach: 0.3,
};
const RANKING_FROM_POPULARITY: Recipe =
    Recipe { first_deviation: 0.03, bias_decay: 1.0, ..RANKING };

/// What one turn fits, for each of its rows.
struct Goals {
    values: Array1<f32>,
    weights: Array1<f32>,
    /// How many of the rows are the user's own items.
    own: usize,
}

impl Factors {
    /// A row moves with the share of the cohort that writes it. So the rate is as high as the most
    /// popular item allows, but low enough that one writer alone moves a row only a little.
    pub(crate) fn suggested_rate(ratings: &Ratings, slots: usize, per_round: usize) -> f64 {
        let room = if ratings.scale.is_some() { slots } else { slots.div_ceil(SLOTS_FOR_EACH_OWN) };
        let writers = ratings.popularity(|own| f32::min(1.0, room as f32 / own as f32));
        let share =
            f64::from(writers.into_iter().fold(0.0, f32::max)) / ratings.training.len() as f64;
        f64::min(recipe(ratings).reach / share, 0.04 * per_round as f64)
    }

    /// For each item, a score in proportion to its users. One that flattened out would leave the order of the
    /// most popular to the first, random factors.
    pub(crate) fn popularity_prior(ratings: &Ratings) -> Vec<f32> {
        let counts = ratings.popularity(|_| 1.0);
        let most = counts.iter().copied().fold(1.0, f32::max);
        counts.into_iter().map(|count| 1.5 * MARGIN * count / most).collect()
    }

    fn recipe(&self) -> Recipe {
        if self.prior.is_empty() { recipe(&self.ratings) } else { RANKING_FROM_POPULARITY }
    }

    fn goals(&self, turn: &Turn) -> Goals {
        let all = &self.ratings.training[turn.user];
        let find =
            |&row: &usize| all.binary_search_by_key(&row, |rating| rating.item as usize).ok();
        let found = Array1::from_iter(turn.rows.iter().map(find));
        let own = found.iter().flatten().count();
        let random_weight =
            f32::min(1.0, MOST_RANDOM_WEIGHT * own as f32 / (found.len() - own) as f32);
        let value = |at: usize| match self.ratings.scale {
            Some(_) => all[at].value.clamp(-FARTHEST_LABEL, FARTHEST_LABEL),
            None => MARGIN,
        };
        Goals {
            values: found.mapv(|at| at.map_or(-MARGIN, value)),
            weights: found.mapv(|at| at.map_or(random_weight, |_| 1.0)),
            own,
        }
    }
}

fn recipe(ratings: &Ratings) -> Recipe {
    if ratings.scale.is_some() { RATING } else { RANKING }
}

impl Trainer for Factors {
    fn federation(&self) -> Federation {
        let Ratings { items, training, tests, .. } = &self.ratings;
        let federation =
            Federation::new(["all"], training.iter().map(|own| User::new(0, own.len())))
                .tensor("user.factors", &[self.dimensions], Part::Local)
                .tensor("user.bias", &[1], Part::Local)
                .tensor("item.factors", &[*items, self.dimensions], Part::Rows)
                .tensor("item.bias", &[*items], Part::Rows)
                .fingerprint(&self.fingerprint);
        let tested = tests.iter().map(Vec::len).sum();
        Federation {
            test_examples: tested,
            tested,
            row_noise: Some(ROW_NOISE),
            split: Some(self.ratings.split.name()),
            ..federation
        }
    }

    fn initialise(&self, tensors: &mut Tensors, seed: u64) -> Result<(), BoxError> {
        let deviation = self.recipe().first_deviation;
        fill_normal(
            tensors.get_mut("item.factors")?,
            deviation,
            &mut ChaCha8Rng::seed_from_u64(seed),
        );
        tensors
            .get_mut("item.bias")?
            .iter_mut()
            .zip(&self.prior)
            .for_each(|(bias, prior)| *bias = *prior);
        Ok(())
    }

    fn wanted(&self, turn: &Turn) -> Result<Vec<usize>, BoxError> {
        let (all, mut stream) = (&self.ratings.training[turn.user], turn.stream.open());
        let mut wanted = Vec::from_iter(all.iter().map(|&Rating { item, .. }| item as usize));
        wanted.shuffle(&mut stream);
        if self.ratings.scale.is_none() && !wanted.is_empty() {
            let first = wanted.len().min(turn.slots.div_ceil(SLOTS_FOR_EACH_OWN));
            let items = self.ratings.items;
            wanted.splice(first..first, sample(&mut stream, items, items.min(turn.slots - first)));
        }
        Ok(wanted)
    }

    fn train(&self, turn: &Turn, tensors: &mut Tensors) -> Result<Option<f64>, BoxError> {
        let (Goals { values, weights, own }, recipe) = (self.goals(turn), self.recipe());
        if own == 0 {
            return Ok(None);
        }
        let (rows, dimensions) = (turn.rows.len(), self.dimensions);
        let (user, items) = tensors.values_mut().split_at_mut(dimensions + 1);
        let (factors, biases) = items.split_at_mut(rows * dimensions);
        let mut factors = ArrayViewMut2::from_shape((rows, dimensions), factors)?;
        let (mut user, mut biases) = (ArrayViewMut1::from(user), ArrayViewMut1::from(biases));

        // Some of a user's items stand for all of them, and so bear only their share of a fixed penalty.
        let share = own as f32 / self.ratings.training[turn.user].len() as f32;
        let mut penalties = Array1::from_elem(
            dimensions + 1,
            recipe.penalties[0] * share + recipe.penalties[1] * own as f32,
        );
        penalties[dimensions] = recipe.bias_penalty * share;
        let (inputs, targets) =
            (concatenate![Axis(1), factors, Array2::ones((rows, 1))], values - &biases);
        let fit = ridge(inputs.view(), targets.view(), weights.view(), penalties.view());
        let errors = targets - inputs.dot(&fit);

        // What it keeps is an average over turns, the longer the less of the truth that one turn sees.
        let is_first = user.iter().all(|&value| value == 0.0);
        let novelty = if self.ratings.scale.is_some() { share.max(0.2) } else { 0.3 };
        let change = &fit - &user;
        user.scaled_add(if is_first { 1.0 } else { novelty }, &change);

        let taste = fit.slice(s![..dimensions]);
        let rate = self.learning_rate * self.schedule.factor(turn.round);
        let factor_rate = rate * recipe.gain / (1.0 + taste.dot(&taste));
        for (row, mut own) in factors.outer_iter_mut().enumerate() {
            own *= 1.0 - factor_rate * weights[row] * DECAY;
            own.scaled_add(factor_rate * weights[row] * errors[row], &taste);
            let prior = self.prior.get(turn.rows[row]).copied().unwrap_or(0.0);
            biases[row] +=
                rate * weights[row] * (errors[row] - recipe.bias_decay * (biases[row] - prior));
        }
        Ok(Some(f64::from((&errors * &errors).dot(&weights) / weights.sum() / 2.0)))
    }

    fn evaluate(&self, model: &Snapshot) -> Result<Scores, BoxError> {
        Ok(recommendations::score(&self.ratings, model))
    }
}

impl BuiltInTrainer for Factors {
    /// A user alone knows nothing of the items that it has not rated, so it cannot rank them.
    fn alone(&self, _first: &[f32], _solitude: Solitude) -> Option<f64> {
        recommendations::error_of_own_means(&self.ratings, RATING.bias_penalty)
    }
}
