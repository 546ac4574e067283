//! Degrees beyond the paper's: reads and writes each take the longest group that their own rule allows,
//! and X trades one against the other. It is the trade-off of Jia and Jafar (arXiv 2010.01059).

use super::scheme::Scheme;
use crate::error::Result;
use crate::protocol::algebra::rules::{Degrees, Misfit, Rules, Squaring};

/// What is asked for.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FreeGroups {
    /// X, unless it is to be chosen.
    pub storage: Option<usize>,
    pub query: usize,
    pub update: usize,
    /// K.
    pub coding: usize,
    pub reshare: bool,
}

/// What the degrees have to serve.
#[derive(Clone, Copy)]
pub(super) struct Demand<'a> {
    pub scheme: &'a dyn Scheme,
    /// k.
    pub weight: usize,
    pub redundancy: usize,
    pub squaring: Squaring,
}

impl FreeGroups {
    /// Without coding or resharing.
    pub(crate) fn against(collusion: usize) -> Self {
        Self { storage: None, query: collusion, update: collusion, coding: 1, reshare: false }
    }

    /// An open model is resharing with X = 0.
    pub(crate) fn is_open(self) -> bool {
        self.storage == Some(0)
    }

    /// Those that move the fewest symbols, among those that afford the most of the redundancy and bear
    /// an absence if any does.
    pub(super) fn rules(self, databases: usize, demand: Demand) -> Result<Rules, Misfit> {
        let least = self.least_storage(demand);
        if self.storage.is_some_and(|storage| storage < least) {
            return Err(Misfit::StorageTooLow { least });
        }
        Rules::on(databases, |databases| {
            let storages = match self.storage {
                Some(storage) => storage..=storage,
                None if self.reshare => least..=least,
                None => least..=databases,
            };
            let fitting = storages.flat_map(|storage| {
                let rules =
                    (1..).map(move |subpacket| self.with(databases, storage, subpacket, demand));
                rules.take_while(Rules::hold)
            });
            // A tie goes to the first, which has the lower degree.
            fitting.min_by_key(|rules| drawbacks(rules, demand))
        })
    }

    /// That which leaves room for a write of one value. Resharing needs none, but X + 1 databases open
    /// every relay, and so the round's sum.
    fn least_storage(self, Demand { scheme, weight, .. }: Demand) -> usize {
        if self.reshare {
            return if self.is_open() { 0 } else { self.query.max(self.update) };
        }
        let [_, reverser] = scheme.reversers(self.query, 1);
        self.update + weight * self.query + reverser
    }

    fn with(self, databases: usize, storage: usize, subpacket: usize, demand: Demand) -> Rules {
        let Self { query, update, coding, reshare, .. } = self;
        let [read_reverser, write_reverser] = demand.scheme.reversers(query, subpacket);
        let degrees = Degrees { storage, query, update };
        let rules = Rules {
            subpacket,
            coding,
            reshare,
            weight: demand.weight,
            squaring: demand.squaring,
            read_reverser,
            write_reverser,
            ..Rules::dense(databases, degrees)
        };
        Rules { free_read: Some(databases.saturating_sub(rules.answers_needed(0, 0))), ..rules }
    }
}

/// Of rules that hold. The cost is in billionths, so that equal costs tie.
fn drawbacks(rules: &Rules, Demand { scheme, redundancy, .. }: Demand) -> (usize, bool, u64) {
    let Rules { databases, subpacket, read_reverser, .. } = *rules;
    let (group, spare) = rules.read_among(databases, read_reverser, redundancy).unwrap_or((1, 0));
    let answers = (rules.answers_needed(group, read_reverser) + spare) as f64;
    let read = match read_reverser {
        0 => answers / group as f64,
        _ => answers * subpacket.div_ceil(group) as f64 / subpacket as f64,
    };
    let write = rules.writers_needed(subpacket).unwrap_or(databases) as f64 / subpacket as f64;
    let [read_fraction, write_fraction] = scheme.fractions();
    let cost = read_fraction * read + write_fraction * write;
    (redundancy - spare, rules.bearable_absences() == 0, (cost * 1e9).round() as u64)
}
