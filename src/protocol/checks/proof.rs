//! The user's side of a proof that its update is short. `balance.rs` has the databases' side.
//!
//! With x for the whole units that it has sent, the user spells 33 numbers in bits: B^2 minus the sum of
//! x^2, and the signed sum of each test plus an offset. Only numbers that are small have such bits.

use super::bound::ProvedBound;
use super::signs::{Signs, TESTS};
use crate::field::{Fq, dot, matrix};
use crate::ids::Access;
use crate::protocol::algebra::sharing::{Dealer, Shares};
use crate::protocol::layout::agreement::Agreement;
use crate::protocol::layout::geometry::Layout;
use crate::streams::{Entropy, Purpose, Seed};

pub(crate) const NUMBERS: usize = 1 + TESTS;
const SLACK_BITS: usize = 20;
const SUM_BITS: usize = 13;
const BITS: usize = SLACK_BITS + TESTS * SUM_BITS;

/// It centres a signed sum in its bits, and is more than six deviations of an honest one.
pub(super) const OFFSET: u64 = 1 << (SUM_BITS - 1);

/// What a user keeps of one attempt at a write, until it hears the seed of the tests.
pub(crate) struct Witness {
    pub(in crate::protocol) layout: Layout,
    pub(in crate::protocol) bound: ProvedBound,
    pub(in crate::protocol) agreement: Agreement,
    pub(in crate::protocol) access: Access,
    /// By carrier, place and symbol. A place that is not selected has zeros.
    pub(in crate::protocol) units: Vec<Fq>,
}

impl Witness {
    /// For each database of the write. It serves one seed only.
    pub(crate) fn prove(self, signs: Seed, entropy: &dyn Entropy) -> Vec<Shares> {
        let bits = spell(self.numbers(signs));
        self.share(bits, entropy)
    }

    pub(crate) fn numbers(&self, signs: Seed) -> [Fq; NUMBERS] {
        let sums = Signs::draw(&self.layout, signs, self.units.len()).sums(&self.units);
        std::array::from_fn(|number| match number {
            0 => self.bound.squared() - dot(&self.units, &self.units),
            _ => sums[number - 1] + Fq::new(OFFSET),
        })
    }

    /// Packed as an update is: a row of bits for each point of a group.
    pub(crate) fn share(self, mut bits: Vec<Fq>, entropy: &dyn Entropy) -> Vec<Shares> {
        let Self { layout, agreement, access, .. } = self;
        let key = layout.key(Purpose::ProofMask).access(access);
        let mut dealer =
            Dealer::new(&agreement.databases, layout.rules.degrees.update, entropy, key);
        bits.resize(agreement.group * symbols(&agreement), Fq::ZERO);
        dealer.deal(&layout.points(0..agreement.group), matrix(&bits, agreement.group));
        dealer.finish()
    }
}

/// Of a proof, at each database.
pub(in crate::protocol) fn symbols(agreement: &Agreement) -> usize {
    BITS.div_ceil(agreement.group)
}

/// For each bit, its number and its power of two.
pub(crate) fn digits() -> impl Iterator<Item = (usize, usize)> {
    let width = |number| if number == 0 { SLACK_BITS } else { SUM_BITS };
    (0..NUMBERS).flat_map(move |number| (0..width(number)).map(move |power| (number, power)))
}

/// The low bits of each, which spell it only if it is small.
pub(crate) fn spell(numbers: [Fq; NUMBERS]) -> Vec<Fq> {
    digits().map(|(number, power)| Fq::from(numbers[number].value() >> power & 1 == 1)).collect()
}
