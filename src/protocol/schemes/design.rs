//! What a user of the emulator chooses of the protocol.

use std::sync::Arc;

use super::basic::Basic;
use super::free_groups::{Demand, FreeGroups};
use super::scheme::Scheme;
use super::stored_part::StoredPart;
use crate::error::Result;
use crate::part::Part;
use crate::protocol::algebra::rules::{Misfit, Rules, Squaring};
use crate::protocol::layout::geometry::{Layout, Screening};
use crate::protocol::open::narrow::Bits;

/// A scheme on a number of databases, before the model's size is known.
#[derive(Clone, Debug)]
pub(crate) struct Design {
    pub scheme: Arc<dyn Scheme>,
    pub databases: usize,
    /// T: how many databases may pool what they see.
    pub collusion: usize,
    /// Answers to fetch beyond those that decoding needs.
    pub redundancy: usize,
    pub screen: Screening,
    /// `None` for the paper's equal groups.
    pub free: Option<FreeGroups>,
    /// Of a value in a read, unless it has a whole symbol.
    pub read_bits: Option<Bits>,
}

impl Design {
    /// Against one database, with the paper's groups and no guard against faults.
    pub(crate) fn new(scheme: impl Scheme + 'static, databases: usize) -> Self {
        Self {
            scheme: Arc::new(scheme),
            databases,
            collusion: 1,
            redundancy: 0,
            screen: Screening::Off,
            free: None,
            read_bits: None,
        }
    }

    pub(crate) fn fit(
        &self,
        part: Part,
        submodels: usize,
        length: usize,
    ) -> Result<StoredPart, Misfit> {
        let fit = |scheme: &dyn Scheme| {
            let demand = self.demand(scheme, 1);
            let rules = match self.free {
                Some(free) => free.rules(self.databases, demand)?,
                None => {
                    scheme.rules(self.databases, self.collusion)?.with_squaring(demand.squaring)?
                }
            };
            Ok(StoredPart::new(
                scheme.variant(),
                scheme.route(self.lay_out(rules, part, submodels, length)),
            ))
        };
        let asked = fit(self.scheme.as_ref())?;
        let whole =
            self.scheme.yields_to_whole_writes().then(|| fit(&Basic::default()).ok()).flatten();
        Ok(whole.filter(|whole| whole.turn_symbols() <= asked.turn_symbols()).unwrap_or(asked))
    }

    /// To a submodel of a usual size, for what is worth knowing before the real one is.
    pub(crate) fn fit_any(&self) -> Result<StoredPart, Misfit> {
        self.fit(Part::Submodel, 1, 1 << 20)
    }

    /// Whether `part` is written whole, since what was asked for would save nothing.
    pub(crate) fn has_yielded(&self, part: &StoredPart) -> bool {
        part.route.table().is_none() && part.variant != self.scheme.variant()
    }

    /// The smaller of Tq and Tu.
    pub(crate) fn hides_updates_from(&self) -> usize {
        let of_scheme = || self.scheme.dense_rules(self.databases, self.collusion).ok();
        match self.free {
            Some(FreeGroups { query, update, .. }) => query.min(update),
            None => of_scheme()
                .map_or(self.collusion, |rules| rules.degrees.query.min(rules.degrees.update)),
        }
    }

    pub(crate) fn reshares(&self) -> bool {
        self.free.is_some_and(|free| free.reshare)
    }

    /// Whether databases keep users' secrets, and hold the model in the clear.
    pub(crate) fn is_open(&self) -> bool {
        self.free.is_some_and(FreeGroups::is_open)
    }

    pub(crate) fn proves_bound(&self) -> bool {
        self.screen == Screening::WithProof
    }

    /// Of a part whose values travel as those of `scheme` do, with pointers of this `weight`.
    pub(super) fn demand<'a>(&self, scheme: &'a dyn Scheme, weight: usize) -> Demand<'a> {
        let squaring = match (self.proves_bound(), scheme.selects()) {
            (false, _) => Squaring::None,
            (true, false) => Squaring::Plain,
            (true, true) => Squaring::Selected,
        };
        Demand { scheme, weight, redundancy: self.redundancy, squaring }
    }

    /// In the shortest periods.
    pub(super) fn lay_out(
        &self,
        rules: Rules,
        part: Part,
        submodels: usize,
        length: usize,
    ) -> Layout {
        Layout {
            part,
            rules,
            redundancy: self.redundancy,
            screen: self.screen,
            submodels,
            length,
            period: rules.least_period(),
            periods: length.div_ceil(rules.least_period()),
        }
    }
}
