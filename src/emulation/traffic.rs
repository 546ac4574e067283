//! Counting what is sent.

use serde::{Deserialize, Serialize};

use crate::ids::Role;
use crate::protocol::{Extent, Layout, SYMBOL_BYTES};

/// One kind of content in a message, and how much of it. Headers are not counted.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Content {
    Query(usize),
    Answer(usize, Extent),
    Update(usize),
    Dealt(usize),
    Repair(usize),
    ReadPositions(usize),
    WritePositions(usize),
    Permutation(usize),
    Shifts(usize),
}

/// Totals since the start of the run. A message counts each time that it is sent, arrived or not.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Traffic {
    pub query_symbols: u64,
    pub answer_symbols: u64,
    /// The part of the answers that went to users without a copy, who read everything.
    pub whole_answer_symbols: u64,
    pub update_symbols: u64,
    pub dealt_symbols: u64,
    pub repair_symbols: u64,
    pub read_positions: u64,
    pub write_positions: u64,
    pub permutation_positions: u64,
    pub shift_positions: u64,
    pub position_bytes: u64,
    pub bytes_up: u64,
    pub bytes_down: u64,
    pub coordinator_bytes: u64,
    pub messages: u64,
    pub lost_messages: u64,
}

impl Content {
    pub(crate) fn bytes(self, layout: &Layout) -> u64 {
        match self {
            Self::Query(symbols)
            | Self::Answer(symbols, _)
            | Self::Update(symbols)
            | Self::Dealt(symbols)
            | Self::Repair(symbols) => symbols as u64 * SYMBOL_BYTES,
            Self::ReadPositions(count) => layout.list_bytes(count),
            Self::WritePositions(count) | Self::Permutation(count) | Self::Shifts(count) => {
                layout.offsets_bytes(count)
            }
        }
    }
}

impl Traffic {
    pub(crate) fn count(
        &mut self,
        contents: Content,
        layout: &Layout,
        from: Role,
        to: Role,
        times: u64,
    ) {
        let bytes = contents.bytes(layout) * times;
        let (counter, amount, is_position) = match contents {
            Content::Query(symbols) => (&mut self.query_symbols, symbols, false),
            Content::Answer(symbols, _) => (&mut self.answer_symbols, symbols, false),
            Content::Update(symbols) => (&mut self.update_symbols, symbols, false),
            Content::Dealt(symbols) => (&mut self.dealt_symbols, symbols, false),
            Content::Repair(symbols) => (&mut self.repair_symbols, symbols, false),
            Content::ReadPositions(count) => (&mut self.read_positions, count, true),
            Content::WritePositions(count) => (&mut self.write_positions, count, true),
            Content::Permutation(count) => (&mut self.permutation_positions, count, true),
            Content::Shifts(count) => (&mut self.shift_positions, count, true),
        };
        *counter += amount as u64 * times;
        if let Content::Answer(symbols, Extent::Whole) = contents {
            self.whole_answer_symbols += symbols as u64 * times;
        }
        for (total, applies) in [
            (&mut self.position_bytes, is_position),
            (&mut self.bytes_up, matches!(from, Role::User(_))),
            (&mut self.bytes_down, matches!(to, Role::User(_))),
            (&mut self.coordinator_bytes, from == Role::Coordinator),
        ] {
            *total += if applies { bytes } else { 0 };
        }
    }
}
