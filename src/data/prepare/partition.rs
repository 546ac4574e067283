//! Holding rows out for the test, and dealing the rest to users.

use std::collections::BTreeMap;
use std::path::PathBuf;

use encoding_rs::Encoding;
use rand::seq::SliceRandom;

use super::copies::Copies;
use super::labels::Groups;
use super::split::Split;
use crate::data::provenance::{PUBLIC_DATA, Provenance};
use crate::error::{Error, Result};
use crate::ids::{SubmodelId, UserId};
use crate::streams::{Purpose, Seed};
use crate::system::memory;
use crate::system::memory::Need;
use crate::text::{counted, some_of};
use crate::trainer::People;

pub(crate) const DEFAULT_USERS: usize = 200;
/// Little data makes fewer users by default, so that each has about this many rows.
const ROWS_FOR_A_USER: usize = 10;

/// How a scenario wants any input taken in, and its rows shared out.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Partitioning {
    pub seed: Seed,
    pub users: Option<usize>,
    pub test_fraction: f64,
    /// By default, the input's own if it has one.
    pub split: Option<Split>,
    pub test_path: Option<PathBuf>,
    /// Whether the test is set aside unseen, and some of the training rows are scored in its place.
    pub validation: bool,
    pub encoding: &'static Encoding,
    pub dirichlet: Option<f64>,
    /// Whether each test row must belong to a user, as it must if users have local tensors.
    pub tests_by_user: bool,
    /// Whether epsilon is to cover the rows, so that their content must decide nothing.
    pub is_private: bool,
}

/// What decides where the rows go.
pub(crate) struct Rows<'a> {
    pub submodels: &'a Groups,
    pub owners: Option<&'a Groups>,
    /// Each row's place in the input, if some were dropped.
    pub places: Option<&'a [usize]>,
    pub copies: Option<Copies>,
}

/// Row numbers for each user and for each test.
pub(crate) struct Partition {
    pub submodels: usize,
    pub users: Vec<Holder>,
    pub tests: Vec<Test<Vec<usize>>>,
}

pub(crate) struct Holder {
    pub submodel: SubmodelId,
    /// Its index among the names in the data, if the data names its users.
    pub name: Option<u32>,
    pub rows: Vec<usize>,
}

/// What is held out for one submodel, or for one of its users.
#[derive(Clone)]
pub(crate) struct Test<T> {
    pub submodel: SubmodelId,
    pub user: Option<UserId>,
    pub examples: T,
}

impl<'a> Rows<'a> {
    pub(crate) fn new(submodels: &'a Groups, owners: Option<&'a Groups>) -> Self {
        Self { submodels, owners, places: None, copies: None }
    }
}

impl Partition {
    /// Takes the rows that are not kept from their users and tests.
    pub(crate) fn retain(&mut self, is_kept: &[bool]) -> Result<()> {
        let lists = self.users.iter_mut().map(|user| &mut user.rows);
        for rows in lists.chain(self.tests.iter_mut().map(|test| &mut test.examples)) {
            rows.retain(|&row| is_kept[row]);
        }
        if self.users.iter().all(|user| user.rows.is_empty())
            || self.tests.iter().all(|test| test.examples.is_empty())
        {
            return Err(Error::setting(
                PUBLIC_DATA,
                "it has hardly any of the labels of the run's data. Give data like that",
            ));
        }
        Ok(())
    }

    /// For each submodel.
    pub(crate) fn training_rows(&self) -> Vec<Vec<usize>> {
        let mut rows = vec![Vec::new(); self.submodels];
        self.users.iter().for_each(|user| rows[user.submodel.0].extend(&user.rows));
        rows
    }
}

impl Partitioning {
    /// For public data that stands in for the run's own, whose users and test are nothing to it.
    pub(crate) fn of_public_data(&self) -> Self {
        Self {
            users: None,
            split: None,
            test_path: None,
            validation: false,
            dirichlet: None,
            tests_by_user: false,
            is_private: false,
            ..*self
        }
    }

