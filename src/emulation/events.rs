//! What a run tells the thread that started it.

use crossbeam_channel::Sender;
use ndarray::Array2;
use serde::{Deserialize, Serialize};

use super::checkpoint::Checkpoint;
use crate::field::Fq;
use crate::ids::{DatabaseId, Round, SubmodelId, UserId};

/// Something that happened during a run.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// A round has ended.
    Round(RoundReport),
    /// The run goes on, but not quite as it was asked to.
    Warning(String),
    /// The last round is over, and these are the parameters that the shares rebuild: a row for each
    /// submodel, in the order of the summary.
    Trained(Array2<f32>),
}

/// One round. Databases count from 1.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RoundReport {
    /// From 1.
    pub round: u32,
    /// Users that were invited.
    pub sampled: u64,
    /// Reads that were decoded.
    pub reads: u64,
    /// Users that began to send an update.
    pub writes_attempted: u64,
    /// Updates that took effect.
    pub writes_committed: u64,
    /// The users' mean loss while they trained, if any did.
    pub loss: Option<f64>,
    /// The loss on the test examples, if this round was scored.
    pub test_loss: Option<f64>,
    /// Accuracy or RMSE on the test examples, if this round was scored.
    pub quality: Option<f64>,
    /// What users sent in this round.
    pub bytes_up: u64,
    /// What users were sent in this round.
    pub bytes_down: u64,
    /// Virtual time until the last user that met the deadline had read.
    pub read_seconds: f64,
    /// Virtual time from then until the commit.
    pub write_seconds: f64,
    /// Users that vanished.
    pub vanished: u64,
    /// Users that missed the deadline.
    pub stragglers: u64,
    /// Databases that were left out of some or all of the round.
    pub absent: Vec<usize>,
    /// Databases that were caught lying.
    pub suspects: Vec<usize>,
    /// Databases whose shares were rebuilt.
    pub repaired: Vec<usize>,
    /// Whether too few databases were present to go on.
    pub skipped: bool,
}

/// An event, or something that only the crate's own reporters ask for.
pub(crate) enum Signal {
    Event(Event),
    /// One line on one message.
    Message(String),
    Record(Record),
    Secret(WriteTruth),
    /// The observer's model in parameter order, once the last round is over.
    Model(Vec<Vec<Fq>>),
    /// The run waits until the sender is dropped, so that checkpoints cannot pile up.
    Checkpoint(Box<Checkpoint>, Sender<()>),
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
    Shift(UserId),
    WriteSelectors,
    Update,
    Storage,
    Reverser,
}

impl RecordKind {
    /// The user that a message is about, although that user is at neither end.
    pub(crate) fn beneficiary(self) -> Option<UserId> {
        if let Self::Shift(user) = self { Some(user) } else { None }
    }
}

/// The truth about one write, to score attacks by.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct WriteTruth {
    pub round: Round,
    pub user: UserId,
    pub submodel: SubmodelId,
    pub committed: bool,
    /// In stored order.
    pub delta: Vec<Fq>,
    /// For random sparsification, the selected offsets of each class.
    pub selection: Vec<Vec<usize>>,
}
