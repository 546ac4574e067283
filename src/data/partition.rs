//! Holding rows out for the test, and dealing the rest to users.

use rand::seq::SliceRandom;

use crate::error::{Error, Result};
use crate::ids::SubmodelId;
use crate::memory::{self, Need};
use crate::streams::{Purpose, Seed};

pub(crate) const DEFAULT_USERS: usize = 200;

/// How a scenario wants rows shared out.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Dealing {
    pub seed: Seed,
    pub users: Option<usize>,
    pub test_fraction: f64,
}

/// Row numbers for each user and for each submodel's test.
pub(crate) struct Partition {
    pub users: Vec<Holder>,
    pub tests: Vec<Vec<usize>>,
}

pub(crate) struct Holder {
    pub submodel: SubmodelId,
    pub rows: Vec<usize>,
}

impl Dealing {
    /// Splits each submodel's `rows`, and deals its training rows evenly to its share of the users.
    pub(crate) fn partition(&self, mut rows: Vec<Vec<usize>>) -> Result<Partition> {
        let mut stream = self.seed.stream(Purpose::DataSplit.key());
        let tests: Vec<Vec<usize>> = rows
            .iter_mut()
            .map(|rows| {
                rows.shuffle(&mut stream);
                rows.split_off(rows.len() - self.held_out(rows.len()))
            })
            .collect();
        if rows.iter().all(Vec::is_empty) {
            let problem = "this leaves no example to train on. Lower it";
            return Err(Error::setting("data.test_fraction", problem));
        }

        let count = self.users.unwrap_or(DEFAULT_USERS);
        memory::check(&[users_need(count, 300)])?;
        let sizes: Vec<usize> = rows.iter().map(Vec::len).collect();
        let mut users = Vec::with_capacity(count);
        for (submodel, (rows, heads)) in rows.iter().zip(apportion(count, &sizes)).enumerate() {
            users.extend((0..heads).map(|hand| Holder {
                submodel: SubmodelId(submodel),
                rows: rows.iter().skip(hand).step_by(heads).copied().collect(),
            }));
        }
        // A user's number must not give away its submodel.
        users.shuffle(&mut self.seed.stream(Purpose::Membership.key()));
        Ok(Partition { users, tests })
    }

    /// How many of `rows` go to the test: at least one, if there are any.
    pub(crate) fn held_out(&self, rows: usize) -> usize {
        ((rows as f64 * self.test_fraction).round() as usize).max(1).min(rows)
    }
}

pub(crate) fn users_need(users: usize, bytes_each: usize) -> Need {
    let bytes = memory::product(&[users, bytes_each]);
    Need { bytes, what: "the list of users", key: "users.count", remedy: "Use fewer users" }
}

/// Shares `seats` in proportion to `sizes`, with one for each that is not empty while they last.
fn apportion(seats: usize, sizes: &[usize]) -> Vec<usize> {
    let mut by_size: Vec<usize> = (0..sizes.len()).filter(|&index| sizes[index] > 0).collect();
    by_size.sort_by_key(|&index| std::cmp::Reverse(sizes[index]));
    by_size.truncate(seats);
    let (free, total) = (seats - by_size.len(), sizes.iter().sum::<usize>());
    let mut shares = vec![0; sizes.len()];
    for &index in &by_size {
        shares[index] = 1 + (free as u128 * sizes[index] as u128 / total as u128) as usize;
    }
    let left_over = seats - shares.iter().sum::<usize>();
    by_size.iter().take(left_over).for_each(|&index| shares[index] += 1);
    shares
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn seats_follow_sizes_and_nobody_with_rows_goes_without() {
        assert_eq!(apportion(200, &[800; 8]), [25; 8]);
        assert_eq!(apportion(10, &[900, 1, 0, 99]), [8, 1, 0, 1]);
        assert_eq!(apportion(2, &[5, 9, 7]), [0, 1, 1]);
    }

    #[test]
    fn every_row_lands_once_and_in_its_own_submodel() {
        let dealing = Dealing { seed: Seed(1), users: Some(7), test_fraction: 0.2 };
        let partition = dealing.partition(vec![(0..50).collect(), (50..80).collect()]).unwrap();
        assert_eq!(partition.tests.iter().map(Vec::len).collect::<Vec<_>>(), [10, 6]);
        let mut landed = partition.tests.concat();
        for user in &partition.users {
            assert!(user.rows.iter().all(|&row| user.submodel.0 == usize::from(row >= 50)));
            landed.extend(&user.rows);
        }
        landed.sort();
        assert_eq!(landed, (0..80).collect::<Vec<_>>());
    }
}
