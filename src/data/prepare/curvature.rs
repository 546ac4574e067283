//! How sharply the squared error curves on rows of numbers, which limits the learning rate.

use std::collections::BTreeMap;

use ndarray::{Array1, Array2};

use super::partition::Partition;
use crate::data::tokens::Tokens;
use crate::largest::largest;

/// The steepest that was found. Each pair is for the linear model and for an MLP.
#[derive(Clone, Copy)]
pub(crate) struct Curvature {
    pub in_submodels: [f64; 2],
    /// Of those that take several steps.
    pub in_users: [f64; 2],
    /// Of the linear model, for a user that takes many steps on its own.
    pub alone: f64,
}

pub(crate) fn measure(
    inputs: &Array2<f32>,
    tokens: Option<&Tokens>,
    partition: &Partition,
    batch: usize,
) -> Curvature {
    const MOST_EXAMINED: usize = 200;
    let training = partition.training_rows();
    let usual_batch =
        (training.iter().map(Vec::len).sum::<usize>() / partition.users.len()).clamp(1, batch);
    let steepest = |sets: Vec<&Vec<usize>>| {
        let examined = sets.iter().step_by(sets.len().div_ceil(MOST_EXAMINED).max(1));
        examined
            .map(|rows| curvatures(inputs, tokens, rows, usual_batch))
            .fold([1.0; 2], |a, b| [b[0].max(a[0]), b[1].max(a[1])])
    };
    // A submodel of a few odd rows must not slow all the others down.
    let enough = training.iter().map(Vec::len).max().unwrap_or(0).clamp(1, 20);
    let in_submodels = steepest(training.iter().filter(|rows| rows.len() >= enough).collect());
    let in_users = steepest(
        partition.users.iter().map(|user| &user.rows).filter(|rows| rows.len() > batch).collect(),
    );
    Curvature { in_submodels, in_users, alone: steepest_user(inputs, tokens, partition) }
}

/// The curvature of the squared error, for the worst of the users whose inputs are the longest.
fn steepest_user(inputs: &Array2<f32>, tokens: Option<&Tokens>, partition: &Partition) -> f64 {
    let users = Vec::from_iter(
        partition.users.iter().map(|user| &user.rows).filter(|rows| !rows.is_empty()),
    );
    let length = |rows: &&Vec<usize>| {
        rows.iter().map(|&row| inputs.row(row).dot(&inputs.row(row))).sum::<f32>()
            / rows.len() as f32
    };
    let longest = largest(&Vec::from_iter(users.iter().map(length)), users.len().min(20));
    longest
        .into_iter()
        .map(|user| curvatures(inputs, tokens, users[user], usize::MAX)[0])
        .fold(1.0, f64::max)
}

/// Of the squared error, for the linear model and for an MLP.
///
/// The first is the largest eigenvalue of the inputs' second moment, and a batch adds the inputs'
/// mean squared length over its size. An MLP has that in two layers or more, and ReLU turns 1 / pi
/// of the squared length into a direction that all examples share.
fn curvatures(
    inputs: &Array2<f32>,
    tokens: Option<&Tokens>,
    rows: &[usize],
    batch: usize,
) -> [f64; 2] {
    const SAMPLE: usize = 200;
    let rows: Vec<usize> = rows.iter().copied().step_by(rows.len().div_ceil(SAMPLE)).collect();
    let with_bias = |(row, column): (usize, usize)| {
        inputs.get([rows[row], column]).map_or(1.0, |&value| value.into())
    };
    let sample = Array2::from_shape_fn((rows.len(), inputs.ncols() + 1), with_bias);
    let length = sample.iter().map(|value| value * value).sum::<f64>() / rows.len() as f64;
    let [shared, more_length] = tokens.map_or([0.0; 2], |tokens| token_moments(tokens, &rows));
    let length = length + more_length;
    let linear = largest_eigenvalue(&sample) + shared + length / batch as f64;
    [linear, 2.0 * linear + length / std::f64::consts::PI]
}

/// The squared length of the rows' mean, which is about all that sparse ones have in common, and their
/// mean squared length.
fn token_moments(tokens: &Tokens, rows: &[usize]) -> [f64; 2] {
    let (mut means, mut length) = (BTreeMap::<u32, f64>::new(), 0.0);
    for token in rows.iter().flat_map(|&row| tokens.of(row)) {
        *means.entry(token.id).or_default() += f64::from(token.weight) / rows.len() as f64;
        length += f64::from(token.weight).powi(2) / rows.len() as f64;
    }
    [means.values().map(|mean| mean * mean).sum(), length]
}

/// Of the second moment of the rows, by power iteration.
fn largest_eigenvalue(rows: &Array2<f64>) -> f64 {
    let mut direction = Array1::from_shape_fn(rows.ncols(), |at| (at as f64 + 1.0).sin());
    let mut length = 0.0;
    for _ in 0..20 {
        direction /= direction.dot(&direction).sqrt().max(f64::MIN_POSITIVE);
        let mut image = Array1::zeros(rows.ncols());
        rows.outer_iter().for_each(|row| image.scaled_add(row.dot(&direction), &row));
        direction = image / rows.nrows() as f64;
        length = direction.dot(&direction).sqrt();
    }
    length
}
