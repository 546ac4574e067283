//! What the rest of the crate may ask about how a part is reached, whichever way that is.
use std::sync::Arc;

use super::scheme::Scheme;
use crate::protocol::layout::agreement::Agreement;
use crate::protocol::layout::cost::Listing;
use crate::protocol::layout::geometry::{Layout, Positions};
use crate::protocol::layout::order::StoredOrder;
use crate::protocol::layout::promises::Promises;
use crate::protocol::routes::positions::disguise::Permutation;
use crate::protocol::routes::rows::shape::TableShape;
use crate::protocol::user::query::pointer_symbols;
use crate::streams::Entropy;

#[derive(Clone, Debug)]
pub(crate) struct Reach {
    scheme: Arc<dyn Scheme>,
    layout: Layout,
    table: Option<Table>,
}

#[derive(Clone, Debug)]
pub(crate) struct Table {
    pub shape: TableShape,
}

pub(crate) struct WriteFractions {
    pub asked: f64,
    pub actual: f64,
}

impl Reach {
    pub(crate) fn new(scheme: Arc<dyn Scheme>, layout: Layout) -> Self {
        Self { scheme, table: layout.table.map(|shape| Table { shape }), layout }
    }
    pub(crate) fn table(&self) -> Option<&Table> {
        self.table.as_ref()
    }

    pub(crate) fn describe(&self, _variant: &str) -> String {
        self.scheme.describe(&self.layout)
    }

    pub(crate) fn promises(&self) -> Promises {
        self.scheme.promises(&self.layout)
    }

    pub(crate) fn stored_order(&self, entropy: &dyn Entropy) -> StoredOrder {
        StoredOrder::new(&self.layout, entropy)
    }

    pub(crate) fn draw_permutation(&self, entropy: &dyn Entropy) -> Option<Permutation> {
        Permutation::draw(&self.layout, entropy)
    }

    pub(crate) fn accessed(&self) -> usize {
        self.layout.accessed()
    }

    pub(crate) fn padded_access(&self) -> usize {
        if self.keeps_places() { self.layout.padded_length() } else { self.accessed() }
    }

    pub(crate) fn keeps_places(&self) -> bool {
        self.table.is_none()
    }

    pub(crate) fn rereads_sparsely(&self) -> bool {
        self.scheme.reread(&self.layout, self.layout.rules.subpacket).is_some()
    }

    pub(crate) fn distortion_budgets(&self) -> Option<[f64; 2]> {
        self.scheme.distortion_budgets()
    }

    pub(crate) fn pointer_symbols(&self) -> u128 {
        pointer_symbols(&self.layout)
    }

    pub(crate) fn selector_symbols(&self, agreement: &Agreement) -> u128 {
        agreement.selector_symbols(&self.layout)
    }

    pub(crate) fn value_symbols(&self, agreement: &Agreement, listed: usize) -> usize {
        agreement.value_symbols(&self.layout, listed)
    }

    pub(crate) fn reverser_symbols(&self) -> u128 {
        self.layout.reverser_symbols()
    }

    pub(crate) fn shift_symbols(&self) -> usize {
        self.layout.shift_symbols()
    }

    pub(crate) fn scratch_symbols(&self) -> usize {
        self.layout
            .table
            .filter(|table| table.bits > 0)
            .map_or(0, |table| table.bucket() * table.width)
    }

    pub(crate) fn read_cost(&self, read: &Agreement, listed: usize) -> f64 {
        self.layout.read_cost(read, listed as f64 / self.layout.periods as f64)
    }

    pub(crate) fn write_fractions(&self) -> WriteFractions {
        let subpacket = self.layout.rules.subpacket;
        let route = self.scheme.write(&self.layout, subpacket);
        let write = Agreement { databases: Vec::new(), group: subpacket, spare: 0, route };
        WriteFractions {
            asked: self.scheme.write_fraction(),
            actual: self.layout.fraction_written(&write),
        }
    }

    pub(crate) fn listing(&self) -> Listing {
        let Some(segments) = self.layout.segments else { return Listing::default() };
        let positions = self.layout.periods;
        let listing = Listing {
            positions,
            hidden_among: Some(segments.size),
            written: segments.written(),
            ..Listing::default()
        };
        match segments.positions {
            Positions::OneTime => Listing { shifts: segments.count, ..listing },
            Positions::Permuted => Listing {
                permutation: positions,
                most_read: segments.read_cap.unwrap_or(positions),
                ..listing
            },
        }
    }
}
