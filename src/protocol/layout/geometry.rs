//! The public geometry of one part of a model: how databases lay it out, and at which points.

use std::ops::Range;

use super::agreement::Phase;
use crate::field::Fq;
use crate::ids::DatabaseId;
use crate::part::Part;
use crate::protocol::algebra::polynomial::{alpha, alphas, vanishing};
use crate::protocol::algebra::rules::Rules;
use crate::streams::{Purpose, StreamKey};

/// Whether databases test each write for malformed shares.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Screening {
    Off,
    Full,
    /// Users also prove that their updates are short.
    WithProof,
}

/// It takes no memory to speak of, however large the model.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Layout {
    pub part: Part,
    pub rules: Rules,
    pub redundancy: usize,
    /// As it was asked for.
    pub screen: Screening,
    /// M.
    pub submodels: usize,
    /// L, without padding.
    pub length: usize,
    /// Stored places cycle through this many points.
    pub period: usize,
    /// Periods in a padded submodel; P, where the period is the subpacket.
    pub periods: usize,
}

impl Layout {
    /// A bound on L and M that keeps all arithmetic on layouts far from overflow.
    pub(crate) const LONGEST: usize = usize::MAX >> 16;

    /// The key of this part's own stream for `purpose`.
    pub(crate) fn key(&self, purpose: Purpose) -> StreamKey {
        purpose.key().part(self.part)
    }

    pub(crate) fn padded_length(&self) -> usize {
        self.period * self.periods
    }

    pub(crate) fn databases(&self) -> Vec<DatabaseId> {
        (0..self.rules.databases).map(DatabaseId).collect()
    }

    /// The spare answers that no read may go without: one for each database that may collude, as far
    /// as they are asked for and all databases have room for them.
    pub(crate) fn least_spare(&self) -> usize {
        let rules = self.rules;
        let room = rules.databases - rules.answers_needed(1, rules.read_reverser);
        self.redundancy.min(rules.degrees.query).min(room)
    }

    pub(crate) fn bearable_absences(&self) -> usize {
        self.rules.bearable_absences_with(self.least_spare())
    }

    /// The points of the databases that are not among `serving`.
    pub(crate) fn alphas_outside(&self, serving: &[DatabaseId]) -> Vec<Fq> {
        self.databases()
            .into_iter()
            .filter(|database| !serving.contains(database))
            .map(alpha)
            .collect()
    }

    /// For each point f, 1 / (f - a).
    pub(crate) fn poles(&self, database: DatabaseId) -> Vec<Fq> {
        (0..self.period).map(|place| (self.point(place) - alpha(database)).inverse()).collect()
    }

    /// For each point, the weight of `database`'s value in that of a polynomial which those `serving` hold.
    pub(crate) fn lagrange_weights(&self, serving: &[DatabaseId], database: DatabaseId) -> Vec<Fq> {
        let mut others = alphas(serving);
        others.retain(|&other| other != alpha(database));
        let scale = vanishing(&others, alpha(database)).inverse();
        (0..self.period).map(|place| vanishing(&others, self.point(place)) * scale).collect()
    }

    /// Whether queries have masks. Without them a pointer is just the submodel's index.
    pub(crate) fn hides_index(&self) -> bool {
        self.rules.degrees.query > 0
    }

    /// Whether updates and storage have masks.
    pub(crate) fn hides_values(&self) -> bool {
        self.rules.degrees.update > 0
    }

    /// Whether writes have masks, and databases report on them. In the clear there is nothing to sketch.
    pub(crate) fn is_screened(&self) -> bool {
        self.screen != Screening::Off && self.hides_values()
    }

    /// Whether users send proofs. In the clear, the server sees for itself how long an update is.
    pub(crate) fn is_proved(&self) -> bool {
        self.screen == Screening::WithProof && self.hides_values()
    }

    /// The public point f of a stored place. It differs from every database's point.
    pub(crate) fn point(&self, place: usize) -> Fq {
        Fq::new((self.rules.databases + 1 + place % self.period) as u64)
    }

    pub(crate) fn points(&self, places: impl IntoIterator<Item = usize>) -> Vec<Fq> {
        places.into_iter().map(|place| self.point(place)).collect()
    }

    /// The points of a period, in the runs that share a stored polynomial.
    pub(crate) fn polynomials(&self) -> impl Iterator<Item = Range<usize>> + use<> {
        let coding = self.rules.coding;
        (0..self.period).step_by(coding).map(move |first| first..first + coding)
    }

    /// The places of all submodels that have any one point.
    pub(crate) fn at_one_point(&self) -> usize {
        self.submodels * self.periods
    }

    /// The places of all submodels.
    pub(crate) fn places(&self) -> u128 {
        self.submodels as u128 * self.padded_length() as u128
    }

    /// One database's shares of the model.
    pub(crate) fn storage_symbols(&self) -> u128 {
        self.places() / self.rules.coding as u128
    }

    /// Of one product of a pointer with all that a database holds, which in a piece is not coded.
    pub(crate) fn multiply_adds(&self, phase: Phase) -> u128 {
        match phase {
            _ if !self.hides_index() => self.length as u128,
            Phase::Write if self.rules.reshare => self.places(),
            _ => self.storage_symbols(),
        }
    }

    /// The same degrees on three submodels of six periods, for the audit's exact checks.
    pub(crate) fn miniature(&self) -> Self {
        let period = self.rules.least_period();
        Self { submodels: 3, length: 6 * period, period, periods: 6, ..*self }
    }

    /// For a run's log.
    pub(crate) fn outline(&self, variant: &str) -> String {
        format!(
            "{variant} on {} databases{}, {}",
            self.rules.databases,
            self.keeping(),
            self.grouping()
        )
    }

    /// How databases keep the model, where that is not the paper's way.
    pub(crate) fn keeping(&self) -> String {
        match (self.rules.reshare, self.rules.coding) {
            (false, 1) => String::new(),
            (true, 1) => " that reshare".to_owned(),
            (false, coding) => format!(" that each store 1/{coding}"),
            (true, coding) => format!(" that reshare and each store 1/{coding}"),
        }
    }

    pub(crate) fn grouping(&self) -> String {
        let write = self.rules.subpacket;
        match self.rules.free_read {
            Some(read) => format!("groups of {read} to read and {write} to write"),
            None => format!("subpackets of {write}"),
        }
    }
}
