//! `users.dirichlet`: deals a submodel's examples again, so that users see different labels.

use std::borrow::Cow;
use std::sync::Arc;

use rand::seq::{IndexedRandom, SliceRandom};
use rand::{Rng, RngExt};
use rand_distr::{Distribution, Gamma};

use super::numeric;
use super::partition::{Partitioning, Test};
use crate::data::dataset::{Dataset, Holdings};
use crate::data::examples::{Examples, Labels};
use crate::error::Result;
use crate::ids::{SubmodelId, UserId};
use crate::streams::Purpose;
use crate::trainer::User;

/// A regression's labels are skewed by which tenth of the sorted labels they are in.
const QUANTILES: usize = 10;

pub(crate) fn apply(mut dataset: Dataset, partitioning: &Partitioning) -> Result<Dataset> {
    let Some(alpha) = partitioning.dirichlet else { return Ok(dataset) };
    let obstacle = match dataset.provenance.names_users {
        true => Some("the data says which user holds which rows"),
        false => partitioning
            .is_private
            .then_some("under privacy.epsilon, no label decides who holds a row"),
    };
    if let Some(obstacle) = obstacle {
        dataset.provenance.warnings.push(format!("users.dirichlet is ignored: {obstacle}"));
        return Ok(dataset);
    }
    if let Holdings::OnDemand(_) = dataset.holdings {
        numeric::check_memory(dataset.examples, dataset.features)?;
    }

    let mut members = vec![Vec::new(); dataset.submodels.len()];
    for (index, user) in dataset.users.iter().enumerate() {
        members[user.submodel().0].push(UserId(index));
    }
    let mut held = Vec::with_capacity(dataset.users.len());
    for (submodel, users) in
        (0..).map(SubmodelId).zip(&members).filter(|(_, users)| !users.is_empty())
    {
        let pool = Examples::concatenate(users.iter().map(|&user| dataset.examples_of(user)));
        let key = Purpose::LabelSkew.key().submodel(submodel);
        let hands =
            deal(strata(&pool.labels), users.len(), alpha, &mut partitioning.seed.stream(key));
        let is_tested = dataset.tests.iter().any(|test| test.submodel == submodel);
        if partitioning.tests_by_user && is_tested && pool.len() > 0 {
            let tests =
                Vec::from_iter(dataset.tests.extract_if(.., |test| test.submodel == submodel));
            let tests =
                Examples::concatenate(tests.into_iter().map(|test| Cow::Owned(test.examples)));
            let alike = follow(
                &tests.labels,
                &pool.labels,
                &hands,
                &mut partitioning.seed.stream(key.batch(1)),
            );
            let test = |(&user, rows): (&UserId, Vec<usize>)| Test {
                submodel,
                user: Some(user),
                examples: tests.select(&rows),
            };
            dataset.tests.extend(users.iter().zip(alike).map(test));
        }
        held.extend(users.iter().zip(hands).map(|(&user, rows)| (user, pool.select(&rows))));
    }
    held.sort_unstable_by_key(|(user, _)| *user);
    for (user, (_, examples)) in Arc::make_mut(&mut dataset.users).iter_mut().zip(&held) {
        *user = User::new(user.submodel().0, examples.len());
    }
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

/// Gives each test row to the holder of a random training row of its stratum, so that a user is
/// tested on labels like those that it trains on.
fn follow(
    tests: &Labels,
    training: &Labels,
    hands: &[Vec<usize>],
    stream: &mut impl Rng,
) -> Vec<Vec<usize>> {
    let mut holders = vec![0; training.len()];
    hands
        .iter()
        .enumerate()
        .for_each(|(user, rows)| rows.iter().for_each(|&row| holders[row] = user));
    let (strata, mut alike) = (strata(training), vec![Vec::new(); hands.len()]);
    for row in 0..tests.len() {
        let below = strata
            .partition_point(|rows| training.number(rows[rows.len() - 1]) < tests.number(row));
        let peer = strata[below.min(strata.len() - 1)].choose(stream).expect("no stratum is empty");
        alike[holders[*peer]].push(row);
    }
    alike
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
