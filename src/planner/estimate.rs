//! What one scheme would cost.

use std::iter::Sum;

use serde::Serialize;

use crate::emulation::{Forecast, Load, needs};
use crate::part::Part;
use crate::protocol::{Extent, Parts, Promises, Rules, SYMBOL_BYTES, StoredPart, packed_symbols};
use crate::system::memory;
use crate::trainer::ModelSize;

const SYMBOL: u128 = SYMBOL_BYTES as u128;
pub(super) const WHOLE_MODEL: &str = "whole model";

#[derive(Debug, Serialize)]
pub(super) struct Estimate {
    pub name: String,
    pub subpacket: usize,
    /// The values in one symbol of a whole read. A write has a subpacket.
    pub read_group: usize,
    /// The paper's measure.
    pub cost: PaperCosts,
    /// The least that any scheme with this storage can cost, if its databases never talk to each other.
    pub floor: Floor,
    /// Multiply-adds at each database, for one turn.
    pub work: u128,
    /// By a user that holds a copy. Where r' depends on the data, it is taken at its cap, or at 1.
    pub access: AccessTraffic,
    pub first_access: AccessTraffic,
    pub read_is_upper_bound: bool,
    /// At each database.
    pub storage_bytes: u128,
    pub coordinator: CoordinatorBytes,
    /// It is 0, since noise travels with the resharing.
    pub noise_bytes: u128,
    /// All that goes between databases in each round.
    pub backbone_bytes: u128,
    /// Databases that may collude, and that may be absent.
    pub colluding: usize,
    pub absent: usize,
    /// What is not hidden.
    pub reveals: &'static str,
    /// To emulate it here.
    pub memory_bytes: Option<u128>,
}

#[derive(Debug, Serialize)]
pub(super) struct PaperCosts {
    pub read: f64,
    pub write: f64,
}

/// That of Jia and Jia (arXiv 2408.11467). It holds only for whole reads and writes.
#[derive(Debug, Default, Serialize)]
pub(super) struct Floor {
    pub read: Option<f64>,
    pub write: Option<f64>,
}

impl Floor {
    fn of(StoredPart { layout, route, profile, narrow, .. }: &StoredPart) -> Self {
        let Rules { databases, coding, degrees, reshare, .. } = layout.rules;
        if reshare || route.table().is_some() || narrow.is_some() {
            return Self::default();
        }
        let rebuilders = degrees.storage + coding;
        let cost = |useful: usize| databases as f64 / useful as f64;
        Self {
            read: (!profile.rereads_sparsely).then(|| cost(databases - rebuilders + coding)),
            write: (profile.write_fractions.actual == 1.0)
                .then(|| cost(rebuilders - degrees.update)),
        }
    }
}

/// One read and one write, over all databases.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub(super) struct AccessTraffic {
    pub query_symbols: u128,
    pub answer_symbols: u128,
    pub update_symbols: u128,
    pub bytes_up: u128,
    pub bytes_down: u128,
}

/// From the coordinator to the databases.
#[derive(Debug, Serialize)]
pub(super) struct CoordinatorBytes {
    pub setup_bytes: u128,
    /// It is 0, since users point at their blocks themselves.
    pub bytes_per_write: u128,
}

impl Estimate {
    pub(super) fn new(name: &str, parts: &Parts, load: Load) -> Self {
        let total = |amount: &dyn Fn(&StoredPart) -> u128| parts.iter().map(amount).sum::<u128>();
        let held = total(&|part| part.layout.storage_symbols() + part.profile.reverser_symbols);
        let moments = total(&|part| {
            memory::product(&[load.moments, part.layout.submodels, part.layout.length])
        });
        let main @ StoredPart { layout, profile, .. } = parts.main();
        let promises = Promises::of(parts);
        Self {
            name: name.to_owned(),
            subpacket: layout.rules.subpacket,
            read_group: main.usual_read(Extent::Whole).group,
            cost: PaperCosts {
                read: parts.mean_cost(|_, part| {
                    part.cost(&part.usual_read(Extent::Sparse), part.profile.listing.most_read)
                }),
                write: parts.mean_cost(|_, part| part.cost(&part.usual_write(), 0)),
            },
            floor: Floor::of(main),
            work: total(&StoredPart::turn_multiply_adds),
            access: parts.iter().map(|part| AccessTraffic::new(part, Extent::Sparse)).sum(),
            first_access: parts.iter().map(|part| AccessTraffic::new(part, Extent::Whole)).sum(),
            read_is_upper_bound: profile.listing.most_read > 0,
            storage_bytes: (held + moments) * SYMBOL,
            coordinator: CoordinatorBytes {
                setup_bytes: held * SYMBOL * layout.rules.databases as u128,
                bytes_per_write: 0,
            },
            noise_bytes: 0,
            backbone_bytes: Forecast::backbone_bytes(parts),
            colluding: promises.accesses,
            absent: parts.bearable_absences(),
            reveals: promises.reveals(),
            memory_bytes: Some(memory::total(&needs(parts, load))),
        }
    }

