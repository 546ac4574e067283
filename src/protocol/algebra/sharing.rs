//! Packed Shamir sharing: the one way in which any secret reaches a database.

use serde::{Deserialize, Serialize};

use std::fmt;

use ndarray::{Array2, ArrayView2, Axis, aview1, concatenate};

use super::memo::{Coding, recall};
use super::polynomial::{alphas, interpolation, vanishing};
use crate::field::{Fq, append_product, rows};
use crate::ids::DatabaseId;
use crate::streams::{Entropy, StreamKey};

/// Symbols meant for one database. Printing them shows only how many there are.
#[derive(Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Shares(pub Vec<Fq>);

impl Shares {
    /// Appends `count` zeros, and lends them out to be added to.
    pub(crate) fn grow(&mut self, count: usize) -> &mut [Fq] {
        let length = self.0.len();
        self.0.resize(length + count, Fq::ZERO);
        &mut self.0[length..]
    }
}

impl fmt::Debug for Shares {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "Shares({} symbols)", self.0.len())
    }
}

impl std::ops::Deref for Shares {
    type Target = [Fq];

    fn deref(&self) -> &[Fq] {
        &self.0
    }
}

/// Shares batches of secrets among some databases, and collects what each of them is to get.
pub(crate) struct Dealer<'a> {
    alphas: Vec<Fq>,
    mask_terms: usize,
    entropy: &'a dyn Entropy,
    key: StreamKey,
    batches: usize,
    hands: Vec<Shares>,
}

impl<'a> Dealer<'a> {
    pub(crate) fn new(
        databases: &[DatabaseId],
        mask_terms: usize,
        entropy: &'a dyn Entropy,
        key: StreamKey,
    ) -> Self {
        let hands = vec![Shares::default(); databases.len()];
        Self { alphas: alphas(databases), mask_terms, entropy, key, batches: 0, hands }
    }

    /// Makes room for so many symbols in each hand. A large one that grew would be held twice for a while.
    pub(crate) fn reserve(&mut self, symbols: usize) {
        self.hands.iter_mut().for_each(|hand| hand.0.reserve_exact(symbols));
    }

    /// Shares each column of `secrets` as one fresh polynomial, which has row i at `points[i]`.
    ///
    /// The polynomial is the interpolant of the secrets plus a uniform multiple of the one that
    /// vanishes on `points`. Its degree is `points.len() + mask_terms - 1`.
    pub(crate) fn deal(&mut self, points: &[Fq], secrets: ArrayView2<Fq>) {
        let count = secrets.ncols();
        let mut masks = Array2::default((self.mask_terms, count));
        let key = self.key.batch(self.key.batch + self.batches);
        self.batches += 1;
        self.entropy.uniform(key, masks.as_slice_mut().expect("a new array is contiguous"));

        let coding = Coding::Share {
            alphas: self.alphas.clone(),
            points: points.to_vec(),
            mask_terms: self.mask_terms,
        };
        let weights = recall(coding, || self.weights(points));
        append_product(
            self.hands.iter_mut().map(|hand| &mut hand.0),
            weights.view(),
            &[rows(secrets.view()), rows(masks.view())].concat(),
        );
    }

    /// A row for each database: what it takes of each secret, and then of each mask term.
    fn weights(&self, points: &[Fq]) -> Array2<Fq> {
        let of_masks =
            Array2::from_shape_fn((self.alphas.len(), self.mask_terms), |(database, term)| {
                self.alphas[database].pow(term as u32) * vanishing(points, self.alphas[database])
            });
        concatenate![Axis(1), interpolation(points, &self.alphas), of_masks]
    }

    /// Shares each secret as its own polynomial, which has it at `point`.
    pub(crate) fn deal_at(&mut self, point: Fq, secrets: &[Fq]) {
        self.deal(&[point], aview1(secrets).insert_axis(Axis(0)));
    }

    /// What each database gets, in the order in which they were given.
    pub(crate) fn finish(self) -> Vec<Shares> {
        self.hands
    }
}
