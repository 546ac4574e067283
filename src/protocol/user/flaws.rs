//! What a faulty user does to its write. No honest role comes here.

use super::client::Client;
use super::query::Query;
use super::write::{Delta, Update};
use crate::field::Fq;
use crate::ids::Access;
use crate::protocol::algebra::polynomial::alpha;
use crate::protocol::algebra::sharing::Shares;
use crate::protocol::layout::agreement::Agreement;
use crate::protocol::routes::approach::Picks;
use crate::protocol::routes::batch::Scope;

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
        let layout = &self.part.layout;
        let mut positions = updates[0].query.scope.positions().to_vec();
        match (flaw, positions.len()) {
            // In the clear, every value is well formed.
            _ if !layout.hides_values() => {
                let table = self.part.route.table();
                let beyond = table.map_or(layout.submodels, |table| table.shape.rows);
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
            (Flaw::PositionOutOfRange, count @ 1..) => positions[count - 1] = layout.periods,
            (Flaw::PositionRepeated, 2..) => positions[1] = positions[0],
            _ => updates[updates.len() / 2].symbols.0[0] += Fq::ONE,
        }
        if !positions.is_empty() {
            let scope = Scope::Listed(positions.into());
            updates.iter_mut().for_each(|update| update.query.scope = scope.clone());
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
        let bits = self.part.route.pointer_bits();
        let ones = self.target.first_ones();
        let zero = (0..bits).find(|bit| !ones.contains(bit));
        let changes = match (flaw, zero) {
            (Flaw::ExtraOne, Some(zero)) => vec![(zero, 1)],
            // The sum stays right.
            (_, Some(zero)) => vec![(zero, -1), (ones[0], 1)],
            (_, None) => vec![(ones[0], 1)],
        };
        let pointers = self.pointers(Access { attempt: !access.attempt, ..access });
        for (update, database) in updates.iter_mut().zip(&agreement.databases) {
            let Query { pointer, scope } = &mut update.query;
            let vector = match (scope, &delta.choice.picks) {
                (Scope::Selected(selectors), Picks::Offsets(selection))
                    if !self.part.route.uses_pointer(agreement) =>
                {
                    &mut selectors.0[selection.0[0][0] * bits..]
                }
                _ => &mut pointer.insert(pointers[database.0].clone()).0[..],
            };
            changes.iter().for_each(|&(bit, change)| vector[bit] += Fq::from_signed(change));
        }
    }
}
