//! How good a recommender is.

use ndarray::{Array1, ArrayView2};

use super::metrics::Predictions;
use crate::data::{Rating, Ratings, Scale, Task};
use crate::ids::{SubmodelId, UserId};
use crate::largest::largest;
use crate::trainer::{Scores, Snapshot};

const TOP: usize = 10;
/// Ranking scores all items for each user. Beyond so many scores, it takes only some of the users.
const MOST_SCORES: usize = 100_000_000;

/// A user's factors and a 1, and its bias. A row of the table has an item's factors and then its bias,
/// which a product with the first therefore adds.
pub(crate) fn taste(model: &Snapshot, user: Option<UserId>) -> (Array1<f32>, f32) {
    let mut taste = model.without_rows(SubmodelId(0), user).values().to_vec();
    let bias = taste.last_mut().map_or(0.0, |bias| std::mem::replace(bias, 1.0));
    (Array1::from(taste), bias)
}

pub(crate) fn score(ratings: &Ratings, model: &Snapshot) -> Scores {
    let taste = |user: usize| taste(model, Some(UserId(user)));
    match ratings.scale {
        Some(scale) => errors(ratings, scale, model.table(), taste),
        None => ranking(ratings, |user| model.table().dot(&taste(user).0).to_vec()),
    }
}

/// The RMSE if each user predicts its own mean label, with so many `imagined` labels at the common mean.
pub(crate) fn error_of_own_means(ratings: &Ratings, imagined: f32) -> Option<f64> {
    let (mut count, mut squares) = (0.0, 0.0);
    for user in tested(ratings) {
        let known = ratings.known(user);
        let mean =
            known.iter().map(|rating| rating.value).sum::<f32>() / (known.len() as f32 + imagined);
        count += ratings.tests[user].len() as f64;
        squares += ratings.tests[user]
            .iter()
            .map(|test| f64::from(test.value - mean).powi(2))
            .sum::<f64>();
    }
    Some((squares / count).sqrt() * ratings.scale?.deviation)
}

/// The users that have anything in the test.
fn tested(ratings: &Ratings) -> Vec<usize> {
    (0..ratings.tests.len()).filter(|&user| !ratings.tests[user].is_empty()).collect()
}

fn errors(
    ratings: &Ratings,
    scale: Scale,
    table: ArrayView2<f32>,
    taste: impl Fn(usize) -> (Array1<f32>, f32),
) -> Scores {
    let (deviation, [least, most]) = (scale.deviation, scale.standard_range());
    let (mut count, mut squares, mut trivial) = (0.0, 0.0, 0.0);
    let mut predictions = Predictions::default();
    for user in tested(ratings) {
        let (taste, bias) = taste(user);
        for &Rating { item, value } in &ratings.tests[user] {
            let guess = (table.row(item as usize).dot(&taste) + bias).clamp(least, most);
            predictions.values.push((value, guess));
            count += 1.0;
            squares += f64::from(guess - value).powi(2);
            trivial += f64::from(value).powi(2);
        }
    }
    let [rmse, baseline] = [squares, trivial].map(|sum: f64| (sum / count).sqrt() * deviation);
    let scores = predictions.metrics(&Task::Regress { mean: 0.0, deviation }).into_iter();
    let scores =
        scores.fold(Scores::new("rmse", rmse), |scores, (name, value)| scores.with(name, value));
    scores
        .judged(baseline, rmse < 0.975 * baseline)
        .loss(squares / count / 2.0)
        .submodels([Some(rmse)])
}

fn ranking(ratings: &Ratings, scores_of: impl Fn(usize) -> Vec<f32>) -> Scores {
    let users = tested(ratings);
    let users = users.iter().step_by(users.len().div_ceil((MOST_SCORES / ratings.items).max(100)));
    let popularity = ratings.popularity(|_| 1.0);
    let (count, mut sums) = (users.len() as f64, [0.0; 3]);
    for &user in users {
        let judge = |scores| judge(scores, ratings.known(user), &ratings.tests[user]);
        let ([ndcg, recall], [baseline, _]) = (judge(scores_of(user)), judge(popularity.clone()));
        sums.iter_mut().zip([ndcg, recall, baseline]).for_each(|(sum, term)| *sum += term);
    }
    let [ndcg, recall, baseline] = sums.map(|sum| sum / count);
    Scores::new("ndcg@10", ndcg)
        .with("recall@10", recall)
        .judged(baseline, ndcg > 1.05 * baseline)
        .submodels([Some(ndcg)])
}

/// NDCG and recall of the best items that one user has not trained on.
fn judge(mut scores: Vec<f32>, training: &[Rating], tests: &[Rating]) -> [f64; 2] {
    training.iter().for_each(|known| scores[known.item as usize] = f32::NEG_INFINITY);
    let mut best = largest(&scores, TOP);
    best.sort_by(|&a, &b| scores[b].total_cmp(&scores[a]));
    let is_hit =
        |&rank: &usize| tests.binary_search_by_key(&best[rank], |test| test.item as usize).is_ok();
    let hits = || (0..best.len()).filter(is_hit);
    let gain = |rank: usize| (rank as f64 + 2.0).log2().recip();
    let ideal: f64 = (0..tests.len().min(TOP)).map(gain).sum();
    [hits().map(gain).sum::<f64>() / ideal, hits().count() as f64 / tests.len() as f64]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ranking_skips_what_was_trained_on_and_discounts_by_rank() {
        let items =
            |items: &[u32]| Vec::from_iter(items.iter().map(|&item| Rating { item, value: 0.0 }));
        let scores = (0..20).map(|item| -(item as f32)).collect();
        // Without items 0 and 2, item 3 comes second, 11 tenth and 12 too late.
        let [ndcg, recall] = judge(scores, &items(&[0, 2]), &items(&[3, 11, 12]));
        let expected = (1.0 / 3f64.log2() + 1.0 / 11f64.log2()) / (1.5 + 1.0 / 3f64.log2());
        assert!((ndcg - expected).abs() < 1e-12 && recall == 2.0 / 3.0, "{ndcg} {recall}");
    }
}
