//! Noise for differential privacy, dealt as shares so that nobody sees a sum without it.
//!
//! Each database that is present draws its own part, and shares each value on its own, as a polynomial
//! U of degree X - excused. Every database adds shaper * U to that place.
//!
//! Packing several values into one U would be cheaper, and would not do. Answers are not masked, so a
//! reader can learn whole storage polynomials, and their other coefficients hold the round's updates.
//! Noise of the full degree draws all of those afresh.

use super::store::{Store, null_shaper};
use crate::field::{Fq, add, combine};
use crate::ids::{DatabaseId, Round};
use crate::protocol::algebra::sharing::{Dealer, Shares};
use crate::protocol::layout::geometry::Layout;
use crate::streams::{Entropy, Purpose, StreamKey};

/// The public terms of one attempt at a round's noise.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Dealing {
    pub round: Round,
    pub attempt: u32,
    /// They are also its recipients. All other databases are excused.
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

    /// For each recipient, shares of `noise`, which has a row for each submodel in stored order.
    pub(crate) fn share(
        &self,
        layout: &Layout,
        dealer: DatabaseId,
        noise: &[Vec<Fq>],
        entropy: &dyn Entropy,
    ) -> Vec<Shares> {
        let key = self.key(layout, Purpose::DealingMask, dealer);
        let excused = layout.rules.databases - self.dealers.len();
        let mut dealer =
            Dealer::new(&self.dealers, layout.rules.degrees.storage - excused, entropy, key);
        for point in 0..layout.period {
            let secrets = noise.iter().flat_map(|row| row[point..].iter().step_by(layout.period));
            dealer.deal_at(layout.point(point), &Vec::from_iter(secrets.copied()));
        }
        dealer.finish()
    }

    /// Adds the sum of all dealers' `shares` to `store`.
    pub(crate) fn add(&self, layout: &Layout, shares: &[Fq], store: &mut Store) {
        let shaper = null_shaper(layout, &self.dealers, store.database);
        let at_one_point = layout.submodels * layout.periods;
        let places = store.model.0.chunks_mut(at_one_point).zip(shares.chunks(at_one_point));
        for (point, (stored, own)) in places.enumerate() {
            combine(stored, &[shaper[point]], &[own]);
        }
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
            let zeros = vec![vec![Fq::ZERO; 4]; 2];
            let free = 8 * (layout.rules.degrees.storage - (10 - present));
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
