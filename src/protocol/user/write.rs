//! The user's side of a write. It is section 2.3.1 of the paper, 3.3.1 by position, and 4.3 thinned.
//!
//! For each group, with its points f_1 to f_g, the database at the point a gets
//!
//! ```text
//! U(a) = (the interpolant of D_1 at f_1, ..., D_g at f_g) + (f_1 - a) ... (f_g - a) * Z(a)
//! ```
//!
//! where D are the deltas, and Z has Tu uniform coefficients. So U has degree g + Tu - 1.

use std::borrow::Cow;

use ndarray::Array2;

use super::client::Client;
use super::query::{Query, share_selectors};
use super::read::Pointer;
use crate::field::Fq;
use crate::ids::Access;
use crate::protocol::algebra::sharing::{Dealer, Shares};
use crate::protocol::database::screen::share_masks;
use crate::protocol::layout::agreement::{Agreement, Route};
use crate::protocol::layout::geometry::Layout;
use crate::protocol::routes::positions::disguise::Disguise;
use crate::protocol::routes::rows::seats::Seats;
use crate::protocol::routes::stretches::stretch::Selection;
use crate::streams::Purpose;

/// What a user wants to add to its submodel.
pub(crate) struct Delta {
    /// In stored order, and zero outside the `choice`. For a table, just the slots.
    pub values: Vec<Fq>,
    pub choice: Choice,
}

/// How much of its update a user sends, in the terms that each route needs. By default, all of it.
#[derive(Clone, Default)]
pub(crate) struct Choice {
    /// The stored places that are sent. `None` if all are.
    pub places: Option<Vec<usize>>,
    /// For thinned stretches.
    pub selection: Selection,
    /// For a write by position: the same number of true subpackets from every segment.
    pub subpackets: Vec<usize>,
}

/// What one database gets for one write.
#[derive(Clone, Debug)]
pub(crate) struct Update {
    pub query: Query,
    /// One symbol for each group.
    pub symbols: Shares,
    /// Disguised subpackets, ascending. Empty but for top-r.
    pub positions: Vec<usize>,
    /// Empty unless writes are screened.
    pub masks: Shares,
}

impl Choice {
    /// What is chosen of `update`, with zeros elsewhere.
    pub(crate) fn keep<'a>(&self, update: &'a [f32]) -> Cow<'a, [f32]> {
        let Some(places) = &self.places else { return update.into() };
        let mut kept = vec![0.0; update.len()];
        places.iter().for_each(|&at| kept[at] = update[at]);
        kept.into()
    }

    pub(crate) fn of_subpackets(layout: &Layout, subpackets: Vec<usize>) -> Self {
        Self { places: Some(layout.places_of(&subpackets)), subpackets, ..Self::default() }
    }
}

impl Client<'_> {
    /// Draws an update for each database of `agreement`. Top-r must bring a `disguise`.
    pub(crate) fn write(
        self,
        agreement: &Agreement,
        delta: &Delta,
        pointer: &Pointer,
        disguise: Option<&dyn Disguise>,
        access: Access,
    ) -> Vec<Update> {
        let Self { layout, submodel, seats, entropy } = self;
        let key = layout.key(Purpose::UpdateMask).access(access);
        let mut dealer =
            Dealer::new(&agreement.databases, layout.rules.degrees.update, entropy, key);

        let Choice { selection, subpackets, .. } = &delta.choice;
        for stretch in agreement.stretches() {
            for class in stretch.classes(layout) {
                let offsets = stretch.carried(class, selection);
                let secrets = class.gather(&delta.values, &offsets);
                dealer.deal(&class.points(layout, &offsets), secrets.view());
            }
        }

        let (positions, sent): (Vec<usize>, Vec<usize>) = match agreement.route {
            Route::Positions => {
                let disguise = disguise.expect("top-r never sends true positions");
                let mut pairs =
                    Vec::from_iter(subpackets.iter().map(|&at| (disguise.hide(at), at)));
                // Any other order would give away true places or magnitudes.
                pairs.sort_unstable();
                pairs.into_iter().unzip()
            }
            _ => (Vec::new(), (0..seats.map_or(0, Seats::subpackets)).collect()),
        };
        for group in agreement.groups(layout).filter(|_| !sent.is_empty()) {
            let secrets = Array2::from_shape_fn((group.len(), sent.len()), |(row, column)| {
                delta.values[sent[column] * layout.period + group.start + row]
            });
            dealer.deal(&layout.points(group), secrets.view());
        }

        let key = layout.key(Purpose::WriteSelectorMask).access(access);
        let selectors = share_selectors(layout, agreement, submodel, selection, entropy, key);
        let shares = selectors
            .into_iter()
            .zip(dealer.finish())
            .zip(share_masks(layout, agreement, access, entropy));
        let updates = agreement.databases.iter().zip(shares).map(
            |(database, ((selectors, symbols), masks))| {
                let pointer =
                    pointer.undelivered[database.0].clone().filter(|_| agreement.uses_pointer());
                Update {
                    query: Query { pointer, selectors },
                    symbols,
                    positions: positions.clone(),
                    masks,
                }
            },
        );
        updates.collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ids::SubmodelId;
    use crate::protocol::algebra::codeword::Codewords;
    use crate::protocol::layout::agreement::Extent;
    use crate::protocol::schemes::basic::Basic;
    use crate::streams::Seed;
    use crate::testing::{ACCESS, fitted, random_symbols};

    #[test]
    fn an_update_has_its_deltas_at_their_points_and_just_the_stated_degree() {
        let part = fitted(Basic::default(), 2, 8);
        let (layout, agreement) = (&part.layout, part.usual_write());
        let client = Client { layout, submodel: SubmodelId(1), seats: None, entropy: &Seed(1) };
        let pointer =
            client.begin_read(&part.usual_read(Extent::Whole), None, ACCESS).0.into_pointer();
        let delta = Delta { values: random_symbols(1, 8), choice: Choice::default() };
        let updates = client.write(&agreement, &delta, &pointer, None, ACCESS);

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
