//! The route to rows, whichever scheme the other parts have.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::buckets::Buckets;
use super::grouping::Grouping;
use super::seats::Seats;
use super::shape::TableShape;
use super::sums::TableBatch;
use crate::field::Fq;
use crate::ids::SubmodelId;
use crate::part::Part;
use crate::protocol::algebra::sharing::Shares;
use crate::protocol::layout::agreement::Agreement;
use crate::protocol::layout::geometry::Layout;
use crate::protocol::layout::groups::Groups;
use crate::protocol::layout::order::StoredOrder;
use crate::protocol::routes::approach::{Approach, Itinerary, Picks};
use crate::protocol::routes::batch::{Addition, Batch, Carrier, Request, Scope};
use crate::protocol::routes::profile::Profile;
use crate::protocol::routes::routing::{Routing, all_below};
use crate::protocol::routes::target::Target;
use crate::streams::{Entropy, Purpose, Seed, StreamSeed};
use crate::text::{counted, grouped};

/// Its one submodel is the whole table.
#[derive(Clone, Debug)]
pub(crate) struct Table {
    layout: Layout,
    pub shape: TableShape,
    /// `None` without privacy, where rows are named in the clear.
    pub buckets: Option<Arc<Buckets>>,
    asked: TableDesign,
}

/// What is asked of a table, before the databases are known.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TableDesign {
    pub rows: usize,
    pub width: usize,
    /// The most rows in one access.
    pub capacity: usize,
    shuffles: StreamSeed,
}

impl TableDesign {
    pub(crate) fn new(rows: usize, width: usize, capacity: usize, seed: Seed) -> Self {
        let shuffles = seed.of_stream(Purpose::PublicShuffle.key().part(Part::Rows));
        Self { rows, width, capacity, shuffles }
    }
}

impl Table {
    /// Of `terms`, only the rules, the period and what is asked of every part count.
    pub(crate) fn new(terms: Layout, asked: TableDesign) -> Self {
        let plain = TableShape::plain(asked.rows, asked.width, asked.capacity);
        let hidden = terms.hides_index().then(|| plain.hidden(terms.period, terms.rules.weight));
        let shape = hidden.unwrap_or(plain);
        let layout = Layout {
            submodels: 1,
            length: asked.rows * asked.width,
            periods: shape.subpackets(asked.rows),
            ..terms
        };
        let buckets = hidden.map(|shape| Arc::new(Buckets::new(shape, asked.shuffles)));
        Self { layout, shape, buckets, asked }
    }

    /// Two slots at each point, and buckets of one row more than the pointers' weight.
    pub(crate) fn miniature(&self) -> Self {
        let points = self.shape.points;
        let rows = points * (self.layout.rules.weight + 1);
        Self::new(self.layout, TableDesign { rows, width: 2, capacity: 2 * points, ..self.asked })
    }

    /// The same rows in the same buckets, with so many values each.
    pub(crate) fn with_width(&self, width: usize) -> Self {
        Self {
            buckets: self.buckets.clone(),
            ..Self::new(self.layout, TableDesign { width, ..self.asked })
        }
    }

    pub(crate) fn order(&self) -> StoredOrder {
        StoredOrder::interleaved(&self.layout, self.shape.width)
    }

    /// Seats the distinct rows that a user has `wanted`.
    pub(crate) fn seat(&self, wanted: &[usize]) -> Target {
        Target::Rows(Arc::new(Seats::new(self.shape, self.buckets.as_deref(), wanted)))
    }

    fn grouping(&self, agreement: &Agreement) -> Grouping {
        let is_free = self.layout.rules.free_read.is_some();
        Grouping { shape: self.shape, group: agreement.group, is_free }
    }

    fn sums<'a>(&'a self, batch: &'a Batch) -> TableBatch<'a> {
        TableBatch {
            shape: self.shape,
            buckets: self.buckets.as_deref(),
            grouping: self.grouping(batch.agreement),
            coding: batch.coding,
            factors: batch
                .factors
                .iter()
                .map(|&factor| factor * batch.unit(SubmodelId(0)))
                .collect(),
            pointers: batch.requests.iter().map(|request| request.pointer).collect(),
        }
    }
}

impl Routing for Table {
    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn describe(&self, _variant: &str) -> String {
        let TableShape { slots, bits, weight, .. } = self.shape;
        match self.buckets {
            None => format!("up to {} by number, with no privacy", counted(slots, "row")),
            Some(_) => format!(
                "{} slots on {} databases{}, pointers of {weight} in {}, {}",
                grouped(slots),
                self.layout.rules.databases,
                self.layout.keeping(),
                counted(bits, "bit"),
                self.layout.grouping(),
            ),
        }
    }

    fn profile(&self) -> Profile {
        let TableShape { slots, width, bits, .. } = self.shape;
        Profile {
            accessed: slots * width,
            padded_access: slots * width,
            cells: slots * width,
            keeps_places: false,
            pointer_bits: bits.max(1),
            pointer_symbols: slots as u128 * bits.max(1) as u128,
            // A database's sums over one bucket are no longer than the bucket.
            scratch_symbols: self.buckets.as_ref().map_or(0, |_| self.shape.bucket() * width),
            ..Profile::whole(&self.layout)
        }
    }

    fn stored_order(&self, _entropy: &dyn Entropy) -> StoredOrder {
        self.order()
    }

    fn value_symbols(&self, agreement: &Agreement, _listed: usize) -> usize {
        self.grouping(agreement).symbols()
    }

    fn carriers(&self, agreement: &Agreement) -> Vec<Carrier> {
        let carrier = |groups: Groups| Carrier {
            places: groups.first_places().collect(),
            symbols: groups.len(),
            symbols_in_stride: 1,
            stride: self.shape.points,
            picks: None,
        };
        let groups = self.grouping(agreement).groups(agreement, self.profile().accessed);
        groups.into_iter().map(carrier).collect()
    }

    fn cost(&self, agreement: &Agreement, _listed: usize) -> f64 {
        let run =
            if self.grouping(agreement).is_free { agreement.group } else { self.shape.points };
        (agreement.databases.len() * agreement.cut(run).len()) as f64 / run as f64
    }

    fn multiply_adds(&self, _agreement: &Agreement, _listed: usize) -> u128 {
        self.shape.multiply_adds() / 2
    }

    fn chart(&self, approach: &Approach, _picks: &Picks) -> Itinerary {
        let Approach { agreement, target, .. } = approach;
        let groups = self.grouping(agreement).groups(agreement, target.padded_length(&self.layout));
        Itinerary::alike(groups, Scope::Whole, agreement)
    }

    /// In the clear, a write has no empty slots. A row that came many times could pass any bound.
    fn fits(&self, agreement: &Agreement, addition: &Addition) -> bool {
        let Request { pointer: rows, scope } = addition.request;
        if self.buckets.is_some() {
            return self.has_usual_sizes(agreement, addition);
        }
        *scope == Scope::Whole
            && all_below(rows, self.shape.rows)
            && rows.len() <= self.shape.slots
            && rows.iter().collect::<BTreeSet<_>>().len() == rows.len()
            && addition.symbols.len() == rows.len() * self.shape.width
    }

    fn answer(&self, batch: &Batch, model: &[Fq], _reverser: &[Fq]) -> Vec<Shares> {
        self.sums(batch).answer(model)
    }

    fn apply(&self, batch: &Batch, additions: &[Addition], matrix: &mut [Fq], _reverser: &[Fq]) {
        let updates: Vec<&[Fq]> = additions.iter().map(|addition| addition.symbols).collect();
        self.sums(batch).apply(&updates, matrix);
    }
}
