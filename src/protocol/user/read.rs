//! The user's side of a read. It is section 2.3.1 of the paper, 3.3.1 by position, and 4.3 thinned.
//!
//! For each group, with its points f_1 to f_g, the database at the point a answers
//!
//! ```text
//! A(a) = W_1 / (f_1 - a) + ... + W_g / (f_g - a) + (a polynomial in a of degree X + Tq + dR - 1)
//! ```
//!
//! where W are the wanted values. That is g + X + Tq + dR unknowns, so as many answers decode it.

use super::client::Client;
use super::query::{Query, share_pointer, share_selectors};
use crate::field::{Fq, rows};
use crate::ids::{Access, DatabaseId};
use crate::protocol::algebra::codeword::{Codewords, Inconsistent};
use crate::protocol::algebra::sharing::Shares;
use crate::protocol::layout::agreement::{Agreement, Route};
use crate::protocol::layout::geometry::Layout;
use crate::protocol::routes::positions::disguise::{Disguise, Permutation};
use crate::protocol::routes::rows::seats::Seats;
use crate::protocol::routes::stretches::stretch::Selection;
use crate::streams::Purpose;

/// What a user keeps between asking and decoding.
pub(crate) struct Reading {
    agreement: Agreement,
    selection: Selection,
    /// The true subpacket of each listed position, or all those of a table's slots.
    subpackets: Vec<usize>,
    pointer: Pointer,
}

/// The pointer of a read, kept so that the write can use it too.
pub(crate) struct Pointer {
    /// The read attempt that drew it.
    pub attempt: u32,
    /// For each database, its shares, unless it is known to hold them.
    pub(crate) undelivered: Vec<Option<Shares>>,
}

/// The outcome of a read.
pub(crate) struct Decoded {
    /// The user's copy with the values just read laid over it, in stored order. Of a table, it has
    /// just the slots.
    pub copy: Vec<Fq>,
    /// The stored places that were read. `None` if all were.
    pub fresh: Option<Vec<usize>>,
    /// Databases whose answers had to be corrected.
    pub culprits: Vec<DatabaseId>,
    pub pointer: Pointer,
}

impl Client<'_> {
    /// For every database.
    pub(crate) fn pointers(self, access: Access) -> Vec<Shares> {
        match self.seats {
            Some(seats) => seats.share_pointers(self.layout, access, self.entropy),
            None => share_pointer(self.layout, self.submodel, access, self.entropy),
        }
    }

    /// Draws a query for each database of `agreement`. A read by position lists permuted positions.
    pub(crate) fn begin_read(
        self,
        agreement: &Agreement,
        listed: Option<(&[usize], &Permutation)>,
        access: Access,
    ) -> (Reading, Vec<Query>) {
        let Self { layout, submodel, seats, entropy } = self;
        // A retry reads the same values, so that faults do not change what is learnt.
        let key = layout.key(Purpose::ReadSelection).round(access.round).user(access.user);
        let selection =
            agreement.thinned().next().map(|long| Selection::random(layout, long, entropy, key));
        let selection = selection.unwrap_or_default();
        let subpackets = match listed {
            Some((positions, permutation)) => {
                positions.iter().map(|&at| permutation.reveal(at)).collect()
            }
            None => Vec::from_iter(0..seats.map_or(0, Seats::subpackets)),
        };

        let pointers = self.pointers(access);
        let mut undelivered: Vec<Option<Shares>> = pointers.into_iter().map(Some).collect();
        let key = layout.key(Purpose::ReadSelectorMask).access(access);
        let selectors = share_selectors(layout, agreement, submodel, &selection, entropy, key);
        let queries =
            agreement.databases.iter().zip(selectors).map(|(database, selectors)| Query {
                pointer: undelivered[database.0].take_if(|_| agreement.uses_pointer()),
                selectors,
            });
        let queries = queries.collect();
        let pointer = Pointer { attempt: access.attempt, undelivered };
        (Reading { agreement: agreement.clone(), selection, subpackets, pointer }, queries)
    }
}

