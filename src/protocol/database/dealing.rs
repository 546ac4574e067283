//! Databases deal each other shares, so that the storage changes by a sum of which nobody sees a term. A term is
//! a database's piece of a round's writes, with any noise. The packing is that of Damgard and Nielsen (2007).
//!
//! With D dealers, a *pack* is D - T places that are stored at one point, and each has a public point e.
//!
//! 1. Each dealer shares every pack of its piece as one polynomial of degree D - 1, with T masks. Each adds what
//!    it gets, and so holds one share of the sum.
//! 2. Each relays that share as a fresh polynomial of the storage's degree. The dealers' Lagrange weights at e
//!    combine what a database gets into its share of that place's change.
//!
//! The first exchange alone would not do. A reader can learn whole stored polynomials, so those must have nothing in
//! them but the values and fresh masks.
//!
//! Under an open model the storage's degree is 0. A relay then has no mask, and every dealer learns the sum.

use std::borrow::Cow;
use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::field::{Fq, add, matrix, multiply};
use crate::ids::{DatabaseId, PartId, Round, by_part};
use crate::protocol::algebra::polynomial::{alphas, interpolation};
use crate::protocol::algebra::sharing::{Dealer, Shares};
use crate::protocol::layout::geometry::Layout;
use crate::protocol::schemes::parts::Parts;
use crate::protocol::schemes::stored_part::StoredPart;
use crate::streams::{Entropy, Purpose, StreamKey};

/// The public terms of one attempt at a round's dealing.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Dealing {
    pub round: Round,
    pub attempt: u32,
    /// They are also its recipients.
    pub dealers: Vec<DatabaseId>,
    /// The attempt of the round before whose noise this one partly takes back, unless the dealers start afresh.
    pub follows: Option<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Exchange {
    Packs,
    Relays,
}

impl Dealing {
    /// Of no round, for its sizes.
    pub(crate) fn among(dealers: Vec<DatabaseId>) -> Self {
        Self { round: Round::SETUP, attempt: 0, dealers, follows: None }
    }

    /// Each dealer's part of the variance. Any Tu of them can take off their own noise, and all of it is left.
    pub(crate) fn share_of_variance(&self, layout: &Layout) -> f64 {
        ((self.dealers.len() - layout.rules.degrees.update) as f64).recip()
    }

    pub(crate) fn key(&self, layout: &Layout, purpose: Purpose, dealer: DatabaseId) -> StreamKey {
        layout.key(purpose).database(dealer).round(self.round).attempt(self.attempt)
    }

    /// Of one message.
    pub(crate) fn symbols(&self, layout: &Layout, exchange: Exchange) -> u128 {
        let period = layout.period as u128;
        let packs = period * (layout.places() / period).div_ceil(self.pack_length(layout) as u128);
        if exchange == Exchange::Packs { packs } else { packs / layout.rules.coding as u128 }
    }

    /// At each dealer: to pack, or to relay and to unpack.
    pub(crate) fn multiply_adds(&self, layout: &Layout, exchange: Exchange) -> u128 {
        let for_each_symbol = match exchange {
            Exchange::Packs => self.dealers.len(),
            Exchange::Relays => layout.rules.stored_degree() + 1 + self.pack_length(layout),
        };
        (self.dealers.len() * for_each_symbol) as u128 * self.symbols(layout, exchange)
    }

    /// For each recipient, shares of the packs of `piece`.
    pub(crate) fn pack(
        &self,
        layout: &Layout,
        dealer: DatabaseId,
        piece: &[Fq],
        entropy: &dyn Entropy,
    ) -> Vec<Shares> {
        let points = self.points(layout);
        let key = self.key(layout, Purpose::PackMask, dealer);
        let mut dealer =
            Dealer::new(&self.dealers, self.dealers.len() - points.len(), entropy, key);
        dealer.reserve(self.symbols(layout, Exchange::Packs) as usize);
        let padded_length = layout.at_one_point().next_multiple_of(points.len());
        for mut values in piece.chunks(layout.at_one_point()).map(Cow::from) {
            if values.len() < padded_length {
                values.to_mut().resize(padded_length, Fq::ZERO);
            }
            dealer.deal(&points, matrix(&values, points.len()));
        }
        dealer.finish()
    }

    /// For each recipient, shares of this dealer's `sum` of all packs.
    pub(crate) fn relay(
        &self,
        layout: &Layout,
        dealer: DatabaseId,
        sum: &[Fq],
        entropy: &dyn Entropy,
    ) -> Vec<Shares> {
        let key = self.key(layout, Purpose::RelayMask, dealer);
        let mut dealer = Dealer::new(&self.dealers, layout.rules.degrees.storage, entropy, key);
        dealer.reserve(self.symbols(layout, Exchange::Relays) as usize);
        let of_polynomials = sum.chunks(sum.len() / layout.period * layout.rules.coding);
        for (points, symbols) in layout.polynomials().zip(of_polynomials) {
            dealer.deal(&layout.points(points), matrix(symbols, layout.rules.coding));
        }
        dealer.finish()
    }

