//! What a user of the emulator chooses of the protocol.

use std::sync::Arc;

use super::free_groups::{Demand, FreeGroups};
use super::scheme::Scheme;
use super::stored_part::StoredPart;
use crate::error::Result;
use crate::part::Part;
use crate::protocol::algebra::rules::{Misfit, Rules};
use crate::protocol::layout::geometry::{Layout, Screening};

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
        }
    }

    pub(crate) fn fit(
        &self,
        part: Part,
        submodels: usize,
        length: usize,
    ) -> Result<StoredPart, Misfit> {
        let scheme = self.scheme.as_ref();
        let rules = match self.free {
            Some(free) => free
                .rules(self.databases, Demand { scheme, weight: 1, redundancy: self.redundancy })?,
            None => scheme.rules(self.databases, self.collusion)?,
        };
        let route = self.scheme.route(self.lay_out(rules, part, submodels, length));
        Ok(StoredPart::new(self.scheme.variant(), route))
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
