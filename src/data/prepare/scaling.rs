//! Putting features on one scale.

use ndarray::{Array1, Array2};

use crate::data::examples::Labels;
use crate::data::provenance::Feature;
use crate::data::tokens::Tokens;
use crate::largest::largest;

/// No training value is left farther out than this, so that a rare one cannot dictate the learning rate.
const FARTHEST: f64 = 8.0;
/// The kurtosis of a normal column is 3, and that of an exponential one 9.
const LONG_TAILED: f64 = 20.0;

/// Of each column's values in the training rows.
struct Moments {
    means: Vec<f64>,
    variances: Vec<f64>,
    /// From the mean.
    farthest: Vec<f64>,
}

impl Moments {
    fn of(inputs: &Array2<f32>, training: &[usize]) -> Self {
        let means = averages(inputs, training, |_, value| value);
        let variances = averages(inputs, training, |column, value| (value - means[column]).powi(2));
        let mut farthest = vec![0.0; means.len()];
        for &row in training {
            for ((most, mean), &value) in farthest.iter_mut().zip(&means).zip(inputs.row(row)) {
                *most = (f64::from(value) - mean).abs().max(*most);
            }
        }
        Self { means, variances, farthest }
    }
}

/// For each column, that of a figure `of` its number and each value that it has in the `training` rows.
fn averages(inputs: &Array2<f32>, training: &[usize], of: impl Fn(usize, f64) -> f64) -> Vec<f64> {
    let mut sums = vec![(0.0, 0.0); inputs.ncols()];
    for &row in training {
        for (column, (&value, (sum, count))) in inputs.row(row).iter().zip(&mut sums).enumerate() {
            if !value.is_nan() {
                (*sum, *count) = (*sum + of(column, value.into()), *count + 1.0);
            }
        }
    }
    sums.into_iter().map(|(sum, count)| sum / f64::max(count, 1.0)).collect()
}

/// Draws in the long tails of columns that are centred on their medians, and names those columns. For
/// a regression, only where that brings a column closer to a line with the `labels`.
pub(crate) fn bend(
    inputs: &mut Array2<f32>,
    features: &mut [Feature],
    training: &[usize],
    labels: &Labels,
) -> Vec<String> {
    let mut bent = Vec::new();
    let means = averages(inputs, training, |_, value| value);
    let [second, fourth] = [1, 2].map(|squarings| {
        averages(inputs, training, |column, value| {
            (0..squarings).fold(value - means[column], |power, _| power * power)
        })
    });
    for (at, (mut column, feature)) in inputs.columns_mut().into_iter().zip(features).enumerate() {
        if !feature.may_bend || fourth[at] <= LONG_TAILED * second[at].powi(2) {
            continue;
        }
        let known = training.iter().filter(|&&row| !column[row].is_nan());
        let (values, targets): (Vec<f64>, Vec<f64>) =
            known.map(|&row| (f64::from(column[row]), labels.number(row))).unzip();
        let (values, targets) = (Array1::from(values), Array1::from(targets));
        let mut sizes =
            Vec::from_iter(values.iter().map(|value| value.abs()).filter(|&size| size > 0.0));
        if sizes.len() < 2 {
            continue;
        }
        let quartile = sizes.len() / 4;
        let unit = *sizes.select_nth_unstable_by(quartile, f64::total_cmp).1;
        let fit = |values: &Array1<f64>| standard(values).dot(&standard(&targets)).abs();
        let is_regression = matches!(labels, Labels::Values(_));
        if sizes.iter().any(|&size| size > 4.0 * unit)
            && (!is_regression || fit(&values.mapv(|value| (value / unit).asinh())) > fit(&values))
        {
            column.mapv_inplace(|value| (f64::from(value) / unit).asinh() as f32);
            feature.asinh = Some([std::mem::take(&mut feature.mean), unit]);
            bent.push(feature.column.clone());
        }
    }
    bent
}

