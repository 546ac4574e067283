//! All that a run can tell the crate's own reporters.

use super::events::Event;
use super::warning::Warning;
use crate::emulation::observer::truth::{StoredModel, WriteTruth};
use crate::emulation::run::checkpoint::current::Checkpoint;
use crate::field::Fq;
use crate::ids::{DatabaseId, PartId, Round, UserId};

/// An event, or something that only the crate's own reporters ask for.
pub(crate) enum Signal {
    Event(Event),
    /// The first time that it comes.
    Warning(Warning),
    /// One line on one message.
    Message(String),
    Record(Record),
    Secret(WriteTruth),
    /// It goes with the secrets, although it is none.
    Change(Change),
    /// The name of the headline score and its baseline, before any round that has one.
    Metric(String, Option<f64>),
    /// Each part's copies in stored order, once the last round is over. It goes with the secrets.
    Ledger(StoredModel),
    Checkpoint(Box<Checkpoint>),
    /// The run waits until the reporter has come to this, and so has dealt with all before it.
    Barrier,
}

/// What one round shows to a party that knows who took part, and reads the whole model.
pub(crate) struct Change {
    pub round: Round,
    /// Those whose write was committed.
    pub writers: Vec<UserId>,
    /// With any noise.
    pub values: StoredModel,
    /// That alone, which only the audit may look at.
    pub noise: Option<StoredModel>,
}

/// The signals to send beyond events.
#[derive(Clone, Debug, Default)]
pub(crate) struct Taps {
    pub messages: bool,
    /// Whose views to record. Any at all also turns on the secrets.
    pub databases: Vec<DatabaseId>,
}

/// Something that a database held, got or sent.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Record {
    pub database: DatabaseId,
    pub round: Round,
    pub kind: RecordKind,
    pub attempt: u32,
    pub user: Option<UserId>,
    /// The sender and the recipient, if both are databases.
    pub between: Option<(DatabaseId, DatabaseId)>,
    pub part: PartId,
    pub symbols: Vec<Fq>,
    pub positions: Vec<usize>,
}

/// In the order of a round.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum RecordKind {
    RepairMask,
    RepairSum,
    Pointer,
    ReadSelectors,
    Answer,
    WriteSelectors,
    Blocks,
    Update,
    Masks,
    Proof,
    /// The two exchanges of a dealing.
    Piece,
    Relay,
    /// That of an open model, passed on to one that has missed a relay.
    Sum,
    Storage,
    Reverser,
}
