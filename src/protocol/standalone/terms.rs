//! What all parties agree on, and the steps that concern the whole model.

use std::fmt;

use super::wire::{Frame, Kind, decode_all};
use crate::error::{Error, Result};
use crate::field::Fq;
use crate::ids::DatabaseId;
use crate::part::Part;
use crate::protocol::algebra::fixed_point;
use crate::protocol::algebra::rules::Misfit;
use crate::protocol::algebra::sharing::Shares;
use crate::protocol::database::store::{Store, rebuild};
use crate::protocol::layout::agreement::{Agreement, Extent};
use crate::protocol::layout::geometry::Layout;
use crate::protocol::layout::order::StoredOrder;
use crate::protocol::schemes::basic::Basic;
use crate::protocol::schemes::design::Design;
use crate::protocol::schemes::free_groups::FreeGroups;
use crate::protocol::schemes::parts::Parts;
use crate::streams::Fresh;
use crate::system::memory::{self, Need};

const MOST_DATABASES: usize = 256;

/// The public sizes of the basic scheme. Databases and submodels count from 0.
///
/// Values are fixed point: multiples of 2^-16 within ±16,383. A sum of updates that leaves that range
/// wraps round, which no database can notice.
#[derive(Clone)]
pub struct Terms {
    /// It has the one part.
    pub(super) parts: Parts,
    pub(super) read: Agreement,
    pub(super) write: Agreement,
}

impl Terms {
    /// So many `databases`, from 4 to 256, for so many `submodels` of this `length`. No single database
    /// learns anything, and each stores as much as the model.
    pub fn new(databases: usize, submodels: usize, length: usize) -> Result<Self, Error> {
        Self::fit([databases, 1, 1], submodels, length)
    }

    /// The same against so many databases that pool what they see. T of them take 3T + 1 in all.
    pub fn collusion(self, collusion: usize) -> Result<Self, Error> {
        let Layout { rules, submodels, length, .. } = *self.layout();
        Self::fit([rules.databases, collusion, rules.coding], submodels, length)
    }

    /// The same where each database stores 1/`coding` of the model. K takes 3T + K databases.
    pub fn coding(self, coding: usize) -> Result<Self, Error> {
        let Layout { rules, submodels, length, .. } = *self.layout();
        Self::fit([rules.databases, rules.degrees.query, coding], submodels, length)
    }

    /// Each database's shares of `model`, which has a row for each submodel. Whoever deals knows the
    /// model, and must collude with no database.
    pub fn deal(&self, model: &[impl AsRef<[f64]>]) -> Result<Vec<Vec<u8>>, Error> {
        self.deal_from(model, Fresh::from_system()?)
    }

    /// The same, where `generator` fills its argument with bytes that nobody can guess.
    pub fn deal_with(
        &self,
        model: &[impl AsRef<[f64]>],
        generator: impl FnOnce(&mut [u8]),
    ) -> Result<Vec<Vec<u8>>, Error> {
        self.deal_from(model, Fresh::from_generator(generator))
    }

    /// The model, from the shares of all databases or of enough of them, in any order.
    pub fn rebuild(&self, shares: &[impl AsRef<[u8]>]) -> Result<Vec<Vec<f64>>, Error> {
        let layout = self.layout();
        let frames = decode_all(shares, Kind::Shares, layout, |_| self.stored_symbols())?;
        let needed = layout.rules.stored_degree() + 1;
        if frames.len() < needed {
            let problem =
                format!("it takes those of {needed} databases, and these are of {}", frames.len());
            return Err(Kind::Shares.refusal(problem));
        }
        let stores: Vec<Store> = frames.into_iter().map(store).collect();
        let model = rebuild(layout, &stores.iter().collect::<Vec<_>>()).map_err(|_| {
            Kind::Shares.refusal("they disagree, so a database or a write was wrong")
        })?;
        Ok(model.iter().map(|row| self.decode(row)).collect())
    }

    pub(super) fn layout(&self) -> &Layout {
        &self.parts.main().layout
    }

    pub(super) fn stored_symbols(&self) -> usize {
        self.layout().storage_symbols() as usize
    }

    /// Those of a pointer, and of an answer or an update. A database that does not serve gets none.
    pub(super) fn symbols(&self, agreement: &Agreement, database: DatabaseId) -> [usize; 2] {
        if !agreement.databases.contains(&database) {
            return [0, 0];
        }
        [
            self.parts.main().profile.pointer_symbols as usize,
            self.parts.main().route.value_symbols(agreement, 0),
        ]
    }