impl Reading {
    pub(crate) fn databases(&self) -> &[DatabaseId] {
        &self.agreement.databases
    }

    /// Gives up on the answers.
    pub(crate) fn into_pointer(self) -> Pointer {
        self.pointer
    }

    /// Decodes an answer from each database of the agreement, in its order, over the user's old `copy`.
    pub(crate) fn finish(
        self,
        layout: &Layout,
        answers: &[Shares],
        copy: Option<&[Fq]>,
    ) -> Result<Decoded, Inconsistent> {
        let periods = layout.table.map_or(layout.periods, |_| self.subpackets.len());
        let mut copy = copy.map_or_else(|| vec![Fq::ZERO; periods * layout.period], <[Fq]>::to_vec);
        let mut culprits = Vec::new();
        let mut consumed = 0;
        let mut decode = |points: &[Fq], groups: usize, reverser: usize| {
            let symbols = answers.iter().map(|answer| &answer[consumed..consumed + groups]);
            let rows = self.agreement.databases.iter().copied().zip(symbols).collect();
            let needed = layout.rules.answers_needed(points.len(), reverser);
            let mut codewords = Codewords::of_answers(rows, points, needed);
            consumed += groups;
            culprits.extend(codewords.correct()?);
            Ok(codewords.values())
        };

        for stretch in self.agreement.stretches() {
            for class in stretch.classes(layout) {
                let offsets = stretch.carried(class, &self.selection);
                let values = decode(&class.points(layout, &offsets), class.groups, 0)?;
                class.scatter(&mut copy, &offsets, values.view());
            }
        }
        if !matches!(self.agreement.route, Route::Stretches(_)) {
            for group in self.agreement.groups(layout) {
                let points = layout.points(group.clone());
                let values = decode(&points, self.subpackets.len(), layout.rules.read_reverser)?;
                for (offset, row) in group.zip(rows(values.view())) {
                    self.subpackets.iter().zip(row).for_each(|(subpacket, &value)| {
                        copy[subpacket * layout.period + offset] = value
                    });
                }
            }
        }

        culprits.sort();
        culprits.dedup();
        Ok(Decoded { copy, fresh: self.fresh(layout), culprits, pointer: self.pointer })
    }

    fn fresh(&self, layout: &Layout) -> Option<Vec<usize>> {
        match &self.agreement.route {
            Route::Positions => Some(layout.places_of(&self.subpackets)),
            Route::Stretches(stretches) if !self.selection.0.is_empty() => {
                Some(self.selection.places(layout, stretches))
            }
            Route::Stretches(_) | Route::Rows(_) => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ids::SubmodelId;
    use crate::protocol::algebra::polynomial::alpha;
    use crate::protocol::layout::agreement::Extent;
    use crate::protocol::schemes::basic::Basic;
    use crate::streams::Seed;
    use crate::testing::{ACCESS, fitted, random_symbols};

    #[test]
    fn answers_of_the_stated_form_decode_to_their_values_whatever_the_masks() {
        let part = fitted(Basic::default(), 1, 4);
        let (layout, agreement) = (&part.layout, part.usual_read(Extent::Whole));
        let values = random_symbols(1, 4);
        let decode = |mask_terms: usize| {
            let answer = |&database: &DatabaseId| {
                let a = alpha(database);
                let wanted = (0..4).map(|place| values[place] / (layout.point(place) - a));
                let masks = random_symbols(2, mask_terms).into_iter().zip(a.powers());
                Shares(vec![wanted.chain(masks.map(|(term, power)| term * power)).sum()])
            };
            let client = Client { layout, submodel: SubmodelId(0), seats: None, entropy: &Seed(1) };
            let answers: Vec<Shares> = agreement.databases.iter().map(answer).collect();
            client
                .begin_read(&agreement, None, ACCESS)
                .0
                .finish(layout, &answers, None)
                .unwrap()
                .copy
        };
        // X = 5 and Tq = 1.
        assert_eq!(decode(6), values);
        assert_ne!(decode(7), values);
    }
}
