//! Putting features on one scale.

use ndarray::Array2;

use super::provenance::Feature;
use crate::largest::largest;

/// Centres and scales each feature by its `training` rows, and fills gaps with the mean. Categories
/// are only centred, so that a rare one does not become a spike. Returns how many cells were gaps.
///
/// A feature's `mean` comes in as what has been taken off its values already.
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
    let origins: Vec<f64> = features.iter().map(|feature| feature.mean).collect();
    for ((feature, &mean), variance) in features.iter_mut().zip(&means).zip(variances) {
        let whole_mean = feature.mean + mean;
        feature.fill = if feature.is_tick { 0.0 } else { whole_mean };
        feature.mean = if rescale { whole_mean } else { 0.0 };
        feature.scale =
            if rescale && feature.equals.is_none() { spread(mean, variance) } else { 1.0 };
    }

    // A missing category is a gap in several features, and counts once.
    let starts_column = |at: usize| at == 0 || features[at].column != features[at - 1].column;
    let mut gaps = 0;
    for mut row in inputs.outer_iter_mut() {
        for (at, (value, feature)) in row.iter_mut().zip(&*features).enumerate() {
            gaps += usize::from(value.is_nan() && starts_column(at));
            let known = if value.is_nan() { feature.fill } else { origins[at] + f64::from(*value) };
            *value = ((known - feature.mean) / feature.scale) as f32;
        }
    }
    gaps
}

/// The deviation, or 1 where there is none but for rounding.
pub(crate) fn spread(mean: f64, variance: f64) -> f64 {
    if variance.sqrt() > mean.abs() * 1e-12 { variance.sqrt() } else { 1.0 }
}

/// The row that lies farthest out and its largest feature, if it dwarfs the usual row.
pub(crate) fn outlier(inputs: &Array2<f32>) -> Option<(usize, usize)> {
    let lengths: Vec<f32> = inputs.outer_iter().map(|row| row.dot(&row)).collect();
    let row = largest(&lengths, 1)[0];
    let others = (lengths.iter().map(|&length| f64::from(length)).sum::<f64>()
        - f64::from(lengths[row]))
        / lengths.len() as f64;
    let column = largest(&inputs.row(row).mapv(f32::abs).to_vec(), 1)[0];
    (f64::from(lengths[row]) > 200.0 * others.max(1e-6)).then_some((row, column))
}
