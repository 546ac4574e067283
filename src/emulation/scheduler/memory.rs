//! What the scheduler remembers from round to round, and what it reports of each.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::waiting::Waiting;
use crate::emulation::results::counts::Counts;
use crate::emulation::results::summary::SimulatedIn;
use crate::emulation::results::warning::Warning;
use crate::ids::DatabaseId;
use crate::protocol::{Commits, Dealing, Downlink, Exchange, Parts, StoredPart};

/// The most users whose messages are alive at once, unless one team has more. A larger cohort goes in several waves, which
/// all read the same version of the model.
pub(crate) const WAVE: usize = 64;

/// How many databases deal at once, so that the N^2 messages of a large model are never alive together.
pub(crate) fn dealers_at_once(parts: &Parts) -> usize {
    const MOST_SYMBOLS: u128 = 1 << 21;
    let databases = parts.design.databases as u128;
    let dealing = Dealing::among(parts.databases());
    let of_one_dealer =
        parts.iter().map(|part| dealing.symbols(&part.layout, Exchange::Packs)).sum::<u128>()
            * databases;
    (MOST_SYMBOLS / of_one_dealer).clamp(1, databases) as usize
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct SchedulerMemory {
    pub counts: Counts,
    /// For each part.
    pub downlinks: Vec<Downlink>,
    /// Wiped, caught lying or behind a resharing, and left out until repaired.
    pub awaiting_repair: BTreeSet<DatabaseId>,
    #[serde(default)]
    pub waiting: Waiting,
    /// The last that was committed.
    #[serde(default)]
    pub dealing: Option<Dealing>,
}

impl SchedulerMemory {
    pub(crate) fn new(parts: &[StoredPart]) -> Self {
        let downlink = |part: &StoredPart| Downlink::new(part.profile.listing.permutation);
        Self {
            counts: Counts::default(),
            downlinks: parts.iter().map(downlink).collect(),
            awaiting_repair: BTreeSet::new(),
            waiting: Waiting::default(),
            dealing: None,
        }
    }
}

#[derive(Debug, Default)]
pub(crate) struct RoundOutcome {
    /// The users that were invited to read.
    pub sampled: usize,
    /// The teams that it closed, each with whether it was whole.
    pub closed: Vec<(usize, bool)>,
    pub counts: Counts,
    pub absent: BTreeSet<DatabaseId>,
    pub suspects: BTreeSet<DatabaseId>,
    pub repaired: BTreeSet<DatabaseId>,
    /// How many are known to be wiped, lying or behind, and are not repaired yet.
    pub unfit: usize,
    /// Whether users were turned away for want of databases.
    pub skipped: bool,
    /// The attempt whose dealing was committed, if any was.
    pub dealt: Option<u32>,
    pub read_seconds: f64,
    pub write_seconds: f64,
    /// What of those was not waiting.
    pub busy: SimulatedIn,
    pub warnings: Vec<Warning>,
    /// For each database, the committed writes that it may not have applied yet.
    pub backlog: Vec<Commits>,
}
