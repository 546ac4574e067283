//! Holding rows out for the test, and for validation.

use rand::RngExt;
use rand::seq::SliceRandom;

use super::partition::{Partitioning, Rows};
use super::split::Split;
use crate::data::provenance::Provenance;
use crate::error::{Error, Result};
use crate::streams::{Purpose, Seed};

/// Of the training rows.
const VALIDATION_FRACTION: f64 = 0.2;

impl Partitioning {
    /// Each submodel's training rows, and those that it is scored on.
    pub(super) fn hold_out(
        &self,
        input: &Rows,
        provenance: &mut Provenance,
    ) -> Result<[Vec<Vec<usize>>; 2]> {
        let given = self.settle_split(provenance);
        provenance.has_copies = input.copies.is_some() && provenance.split != Split::Given;
        let (split, all) = (provenance.split, input.submodels.rows());
        let [training, tests] = self.divide(all, input, split, given, provenance)?;
        let Some(within) = self.for_validation() else { return Ok([training, tests]) };
        within.divide(training, input, split.within_training(), None, provenance)
    }

    /// Notes the split that is used, and returns any that the input has of its own.
    pub(crate) fn settle_split(&self, provenance: &mut Provenance) -> Option<Vec<bool>> {
        let given = provenance.given_tests.take();
        provenance.split =
            self.split.unwrap_or(if given.is_some() { Split::Given } else { Split::Rows });
        given
    }

    /// What divides the training rows once more, if anything does.
    pub(crate) fn for_validation(&self) -> Option<Self> {
        self.validation.then(|| Self {
            seed: Seed(self.seed.stream(Purpose::DataSplit.key().batch(2)).random()),
            test_fraction: VALIDATION_FRACTION,
            validation: false,
            ..self.clone()
        })
    }

    /// How many of so many `rows` go to the test: at least one, if there are any.
    pub(crate) fn held_out(&self, rows: usize) -> usize {
        ((rows as f64 * self.test_fraction).round() as usize).max(1).min(rows)
    }

    /// How many of so many `rows` are trained on, and how many are scored.
    pub(crate) fn shares_of(&self, rows: usize) -> [usize; 2] {
        let training = rows - self.held_out(rows);
        self.for_validation()
            .map_or([training, rows - training], |within| within.shares_of(training))
    }

    /// Whether each row of the input is held out, unless that is left to chance row by row. `owned` has
    /// the rows of each user in their order, or else those of each submodel.
    pub(crate) fn test_rows(
        &self,
        split: Split,
        given: Option<Vec<bool>>,
        mut owned: Vec<Vec<usize>>,
        count: usize,
    ) -> Result<Option<Vec<bool>>> {
        let refused = |problem: &str| Err(Error::setting("data.split", problem));
        let mut is_test = vec![false; count];
        match split {
            Split::Rows => return Ok(None),
            Split::Given => match given {
                Some(given) if given.contains(&true) => is_test = given,
                Some(_) => return refused("no row of the test set is left. Check its labels"),
                None => return refused("the data has no test set of its own. Set data.test_path"),
            },
            Split::Users => {
                owned.retain(|rows| !rows.is_empty());
                owned.shuffle(&mut self.seed.stream(Purpose::DataSplit.key()));
                owned[..self.held_out(owned.len())]
                    .iter()
                    .flatten()
                    .for_each(|&row| is_test[row] = true);
            }
            // A user's only row is for training.
            Split::Last => {
                for rows in owned {
                    rows.iter()
                        .skip(1)
                        .rev()
                        .take(self.held_out(rows.len()))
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

    /// Takes a test out of the `rows` of each submodel.
    fn divide(
        &self,
        mut rows: Vec<Vec<usize>>,
        input: &Rows,
        split: Split,
        given: Option<Vec<bool>>,
        provenance: &mut Provenance,
    ) -> Result<[Vec<Vec<usize>>; 2]> {
        if split == Split::Users && input.owners.is_none() {
            return Err(Error::setting(
                "data.split",
                "the data names no users to hold out. Set data.user",
            ));
        }
        let count = input.submodels.of_row.len();
        let mut is_in = vec![false; count];
        rows.iter().flatten().for_each(|&row| is_in[row] = true);
        let mut owned = if split == Split::Rows {
            Vec::new()
        } else {
            input.owners.unwrap_or(input.submodels).rows()
        };
        owned.iter_mut().for_each(|own| own.retain(|&row| is_in[row]));
        if !self.is_private {
            let mut stream = self.seed.stream(Purpose::DataSplit.key());
            rows.iter_mut().for_each(|own| own.shuffle(&mut stream));
        }
        let mut is_test = match self.test_rows(split, given, owned, count)? {
            Some(chosen) => chosen,
            None if self.is_private => {
                self.lots(input).into_iter().map(|lot| self.is_tested(lot)).collect()
            }
            None => {
                let mut is_test = vec![false; count];
                let last = rows.iter().flat_map(|own| &own[own.len() - self.held_out(own.len())..]);
                last.for_each(|&row| is_test[row] = true);
                is_test
            }
        };
        let left_out = match &input.copies {
            // To move a private row for the sake of another would let that one shape two users.
            Some(copies) if split == Split::Rows && !self.is_private => {
                copies.bring_together(&mut is_test, provenance);
                Vec::new()
            }
            Some(copies) => copies.to_leave_out(&is_test, &rows, split, provenance),
            None => Vec::new(),
        };
        let tests = Vec::from_iter(rows.iter_mut().map(|own| {
            let tested = own.extract_if(.., |&mut row| is_test[row]);
            Vec::from_iter(tested.filter(|row| left_out.binary_search(row).is_err()))
        }));
        if tests.iter().all(Vec::is_empty) {
            let problem = "this leaves no row to test on, copies of training rows aside. Raise it, or check data.split";
            return Err(Error::setting("data.test_fraction", problem));
        }
        Ok([rows, tests])
    }
}
