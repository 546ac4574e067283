//! What a user is after in one part, and the pointer that marks it.
use serde::{Deserialize, Serialize};

use std::sync::Arc;

use super::rows::seats::Seats;
use crate::field::Fq;
use crate::ids::{Access, SubmodelId};
use crate::protocol::algebra::sharing::{Dealer, Shares};
use crate::protocol::layout::geometry::Layout;
use crate::protocol::layout::order::StoredOrder;
use crate::streams::{Entropy, Purpose};

/// It is the user's secret.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) enum Target {
    /// One of the part's copies.
    Copy(SubmodelId),
    Rows(Arc<Seats>),
}

impl Target {
    /// A table is its part's only copy.
    pub(crate) fn copy(&self) -> SubmodelId {
        match self {
            Self::Copy(copy) => *copy,
            Self::Rows(_) => SubmodelId(0),
        }
    }

    pub(crate) fn seats(&self) -> Option<&Arc<Seats>> {
        if let Self::Rows(seats) = self { Some(seats) } else { None }
    }

    /// The places that the user holds while it trains.
    pub(crate) fn padded_length(&self, layout: &Layout) -> usize {
        self.seats().map_or(layout.padded_length(), |seats| seats.padded_length())
    }

    /// Between the values that the user trains and those places, unless that is the part's own order.
    pub(crate) fn order(&self) -> Option<StoredOrder> {
        self.seats().map(|seats| seats.order())
    }

    /// Each place that the user holds, with the stored place that it stands for. `None` if each
    /// stands for itself.
    pub(crate) fn scattered(&self) -> Option<impl Iterator<Item = (usize, usize)>> {
        self.seats().map(|seats| seats.places())
    }

    /// The bits that are 1 in the pointer's first vector.
    pub(crate) fn first_ones(&self) -> Vec<usize> {
        self.seats().map_or(vec![self.copy().0], |seats| seats.bits_of(0).collect())
    }

    /// For every database.
    pub(crate) fn share_pointer(
        &self,
        layout: &Layout,
        access: Access,
        entropy: &dyn Entropy,
    ) -> Vec<Shares> {
        let key = layout.key(Purpose::PointerMask).access(access);
        let dealer = || Dealer::new(&layout.databases(), layout.rules.degrees.query, entropy, key);
        match self {
            Self::Copy(copy) if layout.hides_index() => share_marks(layout, *copy, dealer()),
            Self::Copy(copy) => in_the_clear(&[copy.0]),
            Self::Rows(seats) if layout.hides_index() => seats.share_bits(layout, dealer()),
            Self::Rows(seats) => in_the_clear(&seats.rows),
        }
    }
}

/// A 1 at the `marked` submodel, and 0 at the others.
pub(super) fn marks(layout: &Layout, marked: Option<SubmodelId>) -> Vec<Fq> {
    (0..layout.submodels).map(|submodel| Fq::from(Some(SubmodelId(submodel)) == marked)).collect()
}

/// At every point of the period.
fn share_marks(layout: &Layout, copy: SubmodelId, mut dealer: Dealer) -> Vec<Shares> {
    let marks = marks(layout, Some(copy));
    for point in layout.points(0..layout.period) {
        dealer.deal_at(point, &marks);
    }
    dealer.finish()
}

/// For the one server.
fn in_the_clear(indices: &[usize]) -> Vec<Shares> {
    vec![Shares(indices.iter().map(|&index| Fq::new(index as u64)).collect())]
}
