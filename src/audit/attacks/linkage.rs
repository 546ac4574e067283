//! Grouping users by the positions that they write. Users of one submodel change the same
//! subpackets, and a lasting permutation renames those without hiding that they are the same.

use ndarray::{Array2, Axis};
use serde::{Deserialize, Serialize};

use super::clusters::k_means;
use super::score::{Attack, commonest};
use super::surveillance::Surveillance;

const MOST_USERS: usize = 1000;
const MOST_GROUPS: usize = 64;
const PICTURE_ROWS: usize = 200;
const PICTURE_COLUMNS: usize = 120;

pub(crate) struct Linkage {
    pub attack: Attack,
    pub picture: Picture,
}

/// Users by positions, both sorted by the attack's groups.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Picture {
    /// For each user shown, the attack's group and the true submodel, from 1.
    pub groups: Vec<usize>,
    pub submodels: Vec<usize>,
    /// The positions shown: for each group, those that its labelled users favour most.
    pub positions: Vec<usize>,
    /// For each user shown, the percentage of its writes that had each of those positions.
    pub percentages: Vec<Vec<u8>>,
}

/// On whichever part's positions give the most away.
pub(crate) fn link_users(views: &[Surveillance]) -> Option<Linkage> {
    views
        .iter()
        .filter_map(Surveillance::link_users)
        .max_by(|a, b| a.attack.success.total_cmp(&b.attack.success))
}

impl Surveillance {
    /// Clusters all users without labels. Every other user then names its cluster, and the rest
    /// are scored. `None` if no positions were sent, or too few users sent any.
    fn link_users(&self) -> Option<Linkage> {
        let listing = Some(self.part.profile.listing).filter(|listing| listing.written > 0)?;
        let per_write = listing.written as f32;
        let users: Vec<_> = self.written.iter().take(MOST_USERS).collect();
        let truth: Vec<usize> =
            users.iter().map(|(user, _)| self.truth.federation.submodel_of(**user).0).collect();
        let mut rates =
            Array2::from_shape_fn((users.len(), listing.positions), |(user, at)| users[user].1[at]);
        for mut row in rates.outer_iter_mut() {
            row *= per_write / row.sum();
        }
        let deviations = &rates - &rates.mean_axis(Axis(0))?;
        let groups = k_means(
            &deviations,
            self.truth.federation.submodels.len().min(MOST_GROUPS).min(users.len()),
        );

        let labelled = || (0..users.len()).step_by(2);
        let name = |group: usize| {
            commonest(labelled().filter(|&user| groups[user] == group).map(|user| truth[user]))
        };
        let held_out: Vec<usize> = (1..users.len()).step_by(2).collect();
        let guesses: Vec<_> = held_out
            .iter()
            .map(|&user| (name(groups[user]).map(|named| named.0), Some(truth[user])))
            .collect();
        let attack = Attack::of_guesses("group users by their positions", &guesses)?
            .on(self.part.layout.part);

        // Columns are chosen on labelled users and rows show the others, so that the choice itself
        // draws no pattern. What the clustering has fitted to noise may still show faintly.
        let mut shown: Vec<usize> = held_out.into_iter().take(PICTURE_ROWS).collect();
        shown.sort_by_key(|&user| (groups[user], truth[user]));
        let count = groups.iter().max()? + 1;
        let positions: Vec<usize> = (0..count)
            .flat_map(|group| {
                let members: Vec<usize> =
                    labelled().filter(|&user| groups[user] == group).collect();
                let favour = deviations.select(Axis(0), &members).sum_axis(Axis(0)).to_vec();
                crate::largest::largest(&favour, (PICTURE_COLUMNS / count).max(1))
            })
            .collect();
        let percentages = |&user: &usize| {
            positions.iter().map(|&at| (100.0 * rates[[user, at]]).round() as u8).collect()
        };
        let picture = Picture {
            groups: shown.iter().map(|&user| groups[user] + 1).collect(),
            submodels: shown.iter().map(|&user| truth[user] + 1).collect(),
            percentages: shown.iter().map(percentages).collect(),
            positions,
        };
        Some(Linkage { attack, picture })
    }
}
