//! What an access costs: the paper's measure, and bytes on a wire.

use super::agreement::{Agreement, Route};
use super::layout::Layout;
use super::stretch::Stretch;
use crate::field::Q;

/// A 31-bit symbol travels in four bytes.
pub(crate) const SYMBOL_BYTES: u64 = 4;

impl Layout {
    pub(crate) fn segment_size(&self) -> usize {
        self.segments.map_or(1, |segments| segments.size)
    }

    /// A position in the paper's measure: log_q of the segment size.
    pub(crate) fn symbols_per_position(&self) -> f64 {
        (self.segment_size() as f64).log(Q.into())
    }

    /// Positions with the same number in every segment, so that each needs only its offset.
    pub(crate) fn offsets_bytes(&self, positions: usize) -> u64 {
        (positions as u64 * bits_for(self.segment_size())).div_ceil(8)
    }

    /// Any set of positions: a list or a bitmap, whichever is shorter.
    pub(crate) fn list_bytes(&self, positions: usize) -> u64 {
        (positions as u64 * bits_for(self.periods)).min(self.periods as u64).div_ceil(8)
    }

    /// The paper's C_R. `listed` is r', for a read by position.
    pub(crate) fn read_cost(&self, read: &Agreement, listed: f64) -> f64 {
        match read.route {
            // One party sends the list, however many answer.
            Route::Positions => listed * self.cost_by_position(read, 1),
            Route::Stretches(_) => self.cost_of_stretches(read),
        }
    }

    /// The paper's C_W.
    pub(crate) fn write_cost(&self, write: &Agreement) -> f64 {
        match write.route {
            Route::Positions => {
                self.fraction_written(write) * self.cost_by_position(write, write.databases.len())
            }
            Route::Stretches(_) => self.cost_of_stretches(write),
        }
    }

    /// How much of a submodel a write touches. Whole subpackets keep that from being just what was
    /// asked for.
    pub(crate) fn fraction_written(&self, write: &Agreement) -> f64 {
        let skipped = |long: &Stretch| long.groups * (long.width - self.rules.subpacket);
        match self.segments {
            Some(segments) => segments.quota as f64 / segments.size as f64,
            None => 1.0 - write.thinned().next().map_or(0, skipped) as f64 / self.length as f64,
        }
    }

    fn cost_by_position(&self, agreement: &Agreement, copies_of_position: usize) -> f64 {
        let symbols = (agreement.databases.len() * agreement.value_symbols(self, 1)) as f64;
        (symbols + copies_of_position as f64 * self.symbols_per_position()) / self.period as f64
    }

    fn cost_of_stretches(&self, agreement: &Agreement) -> f64 {
        let symbols_per_value = match agreement.thinned().next() {
            Some(long) => {
                let hidden = long.groups * agreement.thinned().count();
                let dense = self.length - long.groups * long.width;
                (hidden as f64 + dense as f64 / agreement.group as f64) / self.length as f64
            }
            None => 1.0 / agreement.group as f64,
        };
        agreement.databases.len() as f64 * symbols_per_value
    }
}

fn bits_for(choices: usize) -> u64 {
    choices.next_power_of_two().ilog2().into()
}
