//! Which rows are held out for the test.

use rand::seq::SliceRandom;

use super::labels::Groups;
use crate::error::{Error, Result};
use crate::streams::{Purpose, Seed};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Split {
    /// At random.
    #[default]
    Rows,
    /// All rows of some users.
    Users,
    /// Each user's last, in the order of the input.
    Last,
    /// As the input has it.
    Given,
}

impl Split {
    pub(crate) const ALL: [Self; 4] = [Self::Rows, Self::Users, Self::Last, Self::Given];

    pub(crate) fn name(self) -> &'static str {
        ["rows", "users", "last", "given"][self as usize]
    }

    /// Whether each row is held out, unless that is left to chance row by row. `share` is how many to
    /// hold out of so many. Without `owners`, the `submodels` stand for them in the order of rows.
    pub(crate) fn test_rows(
        self,
        given: Option<Vec<bool>>,
        (submodels, owners): (&Groups, Option<&Groups>),
        share: impl Fn(usize) -> usize,
        seed: Seed,
    ) -> Result<Option<Vec<bool>>> {
        let refused = |problem: &str| Err(Error::setting("data.split", problem));
        let mut is_test = vec![false; submodels.of_row.len()];
        match (self, owners) {
            (Self::Rows, _) => return Ok(None),
            (Self::Given, _) => match given {
                Some(given) if given.contains(&true) => is_test = given,
                Some(_) => return refused("no row of the test set is left. Check its labels"),
                None => return refused("the data has no test set of its own. Set data.test_path"),
            },
            (Self::Users, None) => {
                return refused("the data names no users to hold out. Set data.user");
            }
            (Self::Users, Some(owners)) => {
                let mut users = owners.rows();
                users.shuffle(&mut seed.stream(Purpose::DataSplit.key()));
                users[..share(users.len())].iter().flatten().for_each(|&row| is_test[row] = true);
            }
            // A user's only row is for training.
            (Self::Last, _) => {
                for rows in owners.unwrap_or(submodels).rows() {
                    rows.iter()
                        .skip(1)
                        .rev()
                        .take(share(rows.len()))
                        .for_each(|&row| is_test[row] = true);
                }
            }
        }
        if is_test.contains(&true) {
            Ok(Some(is_test))
        } else {
            refused("every user has one row, so none is left to test")
        }
    }
}
