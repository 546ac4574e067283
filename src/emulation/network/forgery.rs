//! A cheat's write: well-formed shares of values that it should not send, with the best proof that it can give.

use crate::emulation::observer::truth::WriteTruth;
use crate::field::Fq;
use crate::ids::{DatabaseId, PartId};
use crate::protocol::{Client, Delta, Shares, StoredPart, WriteName, Written, digits, spell};
use crate::streams::Seed;

/// In the place of one part of an honest write. It has that write's masks, selectors and positions.
pub(crate) struct Forgery<'a> {
    pub id: PartId,
    pub part: &'a StoredPart,
    pub name: &'a WriteName,
    pub truth: &'a WriteTruth,
    pub seed: Seed,
}

impl Forgery<'_> {
    /// With so many `units` at the first places that the honest write has, and zeros at the others.
    pub(crate) fn write(&self, units: &[Fq]) -> Written {
        let Self { id, part, name, truth, seed } = *self;
        let (target, honest) = (&truth.targets[id], &truth.deltas[id]);
        let mut values = vec![Fq::ZERO; honest.values.len()];
        let places = honest.choice.places.clone().unwrap_or_else(|| (0..values.len()).collect());
        for (place, &units) in places.into_iter().zip(units) {
            values[place] = units * part.unit(target.copy());
        }
        let disguise = part.route.draw_permutation(&seed);
        let client = Client { part, target, disguise: disguise.as_ref(), entropy: &seed };
        let delta = Delta { values, choice: honest.choice.clone() };
        client.write_unpointed(&name.agreements[id], &delta, name.access)
    }

    /// What `database` gets of the update.
    pub(crate) fn symbols(&self, units: &[Fq], database: DatabaseId) -> Option<Shares> {
        Some(self.write(units).updates.swap_remove(self.index_of(database)?).symbols)
    }

    /// The same of the proof. If it `bends_bits`, every number comes out right, whatever its bits must be.
    pub(crate) fn proof(
        &self,
        units: &[Fq],
        signs: Seed,
        bends_bits: bool,
        database: DatabaseId,
    ) -> Option<Shares> {
        let witness = self.write(units).witness?;
        let numbers = witness.numbers(signs);
        let bits = if bends_bits { bent(numbers) } else { spell(&numbers) };
        Some(witness.share(bits, &self.seed).swap_remove(self.index_of(database)?))
    }

    fn index_of(&self, database: DatabaseId) -> Option<usize> {
        self.name.agreements[self.id].databases.iter().position(|&serving| serving == database)
    }
}

/// The lowest bit of each number takes all that the others cannot spell.
fn bent(numbers: Vec<Fq>) -> Vec<Fq> {
    let (mut bits, count) = (spell(&numbers), numbers.len());
    let mut rest = numbers;
    for ((number, power), &bit) in digits(count).zip(&bits) {
        rest[number] += -bit * Fq::new(1 << power);
    }
    for ((number, power), bit) in digits(count).zip(&mut bits) {
        *bit += if power == 0 { rest[number] } else { Fq::ZERO };
    }
    bits
}
