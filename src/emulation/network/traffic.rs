//! Counting what is sent.

use serde::{Deserialize, Serialize};

use crate::emulation::results::summary::{Bytes, PositionCounts, Symbols};
use crate::ids::{PartId, Role};
use crate::protocol::{Extent, Listing, SYMBOL_BYTES};

/// What a message can hold. Headers are not counted.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Content {
    ReadQuery,
    WriteQuery,
    Blocks,
    Answer(Extent),
    Update,
    Screen,
    Proof,
    Dealt,
    Repair,
    Piece,
    ReadPositions,
    WritePositions,
    Permutation,
}

/// Totals since the start of the run. A message counts each time that it is sent, arrived or not.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Traffic {
    pub parts: Vec<PartTraffic>,
    pub lost_messages: u64,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct PartTraffic {
    pub symbols: Symbols,
    pub positions: PositionCounts,
    pub bytes: Bytes,
    /// Those of the answers' symbols that went to users without a copy, who read everything.
    pub whole_answers: u64,
    /// Those of the users' bytes, up or down, that reads took.
    pub read_bytes: u64,
    /// Those of the queries' symbols that point at blocks.
    #[serde(default)]
    pub block_pointers: u64,
}

impl Content {
    fn is_for_reading(self) -> bool {
        matches!(self, Self::ReadQuery | Self::Answer(_) | Self::ReadPositions | Self::Permutation)
    }
}

impl Traffic {
    pub(crate) fn new(parts: usize) -> Self {
        Self { parts: vec![PartTraffic::default(); parts], lost_messages: 0 }
    }

    pub(crate) fn bytes(&self) -> Bytes {
        self.parts.iter().map(|part| &part.bytes).sum()
    }

    /// Counts an `amount` of symbols or positions that is sent so many `times`, and returns the bytes of one.
    pub(crate) fn count(
        &mut self,
        (part, content, amount): (PartId, Content, usize),
        listing: &Listing,
        [from, to]: [Role; 2],
        times: u64,
    ) -> u64 {
        let PartTraffic { symbols, positions, bytes, whole_answers, read_bytes, block_pointers } =
            &mut self.parts[part];
        let offsets = || Some(listing.offsets_bytes(amount));
        let (counter, position_bytes) = match content {
            Content::ReadQuery | Content::WriteQuery | Content::Blocks => {
                (&mut symbols.query, None)
            }
            Content::Answer(_) => (&mut symbols.answer, None),
            Content::Update => (&mut symbols.update, None),
            Content::Screen => (&mut symbols.screen, None),
            Content::Proof => (&mut symbols.proof, None),
            Content::Piece => (&mut symbols.reshare, None),
            Content::Dealt => (&mut symbols.dealt, None),
            Content::Repair => (&mut symbols.repair, None),
            Content::ReadPositions => (&mut positions.read, Some(listing.list_bytes(amount))),
            Content::WritePositions => (&mut positions.write, offsets()),
            Content::Permutation => (&mut positions.permutation, offsets()),
        };
        let amount = amount as u64;
        let size = position_bytes.unwrap_or(amount * SYMBOL_BYTES);
        let add =
            |total: &mut u64, more: u64, applies: bool| *total += more * times * u64::from(applies);
        add(counter, amount, true);
        add(whole_answers, amount, content == Content::Answer(Extent::Whole));
        add(read_bytes, size, content.is_for_reading());
        add(block_pointers, amount, content == Content::Blocks);
        add(&mut bytes.repair, size, content == Content::Repair);
        add(&mut bytes.reshare, size, content == Content::Piece);
        add(&mut bytes.positions, size, position_bytes.is_some());
        add(&mut bytes.up, size, from.user().is_some());
        add(&mut bytes.down, size, to.user().is_some());
        add(&mut bytes.coordinator, size, from == Role::Coordinator);
        size
    }
}
