//! Every way to get at some rows of a table, side by side.

use std::fmt;

use serde::Serialize;

use super::estimate::AccessTraffic;
use crate::error::Result;
use crate::part::Part;
use crate::protocol::{Design, Extent, StoredPart, packed_symbols};
use crate::report::Table;
use crate::scenario::{OpenSettings, Scenario};
use crate::text::{bytes, counted, grouped};
use crate::trainer::ModelSize;

#[derive(Debug, Serialize)]
pub(super) struct RowsPlan {
    databases: usize,
    count: usize,
    width: usize,
    /// The one that a private run would use.
    pointer_weight: usize,
    #[serde(skip)]
    is_plain: bool,
    /// The three baselines, then each pointer weight that fits.
    ways: Vec<Way>,
    /// It is 0, since noise travels with the resharing.
    noise_bytes: u128,
    #[serde(skip)]
    pub notes: Vec<String>,
}

#[derive(Debug, Serialize)]
struct Way {
    name: String,
    pointer_weight: Option<usize>,
    slots: usize,
    /// With every slot full.
    access: AccessTraffic,
    /// For one access, at each database.
    multiply_adds: u128,
    /// Databases that may be absent.
    absent: usize,
}

impl RowsPlan {
    pub(super) fn new(scenario: &Scenario, [count, width]: [usize; 2]) -> Result<Self> {
        let under =
            |scheme| OpenSettings::new(&scenario.without_faults().set("protocol.scheme", scheme)?);
        let size = ModelSize { table: Some([count, width]), ..ModelSize::default() };
        let mut settings = OpenSettings::new(&scenario.without_faults())?;
        let is_plain = !settings.design.scheme.is_private();
        if is_plain {
            settings = under("basic")?;
        }
        let (plain, chosen) =
            (under("plain")?.fit(&size)?.remove(0), settings.fit(&size)?.remove(0));
        let (table, design) = (settings.table([count, width]), &settings.design);
        let slots = chosen.route.table().map_or(0, |table| table.shape.slots);

        let packed = packed_symbols(
            chosen.layout.length as u128,
            design.databases,
            chosen.layout.rules.degrees.update,
        );
        let whole = Way {
            name: "the whole table".to_owned(),
            pointer_weight: None,
            slots: count,
            access: AccessTraffic::of_symbols([0, packed, packed]),
            multiply_adds: 0,
            absent: 0,
        };
        let basic = under("basic")?;
        let paper = Way::pointer_for_each_row(&basic.design, [count, width], slots);
        let baselines = [Some(Way::of(&plain)), Some(whole), paper].into_iter().flatten();
        Ok(Self {
            databases: design.databases,
            count,
            width,
            pointer_weight: chosen.layout.rules.weight,
            is_plain,
            ways: baselines.chain(table.fits(design).map(|part| Way::of(&part))).collect(),
            noise_bytes: 0,
            notes: chosen.dearer_than_whole_table().into_iter().collect(),
        })
    }
}

impl RowsPlan {
    /// The two baselines and the way of a private run, each with its bytes and its work.
    pub(super) fn main_ways(&self) -> impl Iterator<Item = (&str, u128, u128)> {
        let chosen = self.ways.iter().filter(|way| way.pointer_weight == Some(self.pointer_weight));
        let named = self.ways[..2]
            .iter()
            .map(|way| (&way.name[..], way))
            .chain(chosen.map(|way| ("rows", way)));
        named.map(|(name, way)| (name, way.access.bytes(), way.multiply_adds))
    }
}

impl Way {
    fn of(part: &StoredPart) -> Self {
        let shape = part.route.table().expect("it is a table").shape;
        let pointer_weight = Some(shape.weight).filter(|&weight| weight > 0);
        Self {
            name: pointer_weight
                .map_or("no privacy".to_owned(), |k| format!("pointers of weight {k}")),
            pointer_weight,
            slots: shape.slots,
            access: AccessTraffic::new(part, Extent::Whole),
            multiply_adds: shape.multiply_adds(),
            absent: part.layout.bearable_absences(),
        }
    }

    /// The basic scheme with each row as a submodel, once for each slot.
    fn pointer_for_each_row(
        basic: &Design,
        [count, width]: [usize; 2],
        slots: usize,
    ) -> Option<Self> {
        let part = basic.fit(Part::Submodel, count, width).ok()?;
        let one = part.access_symbols(&part.usual_read(Extent::Whole), &part.usual_write(), 0);
        Some(Self {
            name: "the paper's pointer for each row".to_owned(),
            pointer_weight: None,
            slots,
            access: AccessTraffic::of_symbols(one.map(|symbols| symbols * slots as u128)),
            multiply_adds: 2 * part.layout.storage_symbols() * slots as u128,
            absent: part.layout.bearable_absences(),
        })
    }
}

impl fmt::Display for RowsPlan {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let mut table =
            Table::new(["one access", "slots", "down", "up", "in all", "work", "absent", ""]);
        for (index, way) in self.ways.iter().enumerate() {
            let Way { name, pointer_weight, slots, access, multiply_adds, absent } = way;
            let [down, up, all] =
                [access.bytes_down, access.bytes_up, access.bytes()].map(|size| bytes(size as f64));
            let is_run = if self.is_plain {
                index == 0
            } else {
                *pointer_weight == Some(self.pointer_weight)
            };
            let mark = if is_run { "<- a run" } else { "" };
            let [slots, work] = [*slots as u128, *multiply_adds].map(grouped);
            table.row([name, &slots, &down, &up, &all, &work, &absent.to_string(), mark]);
        }
        writeln!(
            formatter,
            "A table of {} of {}, on {}\n\n{table}\n\
             Work is the multiply-adds on the table at each database. Absent is how many databases may be.\n\
             Without privacy, an access that leaves slots empty costs that much less.",
            counted(self.count, "row"),
            counted(self.width, "value"),
            counted(self.databases, "database"),
        )
    }
}
