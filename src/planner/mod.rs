//! What each scheme would cost, worked out from the very layouts and agreements that a run would use.

#[cfg(test)]
mod tests;
mod text;

use serde::Serialize;

use crate::data::DEFAULT_USERS;
use crate::emulation::{Load, needs, parameter_count};
use crate::error::{Error, Result};
use crate::memory;
use crate::part::Part;
use crate::protocol::{Agreement, Extent, Layout, Positions, SYMBOL_BYTES, pointer_symbols};
use crate::protocol::{Promises, StoredPart};
use crate::scenario::VARIANTS;
use crate::scenario::Variant;
use crate::scenario::{Scenario, Settings};
use crate::version::FORMAT;

const SYMBOL: u128 = SYMBOL_BYTES as u128;

const WHOLE_MODEL: &str = "whole model";

#[derive(Debug, Serialize)]
pub(crate) struct Plan {
    format: i64,
    databases: usize,
    submodels: usize,
    length: usize,
    /// The two baselines, then each scheme that fits.
    schemes: Vec<Estimate>,
    /// Why each of the others does not.
    unfit: Vec<String>,
    notes: Vec<String>,
}

#[derive(Debug, Serialize)]
struct Estimate {
    name: &'static str,
    subpacket: usize,
    /// The paper's measure.
    cost: PaperCosts,
    /// By a user that holds a copy. Where r' depends on the data, it is taken at its cap, or at 1.
    access: AccessTraffic,
    first_access: AccessTraffic,
    read_is_upper_bound: bool,
    /// At each database.
    storage_bytes: u128,
    coordinator: CoordinatorBytes,
    /// Databases that may collude, and that may be absent.
    colluding: usize,
    absent: usize,
    /// What is not hidden.
    reveals: &'static str,
    /// To emulate it here.
    memory_bytes: Option<u128>,
}

#[derive(Debug, Serialize)]
struct PaperCosts {
    read: f64,
    write: f64,
}

/// One read and one write, over all databases.
#[derive(Clone, Copy, Debug, Serialize)]
struct AccessTraffic {
    query_symbols: u128,
    answer_symbols: u128,
    update_symbols: u128,
    bytes_up: u128,
    bytes_down: u128,
}

/// From the coordinator to the databases.
#[derive(Debug, Serialize)]
struct CoordinatorBytes {
    setup_bytes: u128,
    bytes_per_write: u128,
}

impl Plan {
    /// `submodels` and `length` stand in for those of the scenario's data.
    pub(crate) fn new(
        scenario: &Scenario,
        submodels: Option<usize>,
        length: Option<usize>,
    ) -> Result<Self> {
        let mut settings = Settings::new(scenario)?;

        let (submodels, length, users) = match (submodels, length) {
            (Some(submodels), Some(length)) => {
                (submodels, length, settings.partitioning.users.unwrap_or(DEFAULT_USERS))
            }
            _ => {
                let [own_submodels, features, outputs, users] =
                    settings.source.sizes(&settings.partitioning)?;
                let own_length = parameter_count(&settings.built_in_model(features, outputs))?;
                (submodels.unwrap_or(own_submodels), length.unwrap_or(own_length), users)
            }
        };
        let per_round = settings.per_round(users)?;
        let load = Load::new(&settings, users, per_round);

        let (mut schemes, mut unfit, mut refusal) = (Vec::new(), Vec::new(), None::<Error>);
        let mut private = settings.design.clone();
        for Variant { name, keys } in VARIANTS {
            let settings = Settings::new(&scenario.without_faults().set_all(keys)?)?;
            private = settings.design.clone();
            match settings.fit(Part::Submodel, submodels, length) {
                Ok(part) => schemes.push(Estimate::new(name, &part, load)),
                Err(error) => {
                    unfit.push(format!("{name}: {error}"));
                    refusal.get_or_insert(error);
                }
            }
        }
        if let Some(error) = refusal.filter(|_| schemes.len() == 1) {
            return Err(error);
        }
        let databases = private.databases;
        schemes.insert(
            1,
            Estimate::whole_model(
                databases,
                private.collusion.min(databases - 1),
                submodels,
                length,
            ),
        );
        let notes = text::notes(&schemes);
        Ok(Self { format: FORMAT, databases, submodels, length, schemes, unfit, notes })
    }
}