    /// Splits each submodel's rows, and gives the training rows to their owners, or else deals them.
    pub(crate) fn partition(&self, input: &Rows, provenance: &mut Provenance) -> Result<Partition> {
        let Rows { submodels, owners, .. } = *input;
        let lots = self.is_private.then(|| self.lots(input));
        let [rows, tests] = self.hold_out(input, provenance)?;
        if rows.iter().all(Vec::is_empty) {
            let problem =
                "this leaves no example to train on. Lower it, or give each submodel more rows";
            return Err(Error::setting("data.test_fraction", problem));
        }

        if provenance.split == Split::Given {
            provenance.warnings.extend(tested_only(submodels, &rows, &tests)?);
        }

        let mut users = match owners {
            Some(owners) => self.gather(&rows, submodels, owners, provenance),
            None => self.deal(&rows, lots.as_deref())?,
        };
        // A user's number must not give away its submodel.
        users.shuffle(&mut self.seed.stream(Purpose::Membership.key()));
        provenance.people = self.people(&users);
        let tests: Vec<Test<Vec<usize>>> = match self.tests_by_user || owners.is_some() {
            true => tests_by_user(tests, &users, owners),
            false => (0..)
                .map(SubmodelId)
                .zip(tests)
                .map(|(submodel, examples)| Test { submodel, user: None, examples })
                .collect(),
        };
        if let Some(owners) = owners.filter(|_| self.tests_by_user) {
            let strange = tests
                .iter()
                .filter(|test| test.user.is_none())
                .map(|test| test.examples.len())
                .sum::<usize>();
            provenance.warnings.extend((strange > 0).then(|| {
                format!(
                    "{} of users that never train will be scored with untrained local tensors",
                    counted(strange, "test row")
                )
            }));
            provenance.user_names = users
                .iter()
                .filter_map(|user| Some(owners.names[user.name? as usize].clone()))
                .collect();
        }
        let partition = Partition { submodels: submodels.names.len(), users, tests };

        let training = partition.training_rows();
        let untrained: Vec<&String> = submodels
            .names
            .iter()
            .zip(&training)
            .filter(|(_, rows)| rows.is_empty())
            .map(|(name, _)| name)
            .collect();
        if !untrained.is_empty() {
            provenance.warnings.push(format!(
                "too few rows or users to train these submodels: {}",
                some_of(untrained)
            ));
        }
        Ok(partition)
    }

    fn people(&self, users: &[Holder]) -> People {
        let mut users_of: BTreeMap<u32, u32> = BTreeMap::new();
        users
            .iter()
            .filter_map(|user| user.name)
            .for_each(|name| *users_of.entry(name).or_default() += 1);
        match users_of.len() {
            0 if self.is_private => People::Rows,
            people if people == 0 || people == users.len() => People::Users,
            _ => {
                People::Split(users.iter().filter_map(|user| Some(users_of[&user.name?])).collect())
            }
        }
    }

    /// To each submodel's share of the users: by their `lots`, or else evenly.
    fn deal(&self, rows: &[Vec<usize>], lots: Option<&[f64]>) -> Result<Vec<Holder>> {
        let sizes: Vec<usize> = rows.iter().map(Vec::len).collect();
        let filled = sizes.iter().filter(|&&size| size > 0).count();
        let usual = (sizes.iter().sum::<usize>() / ROWS_FOR_A_USER).min(DEFAULT_USERS).max(filled);
        let count = self.users.unwrap_or(usual);
        memory::check(&[users_need(count, 300)])?;

        let mut users = Vec::with_capacity(count);
        for (submodel, (rows, heads)) in rows.iter().zip(apportion(count, &sizes)).enumerate() {
            let mut hands = vec![Vec::new(); heads];
            for (turn, &row) in rows.iter().enumerate().filter(|_| heads > 0) {
                hands[lots.map_or(turn % heads, |lots| Self::hand_of(lots[row], heads))].push(row);
            }
            users.extend(hands.into_iter().map(|rows| Holder {
                submodel: SubmodelId(submodel),
                name: None,
                rows,
            }));
        }
        Ok(users)
    }