    /// A database's shares of the round's sum, from what every dealer, in their order, has `relayed` to it.
    pub(crate) fn unpack(&self, layout: &Layout, relayed: &[&[Fq]]) -> Vec<Fq> {
        let weights = interpolation(&alphas(&self.dealers), &self.points(layout));
        let packs = layout.at_one_point().div_ceil(weights.nrows());
        let mut sum = Vec::with_capacity(layout.storage_symbols() as usize);
        for index in 0..layout.polynomials().count() {
            let shares = Vec::from_iter(relayed.iter().map(|own| &own[index * packs..][..packs]));
            let values = multiply(weights.view(), &shares).into_raw_vec_and_offset().0;
            sum.extend(&values[..layout.at_one_point()]);
        }
        sum
    }

    /// One more would leave a mask too few.
    fn pack_length(&self, layout: &Layout) -> usize {
        let degrees = layout.rules.degrees;
        self.dealers.len() - degrees.query.max(degrees.update)
    }

    /// e. They differ from every database's point.
    fn points(&self, layout: &Layout) -> Vec<Fq> {
        (1..=self.pack_length(layout))
            .map(|at| Fq::new((layout.rules.databases + at) as u64))
            .collect()
    }
}

/// What one database has been dealt so far in one attempt.
pub(super) struct Hand {
    pub dealing: Dealing,
    /// For each part, summed over so many dealers.
    packs: Vec<Shares>,
    packers: usize,
    relays: BTreeMap<DatabaseId, Vec<Shares>>,
    /// An open model's sum, if another has passed it on.
    pub passed_on: Option<Vec<Shares>>,
}

impl Hand {
    pub(super) fn new(dealing: Dealing) -> Self {
        Self { dealing, packs: Vec::new(), packers: 0, relays: BTreeMap::new(), passed_on: None }
    }

    /// One `dealer`'s shares of each part.
    pub(super) fn take(&mut self, exchange: Exchange, dealer: DatabaseId, shares: Vec<Shares>) {
        match exchange {
            Exchange::Packs if self.packers == 0 => self.packs = shares,
            Exchange::Packs => {
                self.packs.iter_mut().zip(&shares).for_each(|(sum, more)| add(&mut sum.0, more))
            }
            Exchange::Relays => drop(self.relays.insert(dealer, shares)),
        }
        self.packers += usize::from(exchange == Exchange::Packs);
    }

    /// Whether the shares of every dealer have come.
    pub(super) fn has_all(&self, exchange: Exchange) -> bool {
        let dealers = if exchange == Exchange::Packs { self.packers } else { self.relays.len() };
        dealers == self.dealing.dealers.len() || self.passed_on.is_some()
    }

    /// For each part. They are relayed once, and only if they are whole: a sum that lacks a term would give it away.
    pub(super) fn take_sums(&mut self) -> Vec<Shares> {
        if self.has_all(Exchange::Packs) { std::mem::take(&mut self.packs) } else { Vec::new() }
    }

    /// Its shares of the round's sum for each part, unless a relay is missing.
    pub(super) fn sums(&self, parts: &Parts) -> Option<Vec<Shares>> {
        let unpack = |(id, part): (PartId, &StoredPart)| {
            let relayed = Vec::from_iter(self.relays.values().map(|shares| &shares[id][..]));
            Shares(self.dealing.unpack(&part.layout, &relayed))
        };
        let unpacked =
            || self.has_all(Exchange::Relays).then(|| by_part(parts.iter()).map(unpack).collect());
        self.passed_on.clone().or_else(unpacked)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::field::solve;
    use crate::protocol::layout::bundle::transposed;
    use crate::protocol::schemes::basic::Basic;
    use crate::streams::Seed;
    use crate::testing::fitted;

    /// All shares of a change of zero, where only the masks of the dealers from `first_honest` on vary.
    fn dealt(layout: &Layout, dealing: &Dealing, first_honest: usize, seed: u64) -> Vec<Fq> {
        let zeros = vec![Fq::ZERO; dealing.symbols(layout, Exchange::Packs) as usize];
        let relay = |&dealer: &DatabaseId| {
            dealing.relay(
                layout,
                dealer,
                &zeros,
                &Seed(if dealer.0 < first_honest { 0 } else { seed }),
            )
        };
        let unpack = |relayed: Vec<Shares>| {
            dealing.unpack(layout, &Vec::from_iter(relayed.iter().map(|own| &own[..])))
        };
        transposed(dealing.dealers.iter().map(relay)).into_iter().flat_map(unpack).collect()
    }

    /// So a round's change of the storage shows nothing but the sum of its updates and its noise.
    #[test]
    fn all_but_t_dealers_can_bring_about_any_change_of_the_storage_that_keeps_its_values() {
        for present in [10, 7] {
            let layout = &fitted(Basic::default(), present - 1, 4).layout;
            let dealing = Dealing::among(layout.databases()[..present].to_vec());
            let free = layout.storage_symbols() as usize * layout.rules.degrees.storage;
            let span_all = |first_honest| {
                let draws = Vec::from_iter(
                    (1..=free as u64 + 2).map(|seed| dealt(layout, &dealing, first_honest, seed)),
                );
                let equation =
                    |at: usize| draws[2..].iter().map(|draw| draw[at] - draws[1][at]).collect();
                solve((0..draws[0].len()).map(equation).collect(), free - 1).is_none()
            };
            assert!(span_all(1) && !span_all(2));
        }
    }
}
