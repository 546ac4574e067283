//! Tests of sums across points, which no degree can show.
//!
//! With w for a database's Lagrange weight at f, w P(a) adds up over the databases to P(f), for any polynomial
//! P of a degree below their number. So each database takes its term of every quantity that should be zero,
//! combines them by the challenge's coefficients, and adds its share of a mask that adds up to zero.
//! The balances of a sound write add up to zero, and are uniform otherwise. The quantities are:
//!
//! - under random sparsification, a long subpacket's selected offsets minus the values of its group;
//! - under a proved bound, b (b - 1) for each bit b, and each number of `proof.rs` minus what its bits spell.

use super::bound::ProvedBound;
use super::challenges::Challenges;
use super::proof::{NUMBERS, OFFSET, digits};
use super::signs::Signs;
use crate::field::{Fq, combine, dot};
use crate::ids::DatabaseId;
use crate::protocol::layout::agreement::Agreement;
use crate::protocol::routes::batch::{Addition, Carrier};
use crate::protocol::schemes::stored_part::StoredPart;
use crate::streams::{Entropy, Purpose, Seed};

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
}

/// Coefficients.
struct ProofTerms {
    constant: Fq,
    /// For each value, by carrier, place and symbol: of itself, and of its square.
    signs: Vec<Fq>,
    squares: Vec<Fq>,
    /// For each symbol of the bits, with its points' weights in it.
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
        let mut of_counts = vec![Fq::ZERO; carriers.len()];
        challenges.coefficients.uniform(layout.key(Purpose::Challenge), &mut of_counts);

        let due_picks = |carrier: &Carrier| Fq::new(carrier.picks.unwrap_or(0) as u64);
        let proof = part.bound.as_ref().zip(challenges.signs).map(|(bound, signs)| {
            ProofTerms::new(part, bound, agreement, &weights, [signs, challenges.coefficients])
        });
        let constant = proof.as_ref().map_or(Fq::ZERO, |proof| proof.constant)
            - dot(&carriers.iter().map(due_picks).collect::<Vec<_>>(), &of_counts);
        let terms = carriers.iter().zip(of_counts).map(|(carrier, count)| CarrierTerms {
            symbols: carrier.symbols,
            weights: carrier.places.iter().map(|place| weights[place % layout.period]).collect(),
            count: carrier.picks.and(Some(count)),
        });
        let carriers = terms.collect();
        Self { submodels: layout.submodels, constant: constant * weights[0], carriers, proof }
    }

    /// Of a write that fits its route, with any `bits` of its proof, and without the mask.
    pub(super) fn balance(&self, write: &Addition, bits: &[Fq]) -> Fq {
        let mut selectors = write.request.scope.selectors().chunks(self.submodels);
        let mut unread = write.symbols;
        let (mut balance, mut first_value) = (self.constant, 0);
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
                let squares = Vec::from_iter(symbols.iter().map(|&symbol| symbol * symbol));
                for weight in weights {
                    let own = first_value..first_value + symbols.len();
                    first_value = own.end;
                    balance += weight
                        * (dot(symbols, &proof.signs[own.clone()])
                            - dot(&squares, &proof.squares[own]));
                }
            }
        }
        balance + self.proof.as_ref().map_or(Fq::ZERO, |proof| proof.of_bits(bits))
    }
}

impl ProofTerms {
    /// The coefficient of a chunk's number is that of the chunk times that of its place among the chunk's.
    /// So the signs are combined once for all chunks.
    fn new(
        part @ StoredPart { layout, route, chunks, .. }: &StoredPart,
        bound: &ProvedBound,
        agreement: &Agreement,
        weights: &[Fq],
        [signs, challenge]: [Seed; 2],
    ) -> Self {
        let symbols = part.proof_symbols(agreement);
        let mut coefficients =
            vec![Fq::ZERO; NUMBERS + chunks.count + 1 + symbols * agreement.group];
        challenge.uniform(layout.key(Purpose::Challenge).attempt(1), &mut coefficients);
        let (in_chunk, rest) = coefficients.split_at(NUMBERS);
        let (of_chunks, rest) = rest.split_at(chunks.count);
        let (of_total, of_bits) = ((chunks.count > 1).then_some(rest[0]), &rest[1..]);
        let of_numbers =
            of_chunks.iter().flat_map(|&chunk| in_chunk.iter().map(move |&own| chunk * own));
        let of_numbers = Vec::from_iter(of_numbers.chain(of_total));

        let (of_slack, of_tests, of_total) =
            (in_chunk[0], &in_chunk[1..], of_total.unwrap_or_default());
        let offsets = of_tests.iter().copied().sum::<Fq>() * Fq::new(OFFSET);
        let constant = of_chunks.iter().copied().sum::<Fq>()
            * (of_slack * bound.squared_in_chunk() + offsets)
            + of_total * bound.squared();
        let carriers = route.carriers(agreement);
        let of_values =
            Vec::from_iter(chunks.of_values(route, &carriers).map(|chunk| of_chunks[chunk]));
        let signs = Signs::draw(layout, signs, of_values.len()).combined(of_tests);

        let by_symbol = |by_bit: &[Fq]| {
            let mut sums = vec![Fq::ZERO; symbols];
            for (row, &weight) in by_bit.chunks(symbols).zip(weights) {
                combine(&mut sums[..row.len()], &[weight], &[row]);
            }
            sums
        };
        let worths: Vec<Fq> = digits(of_numbers.len())
            .map(|(number, power)| of_numbers[number] * Fq::new(1 << power))
            .collect();
        Self {
            constant,
            signs: signs.into_iter().zip(&of_values).map(|(signs, &chunk)| signs * chunk).collect(),
            squares: of_values.into_iter().map(|chunk| of_slack * chunk + of_total).collect(),
            not_bits: by_symbol(of_bits),
            spelling: by_symbol(&worths),
        }
    }

    fn of_bits(&self, bits: &[Fq]) -> Fq {
        let not_bits: Vec<Fq> = bits.iter().map(|&bit| bit * (bit - Fq::ONE)).collect();
        dot(&not_bits, &self.not_bits) - dot(bits, &self.spelling)
    }
}
