//! What an access costs: the paper's measure, and bytes on a wire.

use super::agreement::{Agreement, Route};
use super::layout::{Layout, Sparsity, Thinning};
use crate::field::Q;

/// A 31-bit symbol travels in four bytes.
pub(crate) const SYMBOL_BYTES: u64 = 4;

impl Layout {
    fn segment_size(&self) -> usize {
        self.segments().map_or(1, |segments| segments.size)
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
    pub(crate) fn read_cost(&self, agreement: &Agreement, listed: f64) -> f64 {
        match (&agreement.route, self.sparsity) {
            // One party sends the list, however many answer.
            (Route::Positions, _) => listed * self.cost_by_position(agreement, 1),
            (_, Sparsity::Random { read, .. }) => self.cost_of_stretches(agreement, Some(read)),
            _ => self.cost_of_stretches(agreement, None),
        }
    }

    /// The paper's C_W.
    pub(crate) fn write_cost(&self, agreement: &Agreement) -> f64 {
        match self.sparsity {
            Sparsity::Dense => self.cost_of_stretches(agreement, None),
            Sparsity::Random { write, .. } => self.cost_of_stretches(agreement, Some(write)),
            Sparsity::TopR(segments) => {
                segments.write_fraction()
                    * self.cost_by_position(agreement, agreement.databases.len())
            }
        }
    }

    fn cost_by_position(&self, agreement: &Agreement, copies_of_position: usize) -> f64 {
        let symbols = (agreement.databases.len() * agreement.value_symbols(self, 1)) as f64;
        (symbols + copies_of_position as f64 * self.symbols_per_position()) / self.period as f64
    }

    fn cost_of_stretches(&self, agreement: &Agreement, thinning: Option<Thinning>) -> f64 {
        let thinned = agreement.stretches().iter().any(|stretch| stretch.picks.is_some());
        let symbols_per_value = match thinning.filter(|_| thinned) {
            Some(thinning) => {
                let (hidden, dense) = (
                    thinning.groups * agreement.groups(self).count(),
                    self.length - thinning.end(),
                );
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
