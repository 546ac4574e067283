//! The user's side of a proof that its update is short. `balance.rs` has the databases' side.
//!
//! With x for the whole units of a chunk, the user spells 33 numbers in bits: the chunk's bound minus the sum
//! of x^2, and the signed sum of each test plus an offset. Only numbers that are small have such bits. Several
//! chunks are followed by B^2 minus the sum of all their squares.

use super::bound::ProvedBound;
use super::chunks::Chunks;
use super::signs::{Signs, TESTS};
use crate::field::{Fq, dot, matrix};
use crate::ids::Access;
use crate::protocol::algebra::sharing::{Dealer, Shares};
use crate::protocol::layout::agreement::Agreement;
use crate::protocol::layout::geometry::Layout;
use crate::streams::{Entropy, Purpose, Seed};

/// Of each chunk.
pub(super) const NUMBERS: usize = 1 + TESTS;
const SLACK_BITS: usize = 20;
const SUM_BITS: usize = 13;
const TOTAL_BITS: usize = 29;

/// It centres a signed sum in its bits, and is more than six deviations of an honest one.
pub(super) const OFFSET: u64 = 1 << (SUM_BITS - 1);

/// What a user keeps of one attempt at a write, until it hears the seed of the tests.
pub(crate) struct Witness {
    pub(in crate::protocol) layout: Layout,
    pub(in crate::protocol) bound: ProvedBound,
    pub(in crate::protocol) agreement: Agreement,
    pub(in crate::protocol) access: Access,
    pub(in crate::protocol) chunks: Chunks,
    /// By carrier, place and symbol. A place that is not selected has zeros.
    pub(in crate::protocol) units: Vec<Fq>,
    pub(in crate::protocol) chunk_of_unit: Vec<usize>,
}

impl Witness {
    /// For each database of the write. It serves one seed only.
    pub(crate) fn prove(self, signs: Seed, entropy: &dyn Entropy) -> Vec<Shares> {
        let bits = spell(&self.numbers(signs));
        self.share(bits, entropy)
    }

    pub(crate) fn numbers(&self, signs: Seed) -> Vec<Fq> {
        let signs = Signs::draw(&self.layout, signs, self.units.len());
        let mut chunks = vec![Vec::new(); self.chunks.count];
        for (at, &unit) in self.units.iter().enumerate().filter(|(_, unit)| **unit != Fq::ZERO) {
            chunks[self.chunk_of_unit[at]].push((at, unit));
        }
        let mut numbers = Vec::new();
        for chunk in chunks {
            let squares: Fq = chunk.iter().map(|&(_, unit)| unit * unit).sum();
            numbers.push(self.bound.squared_in_chunk() - squares);
            numbers.extend(signs.sums(&chunk).map(|sum| sum + Fq::new(OFFSET)));
        }
        numbers.extend(
            (self.chunks.count > 1).then(|| self.bound.squared() - dot(&self.units, &self.units)),
        );
        numbers
    }

    /// Packed as an update is: a row of bits for each point of a group.
    pub(crate) fn share(self, mut bits: Vec<Fq>, entropy: &dyn Entropy) -> Vec<Shares> {
        let Self { layout, agreement, access, chunks, .. } = self;
        let key = layout.key(Purpose::ProofMask).access(access);
        let mut dealer =
            Dealer::new(&agreement.databases, layout.rules.degrees.update, entropy, key);
        bits.resize(agreement.group * symbols(chunks, &agreement), Fq::ZERO);
        dealer.deal(&layout.points(0..agreement.group), matrix(&bits, agreement.group));
        dealer.finish()
    }
}

/// Of a proof, at each database.
pub(in crate::protocol) fn symbols(chunks: Chunks, agreement: &Agreement) -> usize {
    let bits: usize = (0..numbers(chunks)).map(|number| width(number, numbers(chunks))).sum();
    bits.div_ceil(agreement.group)
}

/// One chunk's squares are the total, which then needs no number of its own.
fn numbers(chunks: Chunks) -> usize {
    chunks.count * NUMBERS + usize::from(chunks.count > 1)
}

/// The bits of one of so many `numbers`.
fn width(number: usize, numbers: usize) -> usize {
    match number % NUMBERS {
        0 if number + 1 == numbers => TOTAL_BITS,
        0 => SLACK_BITS,
        _ => SUM_BITS,
    }
}

/// For each bit of so many `numbers`, its number and its power of two.
pub(crate) fn digits(numbers: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..numbers)
        .flat_map(move |number| (0..width(number, numbers)).map(move |power| (number, power)))
}

/// The low bits of each, which spell it only if it is small.
pub(crate) fn spell(numbers: &[Fq]) -> Vec<Fq> {
    digits(numbers.len())
        .map(|(number, power)| Fq::from(numbers[number].value() >> power & 1 == 1))
        .collect()
}
