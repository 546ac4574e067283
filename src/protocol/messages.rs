//! Every message between roles, as plain data. Each role has one enum, in the order of a round.
//!
//! None that a database gets has a place for a submodel, a plain delta or a permutation.

use std::sync::Arc;

use super::algebra::sharing::Shares;
use super::database::commit::{Acknowledgement, Commits, Report, ReportCall, WriteCall, WriteName};
use super::database::dealing::Dealing;
use super::database::repair::Repair;
use super::database::store::Store;
use super::layout::agreement::Agreements;
use super::layout::bundle::Bundle;
use super::routes::positions::disguise::Permutation;
use super::user::query::{Query, ReadOrder};
use super::user::write::Update;
use crate::ids::{Access, DatabaseId, Role, UserId};
use crate::protocol::database::dealing::Exchange;
use crate::streams::Seed;

/// With its addressee.
pub(crate) enum Message {
    Coordinator(ToCoordinator),
    Database(DatabaseId, ToDatabase),
    User(UserId, ToUser),
}

/// From the scheduler. Only permuted positions need the coordinator once it has dealt the model.
pub(crate) enum ToCoordinator {
    /// These users have no permutations yet.
    Enrol(Vec<UserId>),
}

/// The scheduler sends those that name no other sender. A `Vec<Shares>` has an item for each part.
pub(crate) enum ToDatabase {
    /// From the coordinator, before the first round.
    Deal(Vec<Store>),
    /// Apply what is committed, and drop all other writes but those that are `waiting`.
    Settle {
        committed: Commits,
        waiting: Arc<[WriteName]>,
        round_is_over: bool,
    },

    /// To a helper, which sends every other its `Masks`.
    DealMasks(Repair),
    Masks(Repair, Vec<Shares>),
    /// To a helper, which sends the lost database its `Sums`.
    SendSums(Repair),
    Sums(Repair, Vec<Shares>),
    FinishRepair(Repair),

    /// From a user.
    Ask(Access, Bundle<Query>),
    /// No more queries will come, so answer these as one batch.
    AnswerQueries(Arc<[(Access, ReadOrder)]>),

    /// From a user, as are the shares of its proof's bits.
    StageWrite(WriteName, Bundle<Update>),
    StageProof(Access, Bundle<Shares>),
    /// Which writes of this attempt does it hold?
    Acknowledge(WriteCall),
    /// Report on these, now that they and any proofs have been acknowledged.
    Challenge(ReportCall),

    /// To a dealer, which sends every dealer what it is `Dealt`.
    BeginExchange(Dealing, Exchange),
    Dealt(Dealing, Exchange, Vec<Shares>),
    /// Have the shares of every dealer come?
    Confirm(Dealing, Exchange),
    /// To one that has an open model's sum, which tells those that lack it what was `Opened`.
    PassOn(Dealing, Vec<DatabaseId>),
    Opened(Dealing, Vec<Shares>),
}

/// The scheduler sends those that name no other sender.
pub(crate) enum ToUser {
    /// From the coordinator.
    Welcome(Arc<Bundle<Permutation>>),
    BeginRead {
        order: ReadOrder,
        attempt: u32,
    },
    /// From a database.
    Answer(ReadOrder, Bundle<Shares>),
    /// No more answers will come, so decode them and train.
    FinishRead,
    BeginWrite {
        agreements: Agreements,
        attempt: u32,
    },
    /// The seed of the signs, once its write has been acknowledged.
    Prove(Seed),
    Verdict(Fate),
}

/// What has become of a write.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Fate {
    /// With this weight, which is the parts' grain unless it was stale.
    Committed(u32),
    /// It stays staged, and its user hears again in a later round.
    Waits,
    Dropped,
}

/// What a role says back to the scheduler.
#[derive(Default)]
pub(crate) enum Reply {
    #[default]
    Done,
    /// A database has lost its shares since the roll call.
    Empty,
    /// With the users whose waiting writes it has lost.
    Settled {
        has_shares: bool,
        lacks: Vec<UserId>,
    },
    Whether(bool),
    Acknowledgements(Vec<Acknowledgement>),
    Reports(Vec<Report>),
    /// A repair or a read has succeeded, and these databases' symbols had to be corrected.
    Decoded(Vec<DatabaseId>),
    Misread(Misread),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Misread {
    /// An answer is missing.
    Incomplete,
    /// The answers disagree beyond repair.
    Wrong,
}

/// All that comes of one step of a role. Whoever runs the role carries it out.
#[derive(Default)]
pub(crate) struct Output {
    pub sends: Vec<Message>,
    pub reply: Reply,
}

impl Message {
    pub(crate) fn addressee(&self) -> Role {
        match *self {
            Self::Coordinator(_) => Role::Coordinator,
            Self::Database(database, _) => Role::Database(database),
            Self::User(user, _) => Role::User(user),
        }
    }
}

impl From<Reply> for Output {
    fn from(reply: Reply) -> Self {
        Self { sends: Vec::new(), reply }
    }
}

impl FromIterator<Message> for Output {
    fn from_iter<Sends: IntoIterator<Item = Message>>(sends: Sends) -> Self {
        Self { sends: sends.into_iter().collect(), reply: Reply::Done }
    }
}
