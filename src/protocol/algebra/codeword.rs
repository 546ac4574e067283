//! What several databases send for one group is a Reed-Solomon codeword. With e more symbols than
//! it takes to decode, e wrong ones are detected. Each one that is corrected lets one fewer be
//! detected, so against T liars at most e - T are corrected, and never more than e / 2.

use ndarray::Array2;

use super::memo::{Coding, recall};
use super::polynomial::{alpha, interpolation, vanishing, vanishing_but};
use crate::field::{Fq, dot, multiply, same, solve};
use crate::ids::DatabaseId;

/// The symbols disagree, and too many are wrong to say which.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Inconsistent;

/// Many codewords side by side: one row of symbols from each database.
pub(crate) struct Codewords<'a> {
    rows: Vec<(DatabaseId, &'a [Fq])>,
    /// Times the polynomial that vanishes here, a column is a polynomial in the database's point.
    poles: &'a [Fq],
    /// That polynomial's degree plus one.
    dimension: usize,
}

impl<'a> Codewords<'a> {
    /// Shares of polynomials of the given degree.
    pub(crate) fn of_shares(rows: Vec<(DatabaseId, &'a [Fq])>, degree: usize) -> Self {
        Self { rows, poles: &[], dimension: degree + 1 }
    }

    /// Answers: a value over (f - alpha) for each of `points`, plus a polynomial.
    pub(crate) fn of_answers(
        rows: Vec<(DatabaseId, &'a [Fq])>,
        points: &'a [Fq],
        needed: usize,
    ) -> Self {
        Self { rows, poles: points, dimension: needed }
    }

    /// Drops the rows that are wrong, and names their databases. If there are as many spare rows as
    /// `colluders`, those cannot make it settle on other values.
    pub(crate) fn correct(&mut self, colluders: usize) -> Result<Vec<DatabaseId>, Inconsistent> {
        let spare = self.rows.len().checked_sub(self.dimension).ok_or(Inconsistent)?;
        let capacity = spare.saturating_sub(colluders).min(spare / 2);
        let mut culprits = Vec::new();
        while let Some(column) = self.first_inconsistent_column() {
            let wrong = self.locate(column, capacity - culprits.len()).ok_or(Inconsistent)?;
            self.rows.retain(|(database, _)| !wrong.contains(database));
            culprits.extend(wrong);
        }
        Ok(culprits)
    }

    pub(crate) fn first_inconsistent_column(&self) -> Option<usize> {
        self.rows[self.dimension..].iter().find_map(|&(database, symbols)| {
            let expected = self.at(alpha(database));
            (!same(&expected, symbols))
                .then(|| expected.iter().zip(symbols).take_while(|(due, sent)| due == sent).count())
        })
    }

    /// The symbols that a database with this point would send.
    pub(crate) fn at(&self, point: Fq) -> Vec<Fq> {
        self.decode(Some(point)).into_raw_vec_and_offset().0
    }

    /// The values that the answers carry: a row for each point.
    pub(crate) fn values(&self) -> Array2<Fq> {
        self.decode(None)
    }

    fn decode(&self, at: Option<Fq>) -> Array2<Fq> {
        let known = self.rows[..self.dimension]
            .iter()
            .map(|&(database, symbols)| (alpha(database), symbols));
        let (alphas, rows): (Vec<Fq>, Vec<&[Fq]>) = known.unzip();
        let poles = self.poles;
        let weights =
            recall(Coding::Decode { alphas: alphas.clone(), poles: poles.to_vec(), at }, || {
                let mut weights =
                    interpolation(&alphas, if at.is_some() { at.as_slice() } else { poles });
                for (i, mut row) in weights.outer_iter_mut().enumerate() {
                    let scale = at
                        .map_or_else(
                            || vanishing_but(poles, i, poles[i]),
                            |at| vanishing(poles, at),
                        )
                        .inverse();
                    for (weight, &alpha) in row.iter_mut().zip(&alphas) {
                        *weight = *weight * scale * vanishing(poles, alpha);
                    }
                }
                weights
            });
        multiply(weights.view(), &rows)
    }

    /// Berlekamp-Welch: finds a monic E of least degree, and an N, with N = E * symbol at every
    /// database. The roots of E are the wrong ones.
    fn locate(&self, column: usize, most: usize) -> Option<Vec<DatabaseId>> {
        (1..=most).find_map(|errors| {
            let equations = self.rows.iter().map(|&(database, symbols)| {
                let point = alpha(database);
                let value = symbols[column] * vanishing(self.poles, point);
                let locator = point.powers().take(errors).map(|power| -power * value);
                let numerator = point.powers().take(self.dimension + errors);
                locator.chain(numerator).chain([point.pow(errors as u32) * value]).collect()
            });
            let solution = solve(equations.collect(), self.dimension + 2 * errors)?;
            let locator = [&solution[..errors], &[Fq::ONE]].concat();
            let is_root = |database: &DatabaseId| {
                let powers: Vec<Fq> = alpha(*database).powers().take(errors + 1).collect();
                dot(&locator, &powers) == Fq::ZERO
            };
            let wrong: Vec<DatabaseId> =
                self.rows.iter().map(|row| row.0).filter(is_root).collect();
            (wrong.len() == errors).then_some(wrong)
        })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::protocol::algebra::sharing::Dealer;
    use crate::streams::{Entropy, Purpose, Seed};
    use crate::testing::{random_symbols, seeded};

    proptest! {
        #![proptest_config(seeded(400))]

        #[test]
        fn half_the_spare_symbols_are_corrected_and_all_of_them_detected(
            degree in 0..5usize, spare in 0..7usize, wrong in 0..7usize, seed: u64,
        ) {
            let wrong = wrong.min(spare);
            let databases: Vec<_> = (0..degree + 1 + spare).map(DatabaseId).collect();
            let (seed, point, secrets) = (Seed(seed), Fq::new(99), random_symbols(seed, 8));
            let mut dealer = Dealer::new(&databases, degree, &seed, Purpose::StorageMask.key());
            dealer.deal_at(point, &secrets);
            let mut hands = dealer.finish();

            let mut liars = seed.draw_lots(Purpose::Lie.key(), 1, databases.len(), wrong.max(1));
            liars.truncate(wrong);
            for (&liar, error) in liars.iter().zip(random_symbols(!seed.0, wrong)) {
                hands[liar].0[liar % 3] += error;
            }

            let rows = databases.iter().copied().zip(hands.iter().map(|hand| &hand[..]));
            let mut codewords = Codewords::of_shares(rows.collect(), degree);
            if wrong <= spare / 2 {
                let mut named: Vec<_> = codewords.correct(0).unwrap().iter().map(|id| id.0).collect();
                named.sort();
                liars.sort();
                prop_assert_eq!(named, liars);
                prop_assert_eq!(codewords.at(point), secrets);
            } else {
                prop_assert_eq!(codewords.correct(0), Err(Inconsistent));
            }
        }
    }

    #[test]
    fn two_liars_that_frame_an_honest_database_are_not_corrected_into_another_value() {
        // Zeros, but the last two lie on the line through the first database's zero.
        let line = |database| [alpha(DatabaseId(database)) - alpha(DatabaseId(0))];
        let symbols = [line(0), [Fq::ZERO], line(2), line(3)];
        let codewords = || {
            let rows = (0..).map(DatabaseId).zip(symbols.iter().map(|row| &row[..]));
            Codewords::of_shares(rows.collect(), 1)
        };
        assert_eq!(codewords().correct(1), Ok(vec![DatabaseId(1)]));
        assert_eq!(codewords().correct(2), Err(Inconsistent));
    }
}