impl Estimate {
    fn new(name: &'static str, part: &StoredPart, load: Load) -> Self {
        let (layout, promises) = (&part.layout, part.scheme.promises(&part.layout));
        let (everyone, read, write) =
            (layout.databases(), |extent| part.usual_read(extent), part.usual_write());
        let permuted = layout.segments_with(Positions::Permuted);
        let listed = permuted.map_or(0, |segments| segments.read_cap.unwrap_or(layout.periods));

        let mut first_access = AccessTraffic::new(layout, &read(Extent::Whole), 0, &write);
        first_access.bytes_down +=
            u128::from(permuted.map_or(0, |_| layout.offsets_bytes(layout.periods)));
        let held = layout.storage_symbols() + layout.reverser_symbols();

        Self {
            name,
            subpacket: layout.rules.subpacket,
            cost: PaperCosts {
                read: layout
                    .read_cost(&read(Extent::Sparse), listed as f64 / layout.periods as f64),
                write: layout.write_cost(&write),
            },
            access: AccessTraffic::new(layout, &read(Extent::Sparse), listed, &write),
            first_access,
            read_is_upper_bound: permuted.is_some(),
            storage_bytes: held * SYMBOL,
            coordinator: CoordinatorBytes {
                setup_bytes: held * SYMBOL * everyone.len() as u128,
                bytes_per_write: layout.shift_symbols() as u128
                    * write.databases.len() as u128
                    * SYMBOL,
            },
            colluding: promises.submodel_index(),
            absent: layout.rules.bearable_absences(),
            reveals: promises.reveals,
            memory_bytes: Some(memory::total(&needs(part, load))),
        }
    }

    /// Privacy without PRUW: fetch every submodel and write to every one, so that no query is
    /// needed. Packed sharing then fits all but `colluding` of the databases' symbols with values.
    fn whole_model(databases: usize, colluding: usize, submodels: usize, length: usize) -> Self {
        let subpacket = databases - colluding;
        let held = memory::product(&[submodels, length]).div_ceil(subpacket as u128);
        let (symbols, cost) =
            (held * databases as u128, submodels as f64 * databases as f64 / subpacket as f64);
        let bytes = symbols * SYMBOL;
        let access = AccessTraffic {
            query_symbols: 0,
            answer_symbols: symbols,
            update_symbols: symbols,
            bytes_up: bytes,
            bytes_down: bytes,
        };
        Self {
            name: WHOLE_MODEL,
            subpacket,
            cost: PaperCosts { read: cost, write: cost },
            access,
            first_access: access,
            read_is_upper_bound: false,
            storage_bytes: held * SYMBOL,
            coordinator: CoordinatorBytes { setup_bytes: bytes, bytes_per_write: 0 },
            colluding,
            absent: 0,
            reveals: Promises::TAKING_PART,
            memory_bytes: None,
        }
    }
}

impl AccessTraffic {
    fn new(layout: &Layout, read: &Agreement, listed: usize, write: &Agreement) -> Self {
        let everywhere =
            |agreement: &Agreement, each: u128| each * agreement.databases.len() as u128;
        // The write's pointer is the read's, and both agreements take databases from the first on.
        let pointers =
            [read, write].map(|agreement| everywhere(agreement, agreement.uses_pointer().into()));
        let query_symbols = pointers[0].max(pointers[1]) * pointer_symbols(layout)
            + everywhere(read, read.selector_symbols(layout))
            + everywhere(write, write.selector_symbols(layout));
        let written = layout.segments.map_or(0, |segments| segments.written());
        let answer_symbols = everywhere(read, read.value_symbols(layout, listed) as u128);
        let update_symbols = everywhere(write, write.value_symbols(layout, written) as u128);
        let shifts = layout.segments_with(Positions::OneTime).map_or(0, |segments| segments.count);
        Self {
            query_symbols,
            answer_symbols,
            update_symbols,
            bytes_up: (query_symbols + update_symbols) * SYMBOL
                + everywhere(write, layout.offsets_bytes(written).into()),
            bytes_down: answer_symbols * SYMBOL
                + u128::from(layout.list_bytes(listed) + layout.offsets_bytes(shifts)),
        }
    }

    fn bytes(&self) -> u128 {
        self.bytes_up + self.bytes_down
    }

    fn query_bytes(&self) -> u128 {
        self.query_symbols * SYMBOL
    }
}
