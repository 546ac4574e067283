//! What the scheduler counts.

use serde::{Deserialize, Serialize};

use super::summary::{FaultCounts, Reads, Writes};

/// Totals since the start of the run. The summary's own records hold what it reports.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Counts {
    pub reads: Reads,
    pub writes: Writes,
    pub faults: FaultCounts,
    /// Of all committed writes together.
    pub ages: u64,
    /// Permuted positions in the sparse reads.
    pub positions_read: u64,
    /// The paper's formula for the agreement of each access, summed over the accesses.
    pub whole_read_formula: f64,
    pub sparse_read_formula: f64,
    pub write_formula: f64,
}

impl Counts {
    pub(crate) fn sparse_reads(&self) -> u64 {
        self.reads.completed - self.reads.whole
    }
}
