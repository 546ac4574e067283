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
use super::query::Query;
use crate::field::Fq;
use crate::ids::{Access, DatabaseId};
use crate::protocol::algebra::codeword::{Codewords, Inconsistent};
use crate::protocol::algebra::sharing::Shares;
use crate::protocol::layout::agreement::Agreement;
use crate::protocol::layout::groups::Groups;
use crate::protocol::routes::approach::{Itinerary, Picks};
use crate::protocol::routes::batch::Scope;
use crate::protocol::routes::target::Target;
use crate::protocol::schemes::stored_part::StoredPart;

/// What a user keeps between asking and decoding.
pub(crate) struct OpenRead {
    agreement: Agreement,
    picks: Picks,
    groups: Vec<Groups>,
    /// Of the user's copy.
    padded_length: usize,
    target: Target,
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
    /// The places of it that are sure to be up to date. `None` if all are.
    pub fresh: Option<Vec<usize>>,
    /// Databases whose answers had to be corrected.
    pub culprits: Vec<DatabaseId>,
    pub pointer: Pointer,
}

impl Client<'_> {
    /// Draws a query for each database of `agreement`. A read by position has some `listed`.
    pub(crate) fn begin_read(
        self,
        agreement: &Agreement,
        listed: &[usize],
        access: Access,
    ) -> (OpenRead, Vec<Query>) {
        if let Some(narrow) = &self.part.narrow {
            let short =
                Client { part: self.part.served(), target: &narrow.target(self.target), ..self };
            let (reading, queries) = short.begin_read(agreement, listed, access);
            return (OpenRead { target: self.target.clone(), ..reading }, queries);
        }
        let route = &self.part.route;
        let approach = self.approach(agreement, access);
        let picks = route.pick_for_read(&approach, listed);
        let Itinerary { groups, scopes } = route.chart(&approach, &picks);

        let mut undelivered: Vec<_> = self.pointers(access).into_iter().map(Some).collect();
        let uses_pointer = route.uses_pointer(agreement);
        let query = |(database, scope): (&DatabaseId, Scope)| Query {
            pointer: if uses_pointer { undelivered[database.0].take() } else { None },
            scope,
        };
        let queries = agreement.databases.iter().zip(scopes).map(query).collect();
        let reading = OpenRead {
            agreement: agreement.clone(),
            picks,
            groups,
            padded_length: self.target.padded_length(&self.part.layout),
            target: self.target.clone(),
            pointer: Pointer { attempt: access.attempt, undelivered },
        };
        (reading, queries)
    }
}

impl OpenRead {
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
        part: &StoredPart,
        answers: &[Shares],
        copy: Option<&[Fq]>,
    ) -> Result<Decoded, Inconsistent> {
        let mut copy = copy.map_or_else(|| vec![Fq::ZERO; self.padded_length], <[Fq]>::to_vec);
        let mut culprits = Vec::new();
        let mut consumed = 0;
        for groups in &self.groups {
            let symbols = answers.iter().map(|answer| &answer[consumed..][..groups.len()]);
            let rows = self.agreement.databases.iter().copied().zip(symbols).collect();
            let points = groups.points(&part.layout);
            let needed = self.agreement.answers_needed(points.len());
            let mut codewords = Codewords::of_answers(rows, &points, needed);
            culprits.extend(codewords.correct(part.layout.rules.degrees.query)?);
            groups.scatter(codewords.values().view(), &mut copy);
            consumed += groups.len();
        }
        culprits.sort();
        culprits.dedup();
        if let Some(narrow) = &part.narrow {
            copy = narrow.widen(part.legend(), &self.target, &copy);
        }
        let fresh = part.route.places(self.agreement.phase, &self.picks);
        Ok(Decoded { copy, fresh, culprits, pointer: self.pointer })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    use crate::protocol::algebra::polynomial::alpha;
    use crate::protocol::layout::agreement::Extent;
    use crate::protocol::schemes::basic::Basic;

    use crate::testing::{ACCESS, FIRST_COPY, client, fitted, random_symbols};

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
            let answers: Vec<Shares> = agreement.databases.iter().map(answer).collect();
            let (reading, _) = client(&part, &FIRST_COPY).begin_read(&agreement, &[], ACCESS);
            reading.finish(&part, &answers, None).unwrap().copy
        };
        // X = 5 and Tq = 1.
        assert_eq!(decode(6), values);
        assert_ne!(decode(7), values);
    }
}
