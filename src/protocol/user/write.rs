//! The user's side of a write. It is section 2.3.1 of the paper, 3.3.1 by position, and 4.3 thinned.
//!
//! For each group, with its points f_1 to f_g, the database at the point a gets
//!
//! ```text
//! U(a) = (the interpolant of D_1 at f_1, ..., D_g at f_g) + (f_1 - a) ... (f_g - a) * Z(a)
//! ```
//!
//! where D are the deltas, and Z has Tu uniform coefficients. So U has degree g + Tu - 1.

use serde::{Deserialize, Serialize};

use std::borrow::Cow;

use ndarray::Array2;

use super::client::Client;
use super::query::Query;
use super::read::Pointer;
use crate::field::{Fq, combine, rows};
use crate::ids::Access;
use crate::protocol::algebra::sharing::{Dealer, Shares};
use crate::protocol::checks::proof::Witness;
use crate::protocol::checks::report::share_masks;
use crate::protocol::layout::agreement::{Agreement, Phase};
use crate::protocol::layout::groups::Groups;
use crate::protocol::routes::approach::{Itinerary, Picks};
use crate::protocol::routes::batch::{Addition, Carrier, Request};
use crate::protocol::schemes::stored_part::StoredPart;
use crate::streams::Purpose;

/// What a user wants to add to its submodel.
#[derive(Serialize, Deserialize)]
pub(crate) struct Delta {
    /// In stored order, and zero outside the `choice`. For a table, just the slots. Each is a
    /// multiple of the copy's unit.
    pub values: Vec<Fq>,
    pub choice: Choice,
}

/// How much of its update a user sends. By default, all of it.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Choice {
    pub picks: Picks,
    /// The stored places that those come to. `None` if they are all.
    pub places: Option<Vec<usize>>,
}

/// What one database gets for one write.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Update {
    pub query: Query,
    /// One symbol for each group.
    pub symbols: Shares,
    /// Empty unless writes are screened.
    pub masks: Shares,
}

/// One attempt at a write to one part.
pub(crate) struct Written {
    /// For each database of the agreement.
    pub updates: Vec<Update>,
    /// `None` unless a proof is to follow.
    pub witness: Option<Witness>,
}

impl Choice {
    pub(crate) fn new(part: &StoredPart, picks: Picks) -> Self {
        Self { places: part.route.places(Phase::Write, &picks), picks }
    }

    /// What is chosen of `update`, with zeros elsewhere.
    pub(crate) fn keep<'a>(&self, update: &'a [f32]) -> Cow<'a, [f32]> {
        let Some(places) = &self.places else { return update.into() };
        let mut kept = vec![0.0; update.len()];
        places.iter().for_each(|&at| kept[at] = update[at]);
        kept.into()
    }
}

impl Client<'_> {
    /// Draws an update for each database of `agreement`.
    pub(crate) fn write(
        self,
        agreement: &Agreement,
        delta: &Delta,
        pointer: &Pointer,
        access: Access,
    ) -> Written {
        let mut written = self.write_unpointed(agreement, delta, access);
        if self.part.route.uses_pointer(agreement) {
            for (database, update) in agreement.databases.iter().zip(&mut written.updates) {
                update.query.pointer = pointer.undelivered[database.0].clone();
            }
        }
        written
    }

    /// The same for databases that all hold the pointer already.
    pub(crate) fn write_unpointed(
        self,
        agreement: &Agreement,
        delta: &Delta,
        access: Access,
    ) -> Written {
        let StoredPart { layout, route, .. } = self.part;
        let Itinerary { groups, scopes } =
            route.chart(&self.approach(agreement, access), &delta.choice.picks);
        let units = self.in_units(&delta.values);
        let matrices: Vec<_> = groups.iter().map(|groups| groups.gather(&units)).collect();

        let key = layout.key(Purpose::UpdateMask).access(access);
        let mut dealer =
            Dealer::new(&agreement.databases, layout.rules.degrees.update, self.entropy, key);
        for (groups, matrix) in groups.iter().zip(&matrices) {
            dealer.deal(&groups.points(layout), matrix.view());
        }
        let masks = share_masks(self.part, agreement, access, self.entropy);
        let updates =
            scopes.into_iter().zip(dealer.finish()).zip(masks).map(|((scope, symbols), masks)| {
                Update { query: Query { pointer: None, scope }, symbols, masks }
            });

        let witness = self.part.bound.clone().filter(|_| layout.is_proved()).map(|bound| {
            let (carriers, chunks) = (route.carriers(agreement), self.part.chunks);
            let units = by_carrier(&carriers, &groups, &matrices);
            let chunk_of_unit = chunks.of_values(route, &carriers).collect();
            Witness {
                layout: *layout,
                bound,
                agreement: agreement.clone(),
                access,
                chunks,
                units,
                chunk_of_unit,
            }
        });
        Written { updates: updates.collect(), witness }
    }

    fn in_units(self, steps: &[Fq]) -> Cow<'_, [Fq]> {
        let unit = self.part.unit(self.target.copy());
        if unit == Fq::ONE {
            return steps.into();
        }
        let mut units = vec![Fq::ZERO; steps.len()];
        combine(&mut units, &[unit.inverse()], &[steps]);
        units.into()
    }
}

/// The values of a write where databases take them to be. They cannot tell which offsets are selected.
fn by_carrier(carriers: &[Carrier], groups: &[Groups], matrices: &[Array2<Fq>]) -> Vec<Fq> {
    let mut values = Vec::new();
    for ((carrier, groups), matrix) in carriers.iter().zip(groups).zip(matrices) {
        let start = values.len();
        values.resize(start + carrier.values(), Fq::ZERO);
        for (index, row) in rows(matrix.view()).into_iter().enumerate() {
            let place = if carrier.picks.is_some() { groups.offsets[index] } else { index };
            values[start + place * carrier.symbols..][..row.len()].copy_from_slice(row);
        }
    }
    values
}

impl Update {
    /// As a database adds it, with the `pointer`  that it holds for it.
    pub(crate) fn addition<'a>(&'a self, pointer: &'a [Fq]) -> Addition<'a> {
        let request = Request { pointer, scope: &self.query.scope };
        Addition { request, symbols: &self.symbols }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    use crate::protocol::algebra::codeword::Codewords;
    use crate::protocol::layout::agreement::Extent;
    use crate::protocol::schemes::basic::Basic;

    use crate::testing::{ACCESS, FIRST_COPY, client, fitted, random_symbols};

    #[test]
    fn an_update_has_its_deltas_at_their_points_and_just_the_stated_degree() {
        let part = fitted(Basic::default(), 2, 8);
        let (layout, agreement) = (&part.layout, part.usual_write());
        let client = client(&part, &FIRST_COPY);
        let pointer =
            client.begin_read(&part.usual_read(Extent::Whole), &[], ACCESS).0.into_pointer();
        let delta = Delta { values: random_symbols(1, 8), choice: Choice::default() };
        let updates = client.write(&agreement, &delta, &pointer, ACCESS).updates;

        let of_degree = |degree| {
            let shares = updates.iter().map(|update| &update.symbols[..]);
            Codewords::of_shares(agreement.databases.iter().copied().zip(shares).collect(), degree)
        };
        // g = 4 and Tu = 1.
        assert_eq!(
            [4, 3].map(|degree| of_degree(degree).first_inconsistent_column()),
            [None, Some(0)]
        );
        for offset in 0..4 {
            assert_eq!(
                of_degree(4).at(layout.point(offset)),
                [delta.values[offset], delta.values[4 + offset]]
            );
        }
    }
}
