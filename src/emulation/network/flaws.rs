//! What a faulty user does to its write.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::faults::{Faults, Flaw};
use super::forgery::Forgery;
use super::interceptor::{Interceptor, Passage};
use crate::emulation::observer::truth::{Confidence, WriteTruth};
use crate::field::Fq;
use crate::ids::{Access, DatabaseId, PartId, UserId};
use crate::protocol::{
    Bundle, Message, Parts, Picks, Query, SKETCH, Scope, Shares, StoredPart, ToDatabase, ToUser,
    Update, WriteName, alpha,
};
use crate::streams::Seed;

pub(crate) struct Flaws {
    faults: Arc<Faults>,
    parts: Parts,
    /// Of the faulty users whose turn is under way.
    drafts: Mutex<BTreeMap<UserId, Spoiler>>,
}

/// A flaw, and the secrets of the part that is to have it.
pub(crate) struct Spoiler {
    pub flaw: Flaw,
    pub part: PartId,
    pub truth: WriteTruth,
    pub seed: Seed,
    /// The last attempt, and the signs that the user has been told for it.
    name: Option<WriteName>,
    signs: Option<Seed>,
}

impl Flaws {
    pub(crate) fn new(faults: Arc<Faults>, parts: Parts) -> Self {
        Self { faults, parts, drafts: Mutex::default() }
    }

    fn drafts(&self) -> MutexGuard<'_, BTreeMap<UserId, Spoiler>> {
        self.drafts.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Interceptor for Flaws {
    fn overhear(&self, confidence: &Confidence) {
        match confidence {
            Confidence::Drafted(truth, _) => {
                let Some((flaw, place)) = self.faults.flaw(truth.user, truth.round) else { return };
                let part = PartId((place * self.parts.len() as f64) as usize);
                let spoiler = Spoiler::new(flaw, part, truth.clone(), self.faults.seed);
                self.drafts().insert(truth.user, spoiler);
            }
            Confidence::Wrote(truth) => drop(self.drafts().remove(&truth.user)),
            _ => {}
        }
    }

    fn tamper(&self, Passage { from, to, .. }: Passage, message: &mut Message) {
        let mut drafts = self.drafts();
        let Some(spoiler) = from.user().or(to.user()).and_then(|user| drafts.get_mut(&user)) else {
            return;
        };
        spoiler.tamper(&self.parts, message);
    }
}

impl Spoiler {
    pub(crate) fn new(flaw: Flaw, part: PartId, truth: WriteTruth, seed: Seed) -> Self {
        Self { flaw, part, truth, seed, name: None, signs: None }
    }

    /// Sees or changes a message to or from its user.
    pub(crate) fn tamper(&mut self, parts: &[StoredPart], message: &mut Message) {
        match message {
            Message::User(_, ToUser::Prove(signs)) => self.signs = Some(*signs),
            Message::Database(to, ToDatabase::StageWrite(name, updates)) => {
                self.spoil(parts, *to, name, updates)
            }
            Message::Database(to, ToDatabase::StageProof(_, proofs)) => {
                if let Some(((forgery, units), signs)) = self.forgery(parts).zip(self.signs) {
                    proofs[self.part] =
                        forgery.proof(&[units], signs, self.flaw == Flaw::FalseBit, *to);
                }
            }
            _ => {}
        }
    }

