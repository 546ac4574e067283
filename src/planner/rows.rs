//! Every way to get at some rows of a table, side by side.

use std::fmt;

use serde::Serialize;

use super::estimate::AccessTraffic;
use crate::error::Result;
use crate::part::Part;
use crate::protocol::{Design, Extent, Plain, StoredPart, packed_symbols};
use crate::report::Table;
use crate::scenario::OpenSettings;
use crate::text::{counted, grouped};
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
    /// For a run with its `own` settings. Where those have no privacy, the `basic` ones stand for a private run.
    pub(super) fn new(
        own: &OpenSettings,
        basic: &OpenSettings,
        [count, width]: [usize; 2],
    ) -> Result<Self> {
        let size = ModelSize { table: Some([count, width]), ..ModelSize::default() };
        let is_plain = !own.design.scheme.is_private();
        let mut settings = if is_plain { basic } else { own }.clone();
        let plain =
            Design { read_bits: own.design.read_bits, ..Design::new(Plain { top: None }, 1) };
        let plain = settings.redesigned(plain).fit(&size)?;
        let chosen = settings.fit(&size)?.main().clone();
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
        let paper = Way::pointer_for_each_row(&basic.design, [count, width], slots);
        let baselines = [Some(Way::of(plain.main())), Some(whole), paper].into_iter().flatten();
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
            multiply_adds: part.turn_multiply_adds(),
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
        let one = part.access_symbols(Extent::Whole);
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
        let is_run = |way: &Way| match self.is_plain {
            true => way.name == self.ways[0].name,
            false => way.pointer_weight == Some(self.pointer_weight),
        };
        let table = Table::of(&self.ways)
            .column("one access", |way| way.name.clone())
            .column("slots", |way| grouped(way.slots))
            .bytes("down", |way| way.access.bytes_down)
            .bytes("up", |way| way.access.bytes_up)
            .bytes("in all", |way| way.access.bytes())
            .column("work", |way| grouped(way.multiply_adds))
            .column("absent", |way| way.absent)
            .column("", |way| if is_run(way) { "<- a run" } else { "" })
            .finish();
        writeln!(
            formatter,
            "The table, on {}:\n\n{table}\n\
             Work is the multiply-adds on the table at each database. Absent is how many databases may be.\n\
             Without privacy, an access that leaves slots empty costs that much less.",
            counted(self.databases, "database"),
        )
    }
}
