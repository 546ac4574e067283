//! Packed Shamir sharing: the one way in which any secret reaches a database.

use std::fmt;

use ndarray::{Array2, ArrayView2, aview1};

use super::polynomial::{interpolation, vanishing};
use super::shape::alphas;
use crate::field::{Fq, multiply_add};
use crate::ids::DatabaseId;
use crate::streams::{Entropy, StreamKey};

/// Symbols meant for one database. Printing them shows only how many there are.
#[derive(Clone, Default, PartialEq, Eq)]
pub(crate) struct Shares(pub Vec<Fq>);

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
    noise_terms: usize,
    entropy: &'a dyn Entropy,
    key: StreamKey,
    batches: usize,
    hands: Vec<Shares>,
}

impl<'a> Dealer<'a> {
    pub(crate) fn new(
        databases: &[DatabaseId],
        noise_terms: usize,
        entropy: &'a dyn Entropy,
        key: StreamKey,
    ) -> Self {
        let hands = vec![Shares::default(); databases.len()];
        Self { alphas: alphas(databases), noise_terms, entropy, key, batches: 0, hands }
    }

    /// Shares each column of `secrets` as one fresh polynomial, which has row i at `points[i]`.
    ///
    /// The polynomial is the interpolant of the secrets plus a uniform multiple of the one that
    /// vanishes on `points`. Its degree is `points.len() + noise_terms - 1`.
    pub(crate) fn deal(&mut self, points: &[Fq], secrets: ArrayView2<Fq>) {
        let count = secrets.ncols();
        let mut noise = Array2::default((self.noise_terms, count));
        let key = self.key.part(self.batches);
        self.batches += 1;
        self.entropy.noise(key, noise.as_slice_mut().expect("a new array is contiguous"));

        let carriers = interpolation(points, &self.alphas);
        for ((hand, carrier), &alpha) in
            self.hands.iter_mut().zip(carriers.outer_iter()).zip(&self.alphas)
        {
            let scale = vanishing(points, alpha);
            let masks: Vec<Fq> = alpha.powers().take(self.noise_terms).map(|a| a * scale).collect();
            let dealt = hand.len();
            hand.0.resize(dealt + count, Fq::ZERO);
            let mut shares = super::matrix_mut(&mut hand.0[dealt..], 1);
            multiply_add(shares.view_mut(), carrier.insert_axis(ndarray::Axis(0)), secrets);
            multiply_add(shares, row(&masks), noise.view());
        }
    }

    /// Shares each secret as its own polynomial, which has it at `point`.
    pub(crate) fn deal_at(&mut self, point: Fq, secrets: &[Fq]) {
        self.deal(&[point], row(secrets));
    }

    /// What each database gets, in the order in which they were given.
    pub(crate) fn finish(self) -> Vec<Shares> {
        self.hands
    }
}

fn row(symbols: &[Fq]) -> ArrayView2<'_, Fq> {
    aview1(symbols).insert_axis(ndarray::Axis(0))
}
