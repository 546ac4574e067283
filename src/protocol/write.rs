//! The user's side of a write.

use ndarray::Array2;

use super::agreement::Agreement;
use super::layout::{Layout, Sparsity};
use super::positions::Disguise;
use super::query::{Query, share_selectors};
use super::read::{Client, Pointer};
use super::sharing::{Dealer, Shares};
use super::stretch::Selection;
use crate::field::Fq;
use crate::ids::Access;
use crate::streams::Purpose;

/// What a user wants to add to its submodel.
pub(crate) struct Delta {
    /// In stored order, and zero outside the `choice`.
    pub values: Vec<Fq>,
    pub choice: Choice,
}

/// Which part of its update a user sends.
#[derive(Clone)]
pub(crate) enum Choice {
    All,
    /// Random sparsification.
    Selected(Selection),
    /// Top-r: the same number of true subpackets from every segment.
    Subpackets(Vec<usize>),
}

/// What one database gets for one write.
#[derive(Clone, Debug)]
pub(crate) struct Update {
    pub query: Query,
    /// One symbol for each group.
    pub symbols: Shares,
    /// Disguised subpackets, ascending. Empty but for top-r.
    pub positions: Vec<usize>,
}

impl Choice {
    /// The stored places that are sent. `None` if all are.
    pub(crate) fn places(&self, layout: &Layout) -> Option<Vec<usize>> {
        match (self, layout.sparsity) {
            (Self::Selected(selection), Sparsity::Random { write, .. }) => {
                Some(selection.places(layout, write))
            }
            (Self::Subpackets(subpackets), _) => Some(layout.places_of(subpackets)),
            _ => None,
        }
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
        let Self { layout, submodel, entropy } = self;
        let key = Purpose::UpdateNoise.key().access(access);
        let mut dealer =
            Dealer::new(&agreement.databases, layout.rules.degrees.update, entropy, key);

        let selection = match &delta.choice {
            Choice::Selected(selection) => selection,
            _ => &Selection::default(),
        };
        for stretch in agreement.stretches() {
            for class in stretch.classes(layout) {
                let offsets = stretch.carried(class, selection);
                let secrets = class.gather(&delta.values, &offsets);
                dealer.deal(&class.points(layout, &offsets), secrets.view());
            }
        }

        let mut positions = Vec::new();
        if let Choice::Subpackets(subpackets) = &delta.choice {
            let disguise = disguise.expect("top-r never sends true positions");
            let mut pairs: Vec<_> = subpackets.iter().map(|&at| (disguise.hide(at), at)).collect();
            // Any other order would give away true places or magnitudes.
            pairs.sort_unstable();
            for group in agreement.groups(layout) {
                let secrets = Array2::from_shape_fn((group.len(), pairs.len()), |(row, pair)| {
                    delta.values[pairs[pair].1 * layout.period + group.start + row]
                });
                dealer.deal(&layout.points(group), secrets.view());
            }
            positions = pairs.into_iter().map(|(position, _)| position).collect();
        }

        let key = Purpose::WriteSelectorNoise.key().access(access);
        let selectors = share_selectors(layout, agreement, submodel, selection, entropy, key);
        let shares = selectors.into_iter().zip(dealer.finish());
        let updates =
            agreement.databases.iter().zip(shares).map(|(database, (selectors, symbols))| {
                let pointer =
                    pointer.undelivered[database.0].clone().filter(|_| agreement.uses_pointer());
                Update {
                    query: Query { pointer, selectors },
                    symbols,
                    positions: positions.clone(),
                }
            });
        updates.collect()
    }
}