    /// One submodel's `values` as they are stored. `name` is for errors.
    pub(super) fn encode(&self, values: &[f64], name: &str) -> Result<Vec<Fq>> {
        let length = self.layout().length;
        if values.len() != length {
            let problem = format!("it has {} values where a submodel has {length}", values.len());
            return Err(Error::setting(name, problem));
        }
        let symbol = |(index, &value): (usize, &f64)| {
            let problem =
                || format!("{value:?} at index {index} is not within ±{}", fixed_point::LIMIT);
            fixed_point::encode_double(value).ok_or_else(|| Error::setting(name, problem()))
        };
        let symbols = values.iter().enumerate().map(symbol).collect::<Result<_>>()?;
        Ok(StoredOrder::same(self.layout()).store(symbols))
    }

    pub(super) fn decode(&self, stored: &[Fq]) -> Vec<f64> {
        stored[..self.layout().length].iter().copied().map(fixed_point::decode_double).collect()
    }

    fn deal_from(&self, model: &[impl AsRef<[f64]>], entropy: Fresh) -> Result<Vec<Vec<u8>>> {
        let layout = self.layout();
        if model.len() != layout.submodels {
            let problem = format!(
                "it has {} submodels where the terms have {}",
                model.len(),
                layout.submodels
            );
            return Err(Error::setting("model", problem));
        }
        check_memory(layout, layout.storage_symbols())?;
        let rows =
            (0..).zip(model).map(|(n, row)| self.encode(row.as_ref(), &format!("model[{n}]")));
        let state = entropy.word();
        let stores =
            Store::deal(self.parts.main(), &rows.collect::<Result<Vec<_>>>()?, None, &entropy);
        let frame = |Store { database, model, .. }| {
            Frame { kind: Kind::Shares, database, tag: 0, state, symbols: model.0 }.encode(layout)
        };
        Ok(stores.into_iter().map(frame).collect())
    }

    pub(crate) fn fit(
        [databases, collusion, coding]: [usize; 3],
        submodels: usize,
        length: usize,
    ) -> Result<Self> {
        for (name, value, most) in [
            ("databases", databases, MOST_DATABASES),
            ("collusion", collusion, MOST_DATABASES / 3),
            ("coding", coding, MOST_DATABASES),
            ("submodels", submodels, u32::MAX as usize),
            ("length", length, u32::MAX as usize),
        ] {
            if !(1..=most).contains(&value) {
                return Err(Error::setting(
                    name,
                    format!("{value} is not allowed. Use 1 to {most}"),
                ));
            }
        }
        let free = (coding > 1).then_some(FreeGroups { coding, ..FreeGroups::against(collusion) });
        let design = Design { collusion, free, ..Design::new(Basic::default(), databases) };
        let part = design.fit(Part::Submodel, submodels, length).map_err(|misfit| {
            let Misfit::TooFewDatabases { needed } = misfit else { unreachable!("no degree was asked for") };
            let problem = format!(
                "{databases} are too few for a collusion of {collusion} and a coding of {coding}. Use {needed} or more"
            );
            Error::setting("databases", problem)
        })?;
        check_memory(&part.layout, part.profile.pointer_symbols)?;
        Ok(Self {
            read: part.usual_read(Extent::Whole),
            write: part.usual_write(),
            parts: Parts::new(design, vec![part]),
        })
    }
}

pub(super) fn store(frame: Frame) -> Store {
    Store { database: frame.database, model: Shares(frame.symbols), reverser: Shares::default() }
}

/// For so many `symbols` for each database, as numbers and as bytes.
fn check_memory(layout: &Layout, symbols: u128) -> Result<()> {
    let bytes = 8 * symbols * layout.rules.databases as u128;
    memory::check(&[Need {
        bytes,
        what: "the shares",
        key: "submodels",
        remedy: "Use fewer or shorter ones",
    }])
}

impl fmt::Debug for Terms {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let Layout { rules, submodels, length, .. } = self.layout();
        write!(
            formatter,
            "Terms(databases={}, submodels={submodels}, length={length}, collusion={}, coding={})",
            rules.databases, rules.degrees.query, rules.coding
        )
    }
}
