//! What symbols and positions take on a wire, and in the paper's measure.

use crate::field::Q;

/// A 31-bit symbol travels in four bytes.
pub(crate) const SYMBOL_BYTES: u64 = 4;

/// How many positions a part's messages hold. By default there are none.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Listing {
    /// The positions that there are.
    pub positions: usize,
    /// Those among which each is hidden. In the clear, a write may have any of them.
    pub hidden_among: Option<usize>,
    /// In one write, at each database.
    pub written: usize,
    /// The most in one read.
    pub most_read: usize,
    /// Sent to a user once, as the permutation.
    pub permutation: usize,
}

impl Listing {
    /// A position in the paper's measure.
    pub(crate) fn symbols_per_position(&self) -> f64 {
        (self.hidden_among.unwrap_or(self.positions.max(1)) as f64).log(Q.into())
    }

    /// Hidden positions are spread evenly, so that each needs only its offset.
    pub(crate) fn offsets_bytes(&self, count: usize) -> u64 {
        match self.hidden_among {
            Some(segment) => (count as u64 * bits_for(segment)).div_ceil(8),
            None => self.list_bytes(count),
        }
    }

    /// Any set of positions: a list or a bitmap, whichever is shorter.
    pub(crate) fn list_bytes(&self, count: usize) -> u64 {
        (count as u64 * bits_for(self.positions)).min(self.positions as u64).div_ceil(8)
    }
}

fn bits_for(choices: usize) -> u64 {
    choices.next_power_of_two().ilog2().into()
}

/// The symbols, over all databases, with which packed sharing carries so many `values`. It is the
/// private way to move a whole model, which takes no query.
pub(crate) fn packed_symbols(values: u128, databases: usize, colluding: usize) -> u128 {
    values.div_ceil((databases - colluding) as u128) * databases as u128
}
