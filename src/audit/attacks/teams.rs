//! Teams hide who in them did what, and not their make-up. A submodel moves further the more of a round's
//! users train it, so least squares tell which submodel is commonest in each team.

use std::collections::BTreeMap;

use ndarray::{Array1, Array2, ArrayView1, Axis};

use super::score::Attack;
use crate::ids::UserId;
use crate::largest::largest;
use crate::trainer::Federation;

const MOST_STEPS: usize = 500;

/// `energies` has each submodel's squared change in each round, and `turns` each user's rounds.
pub(super) fn name_by_teams(
    energies: &[Vec<f64>],
    turns: &BTreeMap<UserId, Vec<usize>>,
    federation: &Federation,
) -> Option<Attack> {
    // Users that always write together are a team.
    let mut teams: BTreeMap<&[usize], Vec<UserId>> = BTreeMap::new();
    turns.iter().for_each(|(&user, rounds)| teams.entry(rounds).or_default().push(user));
    let mut presence = Array2::zeros((energies.len(), teams.len()));
    for (team, rounds) in teams.keys().enumerate() {
        rounds.iter().for_each(|&round| presence[[round, team]] = 1.0);
    }

    let shape = (energies.len(), federation.submodels.len());
    let mut shares = Array2::from_shape_fn(shape, |(round, submodel)| energies[round][submodel]);
    for axis in [Axis(1), Axis(0)] {
        shares /= &(shares.mean_axis(axis)? + f64::MIN_POSITIVE).insert_axis(axis);
    }
    let fits =
        Vec::from_iter(shares.columns().into_iter().map(|own| least_squares(&presence, own)));

    let guesses = teams.values().enumerate().flat_map(|(team, members)| {
        let guess = largest(&Vec::from_iter(fits.iter().map(|fit| fit[team] as f32)), 1)[0];
        members.iter().map(move |&user| (guess, federation.submodel_of(user).0))
    });
    Attack::of_guesses("name them by their team's commonest", &Vec::from_iter(guesses))
}

/// The shortest of the best solutions, by conjugate gradients.
fn least_squares(matrix: &Array2<f64>, targets: ArrayView1<f64>) -> Array1<f64> {
    let mut solution = Array1::zeros(matrix.ncols());
    let mut gradient = matrix.t().dot(&targets);
    let mut direction = gradient.clone();
    for _ in 0..MOST_STEPS {
        let before = gradient.dot(&gradient);
        if before < 1e-16 {
            break;
        }
        let image = matrix.dot(&direction);
        let step = before / image.dot(&image);
        solution.scaled_add(step, &direction);
        gradient.scaled_add(-step, &matrix.t().dot(&image));
        direction = &gradient + direction * (gradient.dot(&gradient) / before);
    }
    solution
}
