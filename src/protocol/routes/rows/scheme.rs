//! How a table is read and written, whichever scheme the other parts have.

use std::sync::Arc;

use super::buckets::Buckets;
use super::shape::TableShape;
use crate::part::Part;
use crate::protocol::algebra::rules::{Degrees, Misfit, Rules};
use crate::protocol::layout::agreement::{Extent, Route};
use crate::protocol::layout::cost::{SYMBOL_BYTES, packed_symbols};
use crate::protocol::layout::geometry::Layout;
use crate::protocol::layout::promises::Promises;
use crate::protocol::schemes::design::{Design, StoredPart};
use crate::protocol::schemes::scheme::Scheme;
use crate::streams::{Purpose, Seed, StreamSeed};
use crate::text::{bytes, counted, grouped};

/// What is asked of a table, before the databases are known.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TableDesign {
    pub rows: usize,
    pub width: usize,
    /// The most rows in one access.
    pub capacity: usize,
    shuffles: StreamSeed,
}

#[derive(Debug)]
struct Slots {
    table: TableDesign,
    rules: Rules,
    /// `None` without privacy.
    buckets: Option<Arc<Buckets>>,
}

impl TableDesign {
    /// No table is large enough for a heavier pointer to be shorter.
    pub(crate) const HEAVIEST: usize = 32;

    pub(crate) fn new(rows: usize, width: usize, capacity: usize, seed: Seed) -> Self {
        let shuffles = seed.of_stream(Purpose::PublicShuffle.key().part(Part::Rows));
        Self { rows, width, capacity, shuffles }
    }

    /// With pointers of this `weight`. Both rules hold with k * Tq in the place of Tq.
    pub(crate) fn fit(self, design: &Design, weight: usize) -> Result<StoredPart, Misfit> {
        let dense = design.scheme.dense_rules(design.databases, design.collusion);
        let degrees = dense.map_or(Degrees::against(design.collusion, 0), |rules| rules.degrees);
        let marks = weight * degrees.query;
        let needed = 1 + marks + degrees.storage.max(marks + degrees.update);
        let too_few = Misfit::TooFewForTable { weight, needed };
        let dense = dense.map_err(|misfit| match misfit {
            Misfit::TooFewDatabases { .. } => too_few,
            other => other,
        })?;
        let subpacket = dense.databases.saturating_sub(degrees.storage + marks);
        let rules = Some(Rules { subpacket, weight, ..dense }).filter(Rules::hold);
        Ok(self.under(rules.ok_or(too_few)?, design.redundancy, design.screen))
    }

    /// Each weight that fits, from 1 up.
    pub(crate) fn fits(self, design: &Design) -> impl Iterator<Item = StoredPart> {
        (1..=Self::HEAVIEST).map_while(move |weight| self.fit(design, weight).ok())
    }

    /// The weight that moves the fewest symbols, among those that afford the most of the redundancy
    /// and bear an absence if any does.
    pub(crate) fn best_weight(self, design: &Design) -> usize {
        let drawbacks = |part: &StoredPart| {
            let shortfall = design.redundancy - part.usual_read(Extent::Whole).spare;
            (shortfall, part.layout.rules.bearable_absences() == 0, part.table_symbols())
        };
        self.fits(design).min_by_key(drawbacks).map_or(1, |part| part.layout.rules.weight)
    }

    fn under(self, rules: Rules, redundancy: usize, screen: bool) -> StoredPart {
        let plain = TableShape::plain(self.rows, self.width, self.capacity);
        let hidden = (rules.degrees.query > 0).then(|| plain.hidden(rules.subpacket, rules.weight));
        let buckets = hidden.map(|shape| Arc::new(Buckets::new(shape, self.shuffles)));
        let shape = hidden.unwrap_or(plain);
        let layout = Layout {
            part: Part::Rows,
            rules,
            redundancy,
            screen,
            submodels: 1,
            length: self.rows * self.width,
            period: shape.points,
            periods: shape.subpackets(self.rows),
            segments: None,
            table: Some(shape),
        };
        StoredPart::new(Arc::new(Slots { table: self, rules, buckets }), layout)
    }
}

impl StoredPart {
    /// A warning, if this is a table that privately fetching and writing whole would be cheaper for.
    pub(crate) fn dearer_than_whole_table(&self) -> Option<String> {
        let layout = &self.layout;
        layout.table.filter(|_| layout.hides_index())?;
        let whole = 2 * packed_symbols(
            layout.length as u128,
            layout.rules.databases,
            layout.rules.degrees.update,
        );
        let [ours, theirs] = [self.table_symbols(), whole]
            .map(|symbols| bytes(symbols as f64 * SYMBOL_BYTES as f64));
        (whole < self.table_symbols()).then(|| format!(
            "an access to the rows takes {ours}, and the whole table is cheaper: {theirs} in packed \
             shares, which hide as much. Lower protocol.slots"
        ))
    }

    fn table_symbols(&self) -> u128 {
        let (read, write) = (self.usual_read(Extent::Whole), self.usual_write());
        self.layout.access_symbols(&read, &write, 0).iter().sum()
    }
}

impl Scheme for Slots {
    fn name(&self) -> &'static str {
        if self.buckets.is_some() { "rows" } else { "plain" }
    }

    fn rules(&self, _databases: usize, _collusion: usize) -> Result<Rules, Misfit> {
        Ok(self.rules)
    }

    fn whole(&self, _layout: &Layout, _group: usize) -> Route {
        Route::Rows(self.buckets.clone())
    }

    fn promises(&self, layout: &Layout) -> Promises {
        let (reveals, caveat) = match self.buckets {
            Some(_) => (Promises::TAKING_PART, None),
            None => (
                "everything",
                Some("Hides nothing: the server sees the table, each user's rows and its update."),
            ),
        };
        let index = "the rows taken (and how many)";
        Promises { index, reveals, caveat, ..Promises::of_degrees(layout) }
    }

    fn describe(&self, layout: &Layout) -> String {
        let TableShape { slots, bits, weight, points, .. } = layout.table.expect("it is a table");
        match self.buckets {
            None => format!("up to {} by number, with no privacy", counted(slots, "row")),
            Some(_) => format!(
                "{} slots on {} databases, pointers of {weight} in {}, subpackets of {points}",
                grouped(slots),
                self.rules.databases,
                counted(bits, "bit"),
            ),
        }
    }

    /// Two slots at each point, and buckets of one row more than the pointers' weight.
    fn miniature(&self, real: &Layout) -> (Arc<dyn Scheme>, Layout) {
        let Rules { subpacket, weight, .. } = self.rules;
        let rows = subpacket * (weight + 1);
        let table = TableDesign { rows, width: 2, capacity: 2 * subpacket, ..self.table };
        let StoredPart { scheme, layout, .. } =
            table.under(self.rules, real.redundancy, real.screen);
        (scheme, layout)
    }
}
