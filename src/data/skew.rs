//! `users.dirichlet`: deals a submodel's examples again, so that users see different labels.

use rand::seq::SliceRandom;
use rand::{Rng, RngExt};
use rand_distr::{Distribution, Gamma};

use super::dataset::{Dataset, Holdings};
use super::examples::{Examples, Labels};
use super::numeric;
use super::partition::Partitioning;
use crate::error::Result;
use crate::ids::{SubmodelId, UserId};
use crate::streams::Purpose;

/// A regression's labels are skewed by which tenth of the sorted labels they are in.
const QUANTILES: usize = 10;

pub(crate) fn apply(mut dataset: Dataset, partitioning: &Partitioning) -> Result<Dataset> {
    let Some(alpha) = partitioning.dirichlet else { return Ok(dataset) };
    if dataset.provenance.names_users {
        let warning = "users.dirichlet is ignored: the data says which user holds which rows";
        dataset.provenance.warnings.push(warning.to_owned());
        return Ok(dataset);
    }
    if let Holdings::OnDemand(_) = dataset.holdings {
        numeric::check_memory(dataset.examples, dataset.features)?;
    }

    let mut members = vec![Vec::new(); dataset.submodels.len()];
    dataset
        .membership
        .iter()
        .enumerate()
        .for_each(|(user, submodel)| members[submodel.0].push(UserId(user)));
    let mut held = Vec::with_capacity(dataset.users());
    for (submodel, users) in members.iter().enumerate().filter(|(_, users)| !users.is_empty()) {
        let pool = Examples::concatenate(users.iter().map(|&user| dataset.examples_of(user)));
        let mut stream =
            partitioning.seed.stream(Purpose::LabelSkew.key().submodel(SubmodelId(submodel)));
        let hands = deal(strata(&pool.labels), users.len(), alpha, &mut stream);
        held.extend(users.iter().zip(hands).map(|(&user, rows)| (user, pool.select(&rows))));
    }
    held.sort_unstable_by_key(|(user, _)| *user);
    dataset.holdings = Holdings::Kept(held.into_iter().map(|(_, examples)| examples).collect());
    Ok(dataset)
}

/// The rows of each class, or of each quantile.
fn strata(labels: &Labels) -> Vec<Vec<usize>> {
    match labels {
        Labels::Classes(classes) => {
            let mut rows: Vec<usize> = (0..classes.len()).collect();
            rows.sort_by_key(|&row| classes[row]);
            rows.chunk_by(|&a, &b| classes[a] == classes[b]).map(<[usize]>::to_vec).collect()
        }
        Labels::Values(values) => {
            let mut rows: Vec<usize> = (0..values.len()).collect();
            rows.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
            rows.chunks(rows.len().div_ceil(QUANTILES).max(1)).map(<[usize]>::to_vec).collect()
        }
    }
}

/// Splits each stratum among the users in proportions drawn from a symmetric Dirichlet.
fn deal(
    strata: Vec<Vec<usize>>,
    users: usize,
    alpha: f64,
    stream: &mut impl Rng,
) -> Vec<Vec<usize>> {
    let mut hands = vec![Vec::new(); users];
    for mut rows in strata {
        rows.shuffle(stream);
        let weights = dirichlet_weights(users, alpha, stream);
        let total: f64 = weights.iter().sum();
        // Rounding from a random start favours no user.
        let (mut due, mut dealt) = (stream.random::<f64>(), 0);
        for (user, weight) in weights.into_iter().enumerate() {
            due += weight / total * rows.len() as f64;
            let end = if user + 1 == users { rows.len() } else { rows.len().min(due as usize) };
            hands[user].extend(&rows[dealt..end]);
            dealt = end;
        }
    }
    hands
}

/// The largest weight is 1. At a small alpha every Gamma(alpha) draw underflows to zero, so they are
/// made as logarithms, from Gamma(alpha + 1) * U^(1 / alpha).
fn dirichlet_weights(count: usize, alpha: f64, stream: &mut impl Rng) -> Vec<f64> {
    let gamma = Gamma::new(alpha + 1.0, 1.0).expect("alpha is positive");
    let logarithm = |_| gamma.sample(stream).ln() + (1.0 - stream.random::<f64>()).ln() / alpha;
    let logarithms: Vec<f64> = (0..count).map(logarithm).collect();
    let top = logarithms.iter().copied().fold(f64::MIN, f64::max);
    logarithms.into_iter().map(|logarithm| (logarithm - top).exp()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::streams::Seed;

    #[test]
    fn every_row_is_dealt_once_at_any_alpha_and_a_small_one_concentrates_a_class() {
        for (alpha, users) in
            [0.001, 0.5, 1000.0].into_iter().flat_map(|alpha| [(alpha, 10), (alpha, 5000)])
        {
            let mut stream = Seed(1).stream(Purpose::LabelSkew.key());
            assert!(
                dirichlet_weights(users, alpha, &mut stream)
                    .iter()
                    .all(|weight| weight.is_finite())
            );
            let hands = deal(vec![(0..1000).collect()], users, alpha, &mut stream);

            let mut dealt = hands.concat();
            dealt.sort_unstable();
            assert!(dealt.into_iter().eq(0..1000));
            let largest = hands.iter().map(Vec::len).max().unwrap();
            match (users, alpha) {
                (10, 0.001) => assert!(largest > 950),
                (10, 1000.0) => assert!(largest < 115),
                _ => {}
            }
        }
    }
}
