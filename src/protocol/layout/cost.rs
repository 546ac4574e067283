//! What an access costs: the paper's measure, and bytes on a wire.

use super::agreement::{Agreement, Route};
use super::geometry::Layout;
use crate::field::Q;
use crate::protocol::routes::stretches::stretch::Stretch;
use crate::protocol::user::query::pointer_symbols;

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

    /// The paper's C_R. `listed` is r', for a read by position.
    pub(crate) fn read_cost(&self, read: &Agreement, listed: f64) -> f64 {
        match read.route {
            // One party sends the list, however many answer.
            Route::Positions => listed * self.cost_by_position(read, 1),
            Route::Stretches(_) => self.cost_of_stretches(read),
            Route::Rows(_) => self.cost_of_rows(read),
        }
    }

    /// The paper's C_W.
    pub(crate) fn write_cost(&self, write: &Agreement) -> f64 {
        match write.route {
            Route::Positions => {
                self.fraction_written(write) * self.cost_by_position(write, write.databases.len())
            }
            Route::Stretches(_) => self.cost_of_stretches(write),
            Route::Rows(_) => self.cost_of_rows(write),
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

    /// The symbols of queries, answers and updates over all databases, if the read has `listed` positions.
    pub(crate) fn access_symbols(
        &self,
        read: &Agreement,
        write: &Agreement,
        listed: usize,
    ) -> [u128; 3] {
        let everywhere =
            |agreement: &Agreement, each: u128| each * agreement.databases.len() as u128;
        // The write's pointer is the read's, and both agreements take databases from the first on.
        let pointers =
            [read, write].map(|agreement| everywhere(agreement, agreement.uses_pointer().into()));
        let written = self.positions_written();
        [
            pointers[0].max(pointers[1]) * pointer_symbols(self)
                + everywhere(read, read.selector_symbols(self))
                + everywhere(write, write.selector_symbols(self)),
            everywhere(read, read.value_symbols(self, listed) as u128),
            everywhere(write, write.value_symbols(self, written) as u128),
        ]
    }

    fn cost_of_rows(&self, agreement: &Agreement) -> f64 {
        (agreement.databases.len() * agreement.groups(self).count()) as f64 / self.period as f64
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

/// The symbols, over all databases, with which packed sharing carries so many `values`. It is the
/// private way to move a whole model, which takes no query.
pub(crate) fn packed_symbols(values: u128, databases: usize, colluding: usize) -> u128 {
    values.div_ceil((databases - colluding) as u128) * databases as u128
}

/// How many positions a part's messages hold. By default there are none.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Listing {
    /// The positions that there are.
    pub positions: usize,
    /// Those among which each is hidden.
    pub hidden_among: Option<usize>,
    /// In one write, at each database.
    pub written: usize,
    /// The most in one read.
    pub most_read: usize,
    /// Sent to a user once, as the permutation.
    pub permutation: usize,
    /// Sent to a user for each write, as its shifts.
    pub shifts: usize,
}

impl Listing {
    /// A position in the paper's measure.
    pub(crate) fn symbols_per_position(&self) -> f64 {
        (self.hidden_among.unwrap_or(1) as f64).log(Q.into())
    }

    /// Positions that are spread evenly, so that each needs only its offset.
    pub(crate) fn offsets_bytes(&self, count: usize) -> u64 {
        (count as u64 * bits_for(self.hidden_among.unwrap_or(1))).div_ceil(8)
    }

    /// Any set of positions: a list or a bitmap, whichever is shorter.
    pub(crate) fn list_bytes(&self, count: usize) -> u64 {
        (count as u64 * bits_for(self.positions)).min(self.positions as u64).div_ceil(8)
    }
}
