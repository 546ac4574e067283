//! Databases deal each other shares, so that the storage changes by a sum of which nobody sees a term.
//! A term is a database's piece of a round's writes, with any noise for differential privacy.
//!
//! Each database that is present shares what each stored polynomial is to gain, as a fresh polynomial of the
//! storage's degree. The absent fall behind.
//!
//! Packing more values into one polynomial would be cheaper, and would not do. Answers are not masked, so a
//! reader can learn whole storage polynomials, and their other coefficients would hold the round's updates.

use crate::field::{Fq, add, matrix};
use crate::ids::{DatabaseId, Round};
use crate::protocol::algebra::sharing::{Dealer, Shares};
use crate::protocol::layout::geometry::Layout;
use crate::streams::{Entropy, Purpose, StreamKey};

/// The public terms of one attempt at a round's dealing.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Dealing {
    pub round: Round,
    pub attempt: u32,
    /// They are also its recipients.
    pub dealers: Vec<DatabaseId>,
}

impl Dealing {
    /// Of no round, for its sizes.
    pub(crate) fn among(dealers: Vec<DatabaseId>) -> Self {
        Self { round: Round::SETUP, attempt: 0, dealers }
    }

    /// Each dealer's part of the variance. Any Tu of them can take off their own noise, and all of it is left.
    pub(crate) fn share_of_variance(&self, layout: &Layout) -> f64 {
        ((self.dealers.len() - layout.rules.degrees.update) as f64).recip()
    }

    pub(crate) fn key(&self, layout: &Layout, purpose: Purpose, dealer: DatabaseId) -> StreamKey {
        layout.key(purpose).database(dealer).round(self.round).attempt(self.attempt)
    }

    /// For each recipient, shares of `values`, which are laid out as an uncoded store is.
    pub(crate) fn share(
        &self,
        layout: &Layout,
        dealer: DatabaseId,
        values: &[Fq],
        entropy: &dyn Entropy,
    ) -> Vec<Shares> {
        let key = self.key(layout, Purpose::DealingMask, dealer);
        let mut dealer = Dealer::new(&self.dealers, layout.rules.degrees.storage, entropy, key);
        dealer.reserve(layout.storage_symbols() as usize);
        let blocks = values.chunks(layout.rules.coding * layout.at_one_point());
        for (points, block) in layout.polynomials().map(|points| layout.points(points)).zip(blocks)
        {
            dealer.deal(&points, matrix(block, points.len()));
        }
        dealer.finish()
    }
}

/// What one database has been dealt so far.
pub(super) struct Hand {
    dealing: Dealing,
    /// For each part, summed over the dealers.
    sums: Vec<Shares>,
    dealers: usize,
}

impl Hand {
    /// Adds one dealer's `shares` of each part. A later attempt replaces an earlier one.
    pub(super) fn with(hand: Option<Self>, dealing: Dealing, shares: Vec<Shares>) -> Self {
        let Some(mut hand) = hand.filter(|hand| hand.dealing == dealing) else {
            return Self { dealing, sums: shares, dealers: 1 };
        };
        hand.sums.iter_mut().zip(&shares).for_each(|(sum, more)| add(&mut sum.0, more));
        hand.dealers += 1;
        hand
    }

    /// For each part, if every dealer's shares have come.
    pub(super) fn sums(&self, dealing: &Dealing) -> Option<&[Shares]> {
        (self.dealing == *dealing && self.dealers == dealing.dealers.len()).then_some(&self.sums)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::field::solve;
    use crate::protocol::schemes::basic::Basic;
    use crate::streams::Seed;
    use crate::testing::fitted;

    /// So a round's change of the storage shows nothing but the sum of its updates and its noise.
    #[test]
    fn one_dealer_alone_can_bring_about_any_change_of_the_storage_that_keeps_its_values() {
        let layout = &fitted(Basic::default(), 2, 4).layout;
        for present in [10, 7] {
            let deal = Dealing::among(layout.databases()[..present].to_vec());
            let zeros = [Fq::ZERO; 8];
            let free = 8 * layout.rules.degrees.storage;
            let draws = Vec::from_iter((0..=free as u64).map(|seed| {
                let hands = deal.share(layout, DatabaseId(0), &zeros, &Seed(seed));
                Vec::from_iter(hands.into_iter().flat_map(|hand| hand.0))
            }));
            let last_follows_from_the_others = |draws: &[Vec<Fq>]| {
                let equation = |at| draws.iter().map(|draw| draw[at]).collect();
                solve((0..draws[0].len()).map(equation).collect(), draws.len() - 1).is_some()
            };
            assert!(
                last_follows_from_the_others(&draws) && !last_follows_from_the_others(&draws[1..])
            );
        }
    }
}