    /// One user for each owner in each submodel, even if chance has given all of its rows to the test.
    fn gather(
        &self,
        rows: &[Vec<usize>],
        submodels: &Groups,
        owners: &Groups,
        provenance: &mut Provenance,
    ) -> Vec<Holder> {
        let pair = |row: usize| (owners.of_row[row], submodels.of_row[row]);
        let mut held: BTreeMap<(u32, u32), Vec<usize>> = (0..owners.of_row.len())
            .filter(|_| provenance.split == Split::Rows)
            .map(|row| (pair(row), Vec::new()))
            .collect();
        rows.iter().flatten().for_each(|&row| held.entry(pair(row)).or_default().push(row));

        provenance.names_users = true;
        let (named, users) = (counted(owners.names.len(), "user"), counted(held.len(), "user"));
        if !held.keys().is_sorted_by(|(name, _), (next, _)| name < next) {
            provenance.warnings.push(format!(
                "some users have rows in several submodels, and become one user in each: \
                 {named} make {users}"
            ));
        }
        self.warn_of_own_users(held.len(), provenance);
        held.into_iter()
            .map(|((name, submodel), rows)| Holder {
                name: Some(name),
                submodel: SubmodelId(submodel as usize),
                rows,
            })
            .collect()
    }

    pub(crate) fn warn_of_own_users(&self, users: usize, provenance: &mut Provenance) {
        provenance.warnings.extend(self.users.filter(|&count| count != users).map(|_| {
            format!("users.count is ignored: the data has {} of its own", counted(users, "user"))
        }));
    }
}

/// A warning of the submodels that have no `training` rows, or an error if all `tests` are theirs.
fn tested_only(
    submodels: &Groups,
    training: &[Vec<usize>],
    tests: &[Vec<usize>],
) -> Result<Option<String>> {
    let tested = (0..tests.len()).filter(|&submodel| !tests[submodel].is_empty());
    let (strangers, known): (Vec<usize>, Vec<usize>) =
        tested.partition(|&submodel| training[submodel].is_empty());
    let names = some_of(strangers.iter().map(|&submodel| &submodels.names[submodel]));
    let problem = format!(
        "these submodels are only in the test set, and would be scored untrained: {names}. \
         Check what names the submodels: the files, or a column or an array"
    );
    match known.is_empty() {
        true => Err(Error::setting("data.path", problem)),
        false => Ok((!strangers.is_empty()).then_some(problem)),
    }
}

/// Gives each submodel's test rows to their `owners`, or else deals them evenly to its users.
fn tests_by_user(
    tests: Vec<Vec<usize>>,
    users: &[Holder],
    owners: Option<&Groups>,
) -> Vec<Test<Vec<usize>>> {
    let mut candidates: BTreeMap<_, Vec<UserId>> = BTreeMap::new();
    for (index, user) in users.iter().enumerate() {
        candidates.entry((user.submodel, user.name)).or_default().push(UserId(index));
    }
    let mut held: BTreeMap<_, Vec<usize>> = BTreeMap::new();
    for (submodel, rows) in (0..).map(SubmodelId).zip(tests) {
        for (turn, row) in rows.into_iter().enumerate() {
            // A submodel may have no users at all.
            let candidates = candidates.get(&(submodel, owners.map(|owners| owners.of_row[row])));
            held.entry((submodel, candidates.map(|users| users[turn % users.len()])))
                .or_default()
                .push(row);
        }
    }
    held.into_iter().map(|((submodel, user), examples)| Test { submodel, user, examples }).collect()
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
        let partitioning = Partitioning {
            validation: false,
            seed: Seed(1),
            users: Some(7),
            test_fraction: 0.2,
            encoding: encoding_rs::UTF_8,
            split: None,
            test_path: None,
            dirichlet: None,
            tests_by_user: false,
            is_private: false,
        };
        let submodels = Groups::new((0..80).map(|row| if row < 50 { "a" } else { "b" }));
        let partition = partitioning
            .partition(&Rows::new(&submodels, None), &mut Provenance::default())
            .unwrap();
        let tests = Vec::from_iter(partition.tests.iter().map(|test| test.examples.clone()));
        assert_eq!(tests.iter().map(Vec::len).collect::<Vec<_>>(), [10, 6]);
        let mut landed = tests.concat();
        for user in &partition.users {
            assert!(user.rows.iter().all(|&row| user.submodel.0 == usize::from(row >= 50)));
            landed.extend(&user.rows);
        }
        landed.sort();
        assert_eq!(landed, (0..80).collect::<Vec<_>>());
    }
}
