//! Tests of sums across points, which no degree can show.
//!
//! With w for a database's Lagrange weight at f, w P(a) adds up over the databases to P(f), for any polynomial
//! P of a degree below their number. So each database takes its term of every quantity that should be zero,
//! combines them by the challenge's coefficients, and adds its share of a mask that adds up to zero.
//! The balances of a sound write add up to zero, and are uniform otherwise.
//!
//! Under random sparsification, each long subpacket must have as many selected offsets as its group has values.

use crate::field::Fq;
use crate::ids::DatabaseId;
use crate::protocol::layout::agreement::Agreement;
use crate::protocol::routes::batch::{Addition, Carrier};
use crate::protocol::schemes::stored_part::StoredPart;
use crate::streams::{Entropy, Purpose, Seed};

/// One database's means to balance all writes that follow one agreement.
pub(super) struct Balancer {
    submodels: usize,
    /// Its terms of a constant are that constant times this.
    one: Fq,
    carriers: Vec<Weighted>,
}

struct Weighted {
    /// At each of its places.
    weights: Vec<Fq>,
    /// The count of selected places that is due, and its coefficient.
    picks: Option<[Fq; 2]>,
}

impl Balancer {
    pub(super) fn new(
        part: &StoredPart,
        agreement: &Agreement,
        database: DatabaseId,
        challenge: Seed,
    ) -> Self {
        let layout = &part.layout;
        let weights = layout.lagrange_weights(&agreement.databases, database);
        let carriers = part.route.carriers(agreement);
        let mut coefficients = vec![Fq::ZERO; carriers.len()];
        challenge.uniform(layout.key(Purpose::Challenge), &mut coefficients);
        let weighted = |(carrier, coefficient): (Carrier, Fq)| Weighted {
            weights: carrier.places.iter().map(|place| weights[place % layout.period]).collect(),
            picks: carrier.picks.map(|picks| [Fq::new(picks as u64), coefficient]),
        };
        let carriers = carriers.into_iter().zip(coefficients).map(weighted).collect();
        Self { submodels: layout.submodels, one: weights[0], carriers }
    }

    /// Of a write that fits its route, and without the mask.
    pub(super) fn balance(&self, write: &Addition) -> Fq {
        let mut selectors = write.request.scope.selectors().chunks(self.submodels);
        let mut balance = Fq::ZERO;
        for Weighted { weights, picks } in &self.carriers {
            let Some([due, coefficient]) = *picks else { continue };
            let selected = weights.iter().zip(&mut selectors);
            let count: Fq =
                selected.map(|(&weight, marks)| weight * marks.iter().copied().sum()).sum();
            balance += coefficient * (count - due * self.one);
        }
        balance
    }
}
