//! The user's side of a write.

use ndarray::Array2;

use super::query::share_selectors;
use super::sharing::Dealer;
use super::{Client, Disguise, Plan, Pointer, Query, Selection, Shape, Shares, Sparsity};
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
    /// The stored positions that are sent. `None` if all are.
    pub(crate) fn positions(&self, shape: &Shape) -> Option<Vec<usize>> {
        match (self, shape.sparsity) {
            (Self::Selected(selection), Sparsity::Random { write, .. }) => {
                Some(selection.positions(shape, write))
            }
            (Self::Subpackets(subpackets), _) => Some(shape.positions_of(subpackets)),
            _ => None,
        }
    }
}

impl Client<'_> {
    /// Draws an update for each database of `plan`. Top-r must bring a `disguise`.
    pub(crate) fn write(
        self,
        plan: &Plan,
        delta: &Delta,
        pointer: &Pointer,
        disguise: Option<&dyn Disguise>,
        access: Access,
    ) -> Vec<Update> {
        let Self { shape, submodel, entropy } = self;
        let key = Purpose::UpdateNoise.key().access(access);
        let mut dealer = Dealer::new(&plan.databases, shape.rules.degrees.update, entropy, key);

        let selection = match &delta.choice {
            Choice::Selected(selection) => selection,
            _ => &Selection::default(),
        };
        for sweep in plan.sweeps() {
            for class in sweep.classes(shape) {
                let offsets = sweep.carried(class, selection);
                let secrets = class.gather(&delta.values, &offsets);
                dealer.deal(&class.points(shape, &offsets), secrets.view());
            }
        }

        let mut positions = Vec::new();
        if let Choice::Subpackets(subpackets) = &delta.choice {
            let disguise = disguise.expect("top-r never sends true positions");
            let mut pairs: Vec<_> = subpackets.iter().map(|&at| (disguise.hide(at), at)).collect();
            // Any other order would give away true places or magnitudes.
            pairs.sort_unstable();
            for part in plan.parts(shape) {
                let secrets = Array2::from_shape_fn((part.len(), pairs.len()), |(row, pair)| {
                    delta.values[pairs[pair].1 * shape.period + part.start + row]
                });
                dealer.deal(&shape.points(part), secrets.view());
            }
            positions = pairs.into_iter().map(|(position, _)| position).collect();
        }

        let key = Purpose::WriteSelectorNoise.key().access(access);
        let selectors = share_selectors(shape, plan, submodel, selection, entropy, key);
        let shares = selectors.into_iter().zip(dealer.finish());
        let updates = plan.databases.iter().zip(shares).map(|(database, (selectors, symbols))| {
            let pointer = pointer.undelivered[database.0].clone().filter(|_| plan.uses_pointer());
            Update { query: Query { pointer, selectors }, symbols, positions: positions.clone() }
        });
        updates.collect()
    }
}