    /// Marks a `figure` that depends on how much is read.
    pub(super) fn at_most(&self, figure: String) -> String {
        if self.read_is_upper_bound { format!("<= {figure}") } else { figure }
    }

    /// Privacy without PRUW: fetch every submodel and write to every one, so that no query is
    /// needed. Packed sharing then fits all but `colluding` of the databases' symbols with values.
    pub(super) fn whole_model(databases: usize, colluding: usize, size: &ModelSize) -> Self {
        let table = size.table.map(|[rows, width]| (Part::Rows, 1, rows * width));
        let parts = Vec::from_iter(size.dense_parts().chain(table));
        let subpacket = databases - colluding;
        let values: u128 =
            parts.iter().map(|&(_, copies, length)| memory::product(&[copies, length])).sum();
        let accessed: f64 = parts.iter().map(|&(.., length)| length as f64).sum();
        let held = values.div_ceil(subpacket as u128);
        let (symbols, cost) = (
            packed_symbols(values, databases, colluding),
            values as f64 / accessed * databases as f64 / subpacket as f64,
        );
        let bytes = symbols * SYMBOL;
        let access = AccessTraffic::of_symbols([0, symbols, symbols]);
        Self {
            name: WHOLE_MODEL.to_owned(),
            subpacket,
            read_group: subpacket,
            cost: PaperCosts { read: cost, write: cost },
            floor: Floor::default(),
            work: held,
            access,
            first_access: access,
            read_is_upper_bound: false,
            storage_bytes: held * SYMBOL,
            coordinator: CoordinatorBytes { setup_bytes: bytes, bytes_per_write: 0 },
            noise_bytes: 0,
            backbone_bytes: 0,
            colluding,
            absent: 0,
            reveals: Promises::TAKING_PART,
            memory_bytes: None,
        }
    }
}

impl AccessTraffic {
    pub(super) fn new(part: &StoredPart, extent: Extent) -> Self {
        let listing = part.profile.listing;
        // A first read lists no positions, and comes with the permutation.
        let (listed, permutation) = match extent {
            Extent::Sparse => (listing.most_read, 0),
            Extent::Whole => (0, listing.permutation),
        };
        let mut traffic = Self::of_symbols(part.access_symbols(extent));
        traffic.bytes_up +=
            part.links(extent).iter().map(|link| link.bytes_beside_update).sum::<u128>();
        traffic.bytes_down +=
            u128::from(listing.list_bytes(listed) + listing.offsets_bytes(permutation));
        traffic
    }

    /// Of queries, answers and updates, with no positions.
    pub(super) fn of_symbols([query_symbols, answer_symbols, update_symbols]: [u128; 3]) -> Self {
        let (bytes_up, bytes_down) =
            ((query_symbols + update_symbols) * SYMBOL, answer_symbols * SYMBOL);
        Self { query_symbols, answer_symbols, update_symbols, bytes_up, bytes_down }
    }

    pub(super) fn bytes(&self) -> u128 {
        self.bytes_up + self.bytes_down
    }

    pub(super) fn query_bytes(&self) -> u128 {
        self.query_symbols * SYMBOL
    }
}

impl Sum for AccessTraffic {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        parts.fold(Self::default(), |sum, part| Self {
            query_symbols: sum.query_symbols + part.query_symbols,
            answer_symbols: sum.answer_symbols + part.answer_symbols,
            update_symbols: sum.update_symbols + part.update_symbols,
            bytes_up: sum.bytes_up + part.bytes_up,
            bytes_down: sum.bytes_down + part.bytes_down,
        })
    }
}
