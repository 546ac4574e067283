//! The degrees of a table, and the choice of its pointers' weight.

use super::basic::Basic;
use super::design::Design;
use super::free_groups::{Demand, FreeGroups};
use super::stored_part::StoredPart;
use crate::error::Result;
use crate::part::Part;
use crate::protocol::algebra::rules::{Degrees, Misfit, Rules};
use crate::protocol::layout::agreement::Extent;
use crate::protocol::layout::cost::{SYMBOL_BYTES, packed_symbols};
use crate::protocol::routes::route::Route;
use crate::protocol::routes::rows::route::{Table, TableDesign};
use crate::text::bytes;

impl TableDesign {
    /// No table is large enough for a heavier pointer to be shorter.
    pub(crate) const HEAVIEST: usize = 32;

    /// With pointers of this `weight`. Both rules hold with k * Tq in the place of Tq.
    pub(crate) fn fit(self, design: &Design, weight: usize) -> Result<StoredPart, Misfit> {
        // Every value of a slot travels, as under the basic scheme.
        let basic = Basic::default();
        let demand = design.demand(&basic, weight);
        let rules = match design.free {
            Some(free) => free_rules(free, design.databases, demand)?,
            None => equal_rules(design, weight)?.with_squaring(demand.squaring)?,
        };
        let table = Table::new(design.lay_out(rules, Part::Rows, 1, 0), self);
        let variant = if table.buckets.is_some() { "rows" } else { "plain" };
        Ok(StoredPart::new(variant, Route::Rows(table)).narrowed(design.read_bits, 0))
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
            (shortfall, part.layout.bearable_absences() == 0, part.turn_symbols())
        };
        self.fits(design).min_by_key(drawbacks).map_or(1, |part| part.layout.rules.weight)
    }
}

fn equal_rules(design: &Design, weight: usize) -> Result<Rules, Misfit> {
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
    Some(Rules { subpacket, weight, ..dense }).filter(Rules::hold).ok_or(too_few)
}

fn free_rules(free: FreeGroups, databases: usize, demand: Demand) -> Result<Rules, Misfit> {
    let weight = demand.weight;
    free.rules(databases, demand).map_err(|misfit| match misfit {
        Misfit::TooFewDatabases { needed } => Misfit::TooFewForTable { weight, needed },
        other => other,
    })
}

impl StoredPart {
    /// A warning, if this is a table that privately fetching and writing whole would be cheaper for.
    pub(crate) fn dearer_than_whole_table(&self) -> Option<String> {
        let layout = &self.layout;
        self.route.table()?.buckets.as_ref()?;
        let whole = 2 * packed_symbols(
            layout.length as u128,
            layout.rules.databases,
            layout.rules.degrees.update,
        );
        let [ours, theirs] =
            [self.turn_symbols(), whole].map(|symbols| bytes(symbols as f64 * SYMBOL_BYTES as f64));
        (whole < self.turn_symbols()).then(|| format!(
            "an access to the rows takes {ours}, and the whole table is cheaper: {theirs} in packed \
             shares, which hide as much. Lower protocol.slots"
        ))
    }
}
