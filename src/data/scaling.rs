//! Putting features on one scale, and a learning rate that suits them.

use ndarray::{Array1, Array2};

use super::Task;
use super::dataset::Feature;
use super::partition::Partition;

pub(crate) const BATCH: usize = 32;

/// Centres and scales each feature by its `training` rows, and fills gaps with the mean. Categories
/// are only centred, so that a rare one does not become a spike. Returns how many cells were gaps.
pub(crate) fn standardise(
    inputs: &mut Array2<f32>,
    features: &mut [Feature],
    training: &[usize],
    rescale: bool,
) -> usize {
    let average = |of: &dyn Fn(usize, f64) -> f64| -> Vec<f64> {
        let mut sums = vec![(0.0, 0.0); features.len()];
        for &row in training {
            for (column, (&value, (sum, count))) in
                inputs.row(row).iter().zip(&mut sums).enumerate()
            {
                if !value.is_nan() {
                    (*sum, *count) = (*sum + of(column, value.into()), *count + 1.0);
                }
            }
        }
        sums.into_iter().map(|(sum, count)| sum / f64::max(count, 1.0)).collect()
    };
    let means = average(&|_, value| value);
    let variances = average(&|column, value| (value - means[column]).powi(2));
    for ((feature, &mean), variance) in features.iter_mut().zip(&means).zip(variances) {
        feature.fill = mean;
        if rescale {
            feature.mean = mean;
            feature.scale = if feature.equals.is_some() { 1.0 } else { spread(mean, variance) };
        }
    }

    // A missing category is a gap in several features, and counts once.
    let starts_column = |at: usize| at == 0 || features[at].column != features[at - 1].column;
    let mut gaps = 0;
    for mut row in inputs.outer_iter_mut() {
        for (at, (value, feature)) in row.iter_mut().zip(&*features).enumerate() {
            gaps += usize::from(value.is_nan() && starts_column(at));
            let known = if value.is_nan() { feature.fill } else { f64::from(*value) };
            *value = ((known - feature.mean) / feature.scale) as f32;
        }
    }
    gaps
}

/// The deviation, or 1 where there is none but for rounding.
pub(crate) fn spread(mean: f64, variance: f64) -> f64 {
    if variance.sqrt() > mean.abs() * 1e-12 { variance.sqrt() } else { 1.0 }
}

/// A step that is stable in every submodel, and for every user that takes several.
pub(crate) fn learning_rate(inputs: &Array2<f32>, partition: &Partition, task: &Task) -> f64 {
    const MOST_EXAMINED: usize = 200;
    let training = partition.training_rows();
    let batch =
        (training.iter().map(Vec::len).sum::<usize>() / partition.users.len()).clamp(1, BATCH);
    let steepest = |sets: Vec<&Vec<usize>>| {
        let examined = sets.iter().step_by(sets.len().div_ceil(MOST_EXAMINED).max(1));
        examined.map(|rows| curvature(inputs, rows, batch)).fold(1.0, f64::max)
    };
    // A submodel of a few odd rows must not slow all the others down.
    let enough = training.iter().map(Vec::len).max().unwrap_or(0).clamp(1, 20);
    let in_submodels = steepest(training.iter().filter(|rows| rows.len() >= enough).collect());
    let in_users = steepest(
        partition.users.iter().map(|user| &user.rows).filter(|rows| rows.len() > BATCH).collect(),
    );

    // A step beyond 2 / curvature diverges. Submodels need room for more writers than were expected.
    let rate = f64::min(0.5 / in_submodels, 1.5 / in_users);
    // Cross-entropy curves half as much as the squared error at most, and flattens as it learns.
    let rate = if matches!(task, Task::Classify { .. }) { 8.0 * rate } else { rate };
    rate.max(1e-12)
}

/// A linear model's loss curves at most as much as the largest eigenvalue of its inputs' second
/// moment, and a batch adds the mean squared length of an input over the batch's size.
fn curvature(inputs: &Array2<f32>, rows: &[usize], batch: usize) -> f64 {
    const SAMPLE: usize = 200;
    let rows: Vec<usize> = rows.iter().copied().step_by(rows.len().div_ceil(SAMPLE)).collect();
    let with_bias = |(row, column): (usize, usize)| {
        inputs.get([rows[row], column]).map_or(1.0, |&value| value.into())
    };
    let sample = Array2::from_shape_fn((rows.len(), inputs.ncols() + 1), with_bias);
    let length = sample.iter().map(|value| value * value).sum::<f64>() / rows.len() as f64;
    largest_eigenvalue(&sample) + length / batch as f64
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
