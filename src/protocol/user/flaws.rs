//! What a faulty user does to its write. No honest role comes here.

use super::client::Client;
use super::write::{Delta, Update};
use crate::field::Fq;
use crate::ids::Access;
use crate::protocol::algebra::polynomial::alpha;
use crate::protocol::algebra::sharing::Shares;
use crate::protocol::layout::agreement::Agreement;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Flaw {
    WrongSymbol,
    DegreeTooHigh,
    ExtraOne,
    NotABit,
    PositionOutOfRange,
    PositionRepeated,
}

impl Flaw {
    pub(crate) const ALL: [Self; 6] = [
        Self::WrongSymbol,
        Self::DegreeTooHigh,
        Self::ExtraOne,
        Self::NotABit,
        Self::PositionOutOfRange,
        Self::PositionRepeated,
    ];
}

impl Client<'_> {
    /// Puts `flaw` in the honest `updates` of `delta`, or else a wrong symbol if they have no room for it.
    pub(crate) fn spoil(
        self,
        flaw: Flaw,
        agreement: &Agreement,
        delta: &Delta,
        access: Access,
        updates: &mut [Update],
    ) {
        let layout = self.layout;
        match (flaw, updates[0].positions.len()) {
            // In the clear, every value is well formed.
            _ if !layout.hides_values() => {
                let beyond = layout.table.map_or(layout.submodels, |table| table.rows);
                updates[0].query.pointer = Some(Shares(vec![Fq::new(beyond as u64)]));
            }
            (Flaw::DegreeTooHigh, _) => {
                let degree = (agreement.group + layout.rules.degrees.update) as u32;
                for (update, &database) in updates.iter_mut().zip(&agreement.databases) {
                    update.symbols.0[0] += alpha(database).pow(degree);
                }
            }
            (Flaw::ExtraOne | Flaw::NotABit, _) => {
                self.spoil_bits(flaw, agreement, delta, access, updates)
            }
            (Flaw::PositionOutOfRange, count @ 1..) => {
                updates.iter_mut().for_each(|update| update.positions[count - 1] = layout.periods)
            }
            (Flaw::PositionRepeated, 2..) => {
                updates.iter_mut().for_each(|update| update.positions[1] = update.positions[0])
            }
            _ => updates[updates.len() / 2].symbols.0[0] += Fq::ONE,
        }
    }

    /// Changes the first vector of bits that has a 1. A pointer is sent anew, in place of the read's.
    fn spoil_bits(
        self,
        flaw: Flaw,
        agreement: &Agreement,
        delta: &Delta,
        access: Access,
        updates: &mut [Update],
    ) {
        let bits = self.layout.table.map_or(self.layout.submodels, |table| table.bits);
        let ones = self.seats.map_or(vec![self.submodel.0], |seats| seats.bits_of(0).collect());
        let zero = (0..bits).find(|bit| !ones.contains(bit));
        let changes = match (flaw, zero) {
            (Flaw::ExtraOne, Some(zero)) => vec![(zero, 1)],
            // The sum stays right.
            (_, Some(zero)) => vec![(zero, -1), (ones[0], 1)],
            (_, None) => vec![(ones[0], 1)],
        };
        let pointers = self.pointers(Access { attempt: !access.attempt, ..access });
        for (update, database) in updates.iter_mut().zip(&agreement.databases) {
            let vector = match agreement.uses_pointer() {
                true => &mut update.query.pointer.insert(pointers[database.0].clone()).0[..],
                false => &mut update.query.selectors.0[delta.choice.selection.0[0][0] * bits..],
            };
            changes.iter().for_each(|&(bit, change)| vector[bit] += Fq::from_signed(change));
        }
    }
}