    /// Puts the flaw in the honest `updates` for `database`, or else a wrong symbol if those have no room for it.
    fn spoil(
        &mut self,
        parts: &[StoredPart],
        database: DatabaseId,
        name: &WriteName,
        updates: &mut Bundle<Update>,
    ) {
        self.name = Some(name.clone());
        let Some(update) = &mut updates[self.part] else { return };
        let part = &parts[self.part];
        let agreement = &name.agreements[self.part];
        let layout = &part.layout;
        let mut positions = update.query.scope.positions().to_vec();
        let forged =
            self.forgery(parts).and_then(|(forgery, units)| forgery.symbols(&[units], database));
        if let Some(symbols) = forged.filter(|symbols| !symbols.is_empty()) {
            update.symbols = symbols;
            return;
        }
        match (self.flaw, positions.len()) {
            // In the clear, every value is well formed.
            _ if !layout.hides_values() => {
                let beyond = part.route.table().map_or(layout.submodels, |table| table.shape.rows);
                update.query.pointer = Some(Shares(vec![Fq::new(beyond as u64)]));
            }
            (Flaw::DegreeTooHigh, _) => {
                let degree = agreement.group + layout.rules.degrees.update;
                update.symbols.0[0] += alpha(database).pow(degree as u32);
            }
            (Flaw::UnbalancedMask, _) => {
                update.masks.0[SKETCH] += Fq::from(database == agreement.databases[0]);
            }
            // A write to blocks has its own kind of position.
            (Flaw::PositionOutOfRange | Flaw::PositionRepeated, _)
                if let Scope::Blocks(pointers) = &mut update.query.scope =>
            {
                pointers.0[0] +=
                    if self.flaw == Flaw::PositionRepeated { Fq::ONE } else { -Fq::ONE };
            }
            (Flaw::ExtraOne | Flaw::NotABit, _) => {
                self.spoil_bits(part, name, database, &mut update.query);
            }
            (Flaw::PositionOutOfRange, count @ 1..) => {
                positions[count - 1] = part.profile.listing.positions;
            }
            (Flaw::PositionRepeated, 2..) => positions[1] = positions[0],
            _ => {
                let middle = agreement.databases[agreement.databases.len() / 2];
                update.symbols.0[0] += Fq::from(database == middle);
            }
        }
        if !positions.is_empty() {
            update.query.scope = Scope::Listed(positions.into());
        }
    }

    /// With its one value, if the flaw is in the update's length.
    fn forgery<'a>(&'a self, parts: &'a [StoredPart]) -> Option<(Forgery<'a>, Fq)> {
        let part = &parts[self.part];
        // The square of the second is 2.
        let [too_long, wrapping] = [part.bound.as_ref()?.norm + 1, 1 << 16];
        let units = match self.flaw {
            Flaw::TooLong => too_long,
            Flaw::Wrapping => wrapping,
            // The one needs a false bit in the slack, and the other in the tests.
            Flaw::FalseBit => [too_long, wrapping][(self.truth.user.0 + self.part.0) % 2],
            _ => return None,
        };
        let name = self.name.as_ref()?;
        let forgery = Forgery { id: self.part, part, name, truth: &self.truth, seed: self.seed };
        Some((forgery, Fq::new(units.into())))
    }

    /// Changes the first vector of bits that has a 1. A pointer is sent anew, in place of the read's.
    fn spoil_bits(
        &self,
        part: &StoredPart,
        name: &WriteName,
        database: DatabaseId,
        query: &mut Query,
    ) {
        let target = &self.truth.targets[self.part];
        let bits = part.profile.pointer_bits;
        let ones = target.first_ones();
        let zero = (0..bits).find(|bit| !ones.contains(bit));
        let changes = match (self.flaw, zero) {
            (Flaw::ExtraOne, Some(zero)) => vec![(zero, 1)],
            // The sum stays right.
            (_, Some(zero)) => vec![(zero, -1), (ones[0], 1)],
            (_, None) => vec![(ones[0], 1)],
        };
        let vector = match (&mut query.scope, &self.truth.deltas[self.part].choice.picks) {
            (Scope::Selected(selectors), Picks::Offsets(selection))
                if !part.route.uses_pointer(&name.agreements[self.part]) =>
            {
                &mut selectors.0[selection.0[0][0] * bits..]
            }
            _ => {
                // No real attempt has this number, so its masks are fresh.
                let access = Access { attempt: !name.access.attempt, ..name.access };
                let mut pointers = target.share_pointer(&part.layout, access, &self.seed);
                &mut query.pointer.insert(pointers.swap_remove(database.0)).0[..]
            }
        };
        changes.iter().for_each(|&(bit, change)| vector[bit] += Fq::from_signed(change));
    }
}
