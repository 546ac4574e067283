//! Tests of sums across points, which no degree can show.
//!
//! With w for a database's Lagrange weight at f, w P(a) adds up over the databases to P(f), for any polynomial
//! P of a degree below their number. So each database takes its term of every quantity that should be zero,
//! combines them by the challenge's coefficients, and adds its share of a mask that adds up to zero.
//! The balances of a sound write add up to zero, and are uniform otherwise. The quantities are:
//!
//! - under random sparsification, a long subpacket's selected offsets minus the values of its group;
//! - under a proved bound, b (b - 1) for each bit b, and each number of `proof.rs` minus what its bits spell.

use super::challenges::Challenges;
use super::proof::{self, NUMBERS, OFFSET, digits};
use super::signs::Signs;
use crate::field::{Fq, combine, dot};
use crate::ids::DatabaseId;
use crate::protocol::layout::agreement::Agreement;
use crate::protocol::routes::batch::{Addition, Carrier};
use crate::protocol::schemes::stored_part::StoredPart;
use crate::streams::{Entropy, Purpose};

/// One database's means to balance all writes that follow one agreement.
pub(super) struct Balancer {
    submodels: usize,
    /// Its term of all that is public.
    constant: Fq,
    carriers: Vec<CarrierTerms>,
    proof: Option<ProofTerms>,
}

struct CarrierTerms {
    symbols: usize,
    /// At each of its places.
    weights: Vec<Fq>,
    /// The coefficient of its count of selected places, if it selects.
    count: Option<Fq>,
    /// Under a proof: for each place and symbol, the signs as the challenge combines them.
    signs: Vec<Fq>,
}

/// Coefficients. Those of the bits are for each symbol, and have its points' weights in them.
struct ProofTerms {
    squares: Fq,
    not_bits: Vec<Fq>,
    spelling: Vec<Fq>,
}

impl Balancer {
    pub(super) fn new(
        part: &StoredPart,
        agreement: &Agreement,
        database: DatabaseId,
        challenges: Challenges,
    ) -> Self {
        let layout = &part.layout;
        let weights = layout.lagrange_weights(&agreement.databases, database);
        let carriers = part.route.carriers(agreement);
        let mut coefficients = vec![Fq::ZERO; carriers.len() + NUMBERS + digits().count()];
        challenges.coefficients.uniform(layout.key(Purpose::Challenge), &mut coefficients);
        let (of_counts, of_proof) = coefficients.split_at(carriers.len());
        let (of_numbers, of_bits) = of_proof.split_at(NUMBERS);

        let due_picks = |carrier: &Carrier| Fq::new(carrier.picks.unwrap_or(0) as u64);
        let mut constant = -dot(&carriers.iter().map(due_picks).collect::<Vec<_>>(), of_counts);
        let mut signs = Vec::new();
        let mut proof = None;
        if let Some((bound, seed)) = part.bound.as_ref().zip(challenges.signs) {
            let of_tests = &of_numbers[1..];
            constant += of_numbers[0] * bound.squared();
            constant += of_tests.iter().copied().sum::<Fq>() * Fq::new(OFFSET);
            let values = carriers.iter().map(Carrier::values).sum();
            signs = Signs::draw(layout, seed, values).combined(of_tests);
            proof = Some(ProofTerms::new(agreement, &weights, of_numbers, of_bits));
        }

        let mut signs = signs.into_iter();
        let terms = carriers.iter().zip(of_counts).map(|(carrier, &count)| CarrierTerms {
            symbols: carrier.symbols,
            weights: carrier.places.iter().map(|place| weights[place % layout.period]).collect(),
            count: carrier.picks.and(Some(count)),
            signs: signs.by_ref().take(carrier.values()).collect(),
        });
        let carriers = terms.collect();
        Self { submodels: layout.submodels, constant: constant * weights[0], carriers, proof }
    }

    /// Of a write that fits its route, with any `bits` of its proof, and without the mask.
    pub(super) fn balance(&self, write: &Addition, bits: &[Fq]) -> Fq {
        let mut selectors = write.request.scope.selectors().chunks(self.submodels);
        let mut unread = write.symbols;
        let mut balance = self.constant;
        for carrier in &self.carriers {
            let symbols;
            (symbols, unread) = unread.split_at(carrier.symbols);
            let mut weights = carrier.weights.clone();
            if let Some(coefficient) = carrier.count {
                for (weight, marks) in weights.iter_mut().zip(&mut selectors) {
                    *weight = *weight * marks.iter().copied().sum();
                }
                balance += coefficient * weights.iter().copied().sum();
            }
            if let Some(proof) = &self.proof {
                let squares = weights.iter().copied().sum::<Fq>() * dot(symbols, symbols);
                let by_place = carrier.signs.chunks(symbols.len().max(1));
                let signed_sums: Vec<Fq> = by_place.map(|signs| dot(symbols, signs)).collect();
                balance += dot(&signed_sums, &weights) - proof.squares * squares;
            }
        }
        balance + self.proof.as_ref().map_or(Fq::ZERO, |proof| proof.of_bits(bits))
    }
}

impl ProofTerms {
    fn new(agreement: &Agreement, weights: &[Fq], of_numbers: &[Fq], of_bits: &[Fq]) -> Self {
        let symbols = proof::symbols(agreement);
        let by_symbol = |by_bit: &[Fq]| {
            let mut sums = vec![Fq::ZERO; symbols];
            for (row, &weight) in by_bit.chunks(symbols).zip(weights) {
                combine(&mut sums[..row.len()], &[weight], &[row]);
            }
            sums
        };
        let worths: Vec<Fq> =
            digits().map(|(number, power)| of_numbers[number] * Fq::new(1 << power)).collect();
        Self { squares: of_numbers[0], not_bits: by_symbol(of_bits), spelling: by_symbol(&worths) }
    }

    fn of_bits(&self, bits: &[Fq]) -> Fq {
        let not_bits: Vec<Fq> = bits.iter().map(|&bit| bit * (bit - Fq::ONE)).collect();
        dot(&not_bits, &self.not_bits) - dot(bits, &self.spelling)
    }
}
