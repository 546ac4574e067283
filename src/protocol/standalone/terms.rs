//! What all parties agree on: the sizes, and how values are stored.

use std::fmt;

use crate::error::{Error, Result};
use crate::field::Fq;
use crate::part::Part;
use crate::protocol::algebra::fixed_point;
use crate::protocol::algebra::rules::Misfit;
use crate::protocol::database::dealing::Dealing;
use crate::protocol::layout::agreement::{Agreement, Extent};
use crate::protocol::layout::geometry::Layout;
use crate::protocol::layout::order::StoredOrder;
use crate::protocol::schemes::basic::Basic;
use crate::protocol::schemes::design::Design;
use crate::protocol::schemes::free_groups::FreeGroups;
use crate::protocol::schemes::parts::Parts;
use crate::system::memory::{self, Need};

const MOST_DATABASES: usize = 256;

/// Under resharing, values keep to half of the field's range. Writes that pass that together then land in the other
/// half, where a reader notices them. A checksum would show how a sum divides among its writers.
const RESHARED_LIMIT: f64 = 8191.0;

/// The public sizes of the basic scheme. Databases and submodels count from 0.
///
/// Values are fixed point: multiples of 2^-16 within ±8,191, or ±16,383 without resharing. A write that would leave
/// that range is refused. Under resharing, so is the read of a value that several writes together have taken up to
/// 16,384 beyond it.
#[derive(Clone)]
pub struct Terms {
    /// It has the one part.
    pub(super) parts: Parts,
    pub(super) read: Agreement,
    pub(super) write: Agreement,
}

impl Terms {
    /// So many `databases`, from 3 to 256, for so many `submodels` of this `length`. They reshare, no single one
    /// learns anything, and each stores as much as the model. From 4 on, a read has a spare answer.
    pub fn new(databases: usize, submodels: usize, length: usize) -> Result<Self, Error> {
        Self::fit([databases, 1, 1], true, submodels, length)
    }

    /// The same against so many databases that pool what they see. T of them take 2T + 1 in all, and T more for
    /// the spare answers.
    pub fn collusion(self, collusion: usize) -> Result<Self, Error> {
        let Layout { rules, submodels, .. } = *self.layout();
        Self::fit(
            [rules.databases, collusion, rules.coding],
            rules.reshare,
            submodels,
            self.layout().length,
        )
    }

    /// The same where each database stores 1/`coding` of the model. K takes K - 1 databases more.
    pub fn coding(self, coding: usize) -> Result<Self, Error> {
        let Layout { rules, submodels, .. } = *self.layout();
        Self::fit(
            [rules.databases, rules.degrees.query, coding],
            rules.reshare,
            submodels,
            self.layout().length,
        )
    }

    /// With `false`, the paper's scheme on at least 3T + K databases, which take each write by
    /// [`Database::apply`](super::database::Database::apply). It holds only against databases that do not read
    /// the model.
    pub fn reshare(self, reshare: bool) -> Result<Self, Error> {
        let Layout { rules, submodels, .. } = *self.layout();
        Self::fit(
            [rules.databases, rules.degrees.query, rules.coding],
            reshare,
            submodels,
            self.layout().length,
        )
    }

    pub(super) fn layout(&self) -> &Layout {
        &self.parts.main().layout
    }

    pub(super) fn reshares(&self) -> bool {
        self.layout().rules.reshare
    }

    /// All databases take part in each.
    pub(super) fn dealing(&self) -> Dealing {
        Dealing::among(self.parts.databases())
    }

    pub(super) fn pointer_symbols(&self) -> usize {
        self.parts.main().profile.pointer_symbols as usize
    }

    /// What takes a submodel from how it is `stored` to that plus `values`. `name` is for errors.
    pub(super) fn encode(&self, values: &[f64], stored: &[Fq], name: &str) -> Result<Vec<Fq>> {
        let length = self.layout().length;
        if values.len() != length {
            let problem = format!("it has {} values where a submodel has {length}", values.len());
            return Err(Error::setting(name, problem));
        }
        let limit = self.limit();
        let symbol = |(index, &value): (usize, &f64)| {
            let old = fixed_point::decode_double(stored[index]);
            let problem = match fixed_point::encode_double(value) {
                Some(symbol) if (old + fixed_point::decode_double(symbol)).abs() <= limit => {
                    return Ok(symbol);
                }
                Some(_) if old != 0.0 => format!(
                    "{value:?} at index {index} would take the value {old:?} beyond ±{limit}"
                ),
                _ => format!("{value:?} at index {index} is not within ±{limit}"),
            };
            Err(Error::setting(name, problem))
        };
        let symbols = values.iter().enumerate().map(symbol).collect::<Result<_>>()?;
        Ok(StoredOrder::same(self.layout()).store(symbols))
    }

    pub(super) fn decode(&self, stored: &[Fq], name: &str) -> Result<Vec<f64>> {
        let values = Vec::from_iter(
            stored[..self.layout().length].iter().copied().map(fixed_point::decode_double),
        );
        match values.iter().position(|value| self.reshares() && value.abs() > RESHARED_LIMIT) {
            Some(index) => Err(Error::setting(
                name,
                format!(
                    "at index {index} a sum of updates has passed ±{RESHARED_LIMIT}, and may have wrapped round"
                ),
            )),
            None => Ok(values),
        }
    }

    fn limit(&self) -> f64 {
        if self.reshares() { RESHARED_LIMIT } else { fixed_point::LIMIT.into() }
    }

    pub(crate) fn fit(
        [databases, collusion, coding]: [usize; 3],
        reshare: bool,
        submodels: usize,
        length: usize,
    ) -> Result<Self> {
        for (name, value, most) in [
            ("databases", databases, MOST_DATABASES),
            ("collusion", collusion, MOST_DATABASES / 2),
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
        let free = (reshare || coding > 1).then_some(FreeGroups {
            coding,
            reshare,
            ..FreeGroups::against(collusion)
        });
        let redundancy = if reshare { collusion } else { 0 };
        let design =
            Design { collusion, redundancy, free, ..Design::new(Basic::default(), databases) };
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

/// For so many `symbols` for each database, as numbers and as bytes.
pub(super) fn check_memory(layout: &Layout, symbols: u128) -> Result<()> {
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
        let (Layout { rules, submodels, .. }, length) = (self.layout(), self.layout().length);
        write!(
            formatter,
            "Terms(databases={}, submodels={submodels}, length={length}, collusion={}, coding={}, reshare={})",
            rules.databases, rules.degrees.query, rules.coding, rules.reshare
        )
    }
}