fn standard(values: &Array1<f64>) -> Array1<f64> {
    (values - values.mean().unwrap_or(0.0)) / values.std(0.0).max(f64::MIN_POSITIVE)
}

/// Scales each token as its rarity in the `training` rows asks, within limits. Rare ones would
/// otherwise hardly be learnt.
pub(crate) fn scale_tokens(tokens: &mut Tokens, features: &mut [Feature], training: &[usize]) {
    let mut rows_with = vec![0.0; tokens.vocabulary];
    training
        .iter()
        .flat_map(|&row| tokens.of(row))
        .for_each(|token| rows_with[token.id as usize] += 1.0);
    let scales = Vec::from_iter(
        rows_with.into_iter().map(|rows: f64| (rows / training.len() as f64).sqrt().max(0.25)),
    );
    tokens.scale(|token| scales[token].recip() as f32);
    features.iter_mut().zip(scales).for_each(|(feature, scale)| feature.scale *= scale);
}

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
    let Moments { means, variances, farthest } = Moments::of(inputs, training);
    let origins: Vec<f64> = features.iter().map(|feature| feature.mean).collect();
    for (at, feature) in features.iter_mut().enumerate() {
        let whole_mean = feature.mean + means[at];
        feature.fill = if feature.is_tick { 0.0 } else { whole_mean };
        feature.mean = if rescale { whole_mean } else { 0.0 };
        let scale = spread(means[at], variances[at]).max(farthest[at] / FARTHEST);
        feature.scale = if rescale && feature.equals.is_none() { scale } else { 1.0 };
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
    for feature in features {
        feature.fill = feature
            .asinh
            .map_or(feature.fill, |[centre, unit]| centre + unit * feature.fill.sinh());
    }
    gaps
}

/// The deviation, or 1 where there is none but for rounding.
pub(crate) fn spread(mean: f64, variance: f64) -> f64 {
    if variance.sqrt() > mean.abs() * 1e-12 { variance.sqrt() } else { 1.0 }
}

/// The row that lies farthest out and its most extreme feature, if it dwarfs the usual row and stands
/// well beyond the next.
pub(crate) fn outlier(
    inputs: &Array2<f32>,
    features: &[Feature],
    training: &[usize],
) -> Option<(usize, usize)> {
    let Moments { means, variances, .. } = Moments::of(inputs, training);
    let scales = Vec::from_iter((0..features.len()).map(|at| {
        if features[at].equals.is_some() { 1.0 } else { spread(means[at], variances[at]) }
    }));
    let squares = |row: usize| {
        let scores = inputs.row(row).into_iter().zip(means.iter().zip(&scales));
        scores.map(|(&value, (mean, scale))| {
            ((f64::from(value) - mean) / scale).powi(2).max(0.0) as f32
        })
    };
    let mut lengths = Vec::from_iter((0..inputs.nrows()).map(|row| squares(row).sum::<f32>()));
    let row = largest(&lengths, 1)[0];
    let length = f64::from(std::mem::take(&mut lengths[row]));
    let usual = lengths.iter().copied().map(f64::from).sum::<f64>() / lengths.len() as f64;
    let next = f64::from(lengths.into_iter().fold(0.0, f32::max));
    let column = *largest(&Vec::from_iter(squares(row)), 1).first()?;
    (length > 200.0 * usual.max(1e-6) && length > 5.0 * next).then_some((row, column))
}

/// The row whose label is ten times as far from the median as any other, among enough to tell.
pub(crate) fn outlying_label(labels: &[f64]) -> Option<usize> {
    if labels.len() < 20 {
        return None;
    }
    let median = *labels.to_vec().select_nth_unstable_by(labels.len() / 2, f64::total_cmp).1;
    let mut distances: Vec<f32> =
        labels.iter().map(|label| (label - median).abs() as f32).collect();
    let row = largest(&distances, 1)[0];
    let farthest = std::mem::take(&mut distances[row]);
    (farthest > 10.0 * distances.into_iter().fold(0.0, f32::max)).then_some(row)
}
