//! Every message between roles, in the order of a run.
//!
//! None that a database handles has a place for a submodel, a plain delta, a permutation or a shift.

use std::sync::Arc;

use super::actors::{Database, User};
use super::events::RecordKind;
use super::network::{Payload, Peer};
use super::traffic::Content;
use crate::field::Fq;
use crate::ids::{Access, DatabaseId, UserId};
use crate::protocol::{
    Agreement, Extent, Permutation, Query, Repair, Shares, Shifts, Store, Update,
};

type Sights<'a> = Vec<(RecordKind, &'a [Fq], &'a [usize])>;

/// Declares a message that carries no symbols and no positions to a user.
macro_rules! control {
    ($message:ty, $name:literal, $reply:ty) => {
        impl Payload for $message {
            type Reply = $reply;
            const NAME: &'static str = $name;
        }
    };
}

// Set-up

/// Coordinator to database.
pub(crate) struct Deal(pub Store);

impl Payload for Deal {
    type Reply = ();
    const NAME: &'static str = "shares";

    fn contents(&self) -> Vec<Content> {
        vec![Content::Dealt(self.0.model.len() + self.0.reverser.len())]
    }

    fn sights(&self) -> Sights<'_> {
        let mut sights: Sights = vec![
            (RecordKind::Storage, &self.0.model, &[]),
            (RecordKind::Reverser, &self.0.reverser, &[]),
        ];
        sights.retain(|sight| !sight.1.is_empty());
        sights
    }
}

/// Scheduler to coordinator: these users have no permutation yet.
pub(crate) struct Enrol(pub Vec<Peer<User>>);
control!(Enrol, "enrol", ());

/// Coordinator to user.
pub(crate) struct Welcome(pub Arc<Permutation>);

impl Payload for Welcome {
    type Reply = ();
    const NAME: &'static str = "permutation";

    fn contents(&self) -> Vec<Content> {
        vec![Content::Permutation(self.0.subpackets().len())]
    }
}

// Reading

/// The public terms of one user's read.
#[derive(Clone)]
pub(crate) struct ReadOrder {
    pub agreement: Arc<Agreement>,
    pub extent: Extent,
    /// Permuted positions, if the read goes by position.
    pub positions: Arc<[usize]>,
}

/// Scheduler to user: send your queries.
pub(crate) struct BeginRead(pub ReadOrder);

impl Payload for BeginRead {
    type Reply = ();
    const NAME: &'static str = "begin read";

    fn contents(&self) -> Vec<Content> {
        vec![Content::ReadPositions(self.0.positions.len())]
    }
}

/// User to database.
pub(crate) struct Ask {
    pub query: Query,
    pub reply_to: Peer<User>,
}

impl Payload for Ask {
    type Reply = ();
    const NAME: &'static str = "query";

    fn contents(&self) -> Vec<Content> {
        vec![Content::Query(self.query.len())]
    }

    fn sights(&self) -> Sights<'_> {
        query_sights(&self.query, RecordKind::ReadSelectors)
    }
}

/// Scheduler to database: no more queries will come, so answer them as one batch.
pub(crate) struct AnswerQueries(pub Arc<[(UserId, ReadOrder)]>);
control!(AnswerQueries, "answer queries", ());

/// Database to user.
pub(crate) struct Answer {
    pub symbols: Shares,
    pub order: ReadOrder,
}

impl Payload for Answer {
    type Reply = ();
    const NAME: &'static str = "answer";

    fn contents(&self) -> Vec<Content> {
        vec![Content::Answer(self.symbols.len(), self.order.extent)]
    }

    fn sights(&self) -> Sights<'_> {
        vec![(RecordKind::Answer, &self.symbols, &self.order.positions)]
    }
}

/// Scheduler to user: no more answers will come, so decode them and train.
pub(crate) struct FinishRead;
control!(FinishRead, "finish read", Status<ReadResult>);

pub(crate) enum ReadResult {
    Decoded {
        culprits: Vec<DatabaseId>,
    },
    /// An answer is missing.
    Incomplete,
    /// The answers disagree beyond repair.
    Wrong,
}

/// A user's word to the scheduler, and the virtual time into its round at which it comes.
pub(crate) struct Status<T> {
    /// `None` stands for the silence of a user that has vanished.
    pub result: Option<T>,
    pub seconds: f64,
}

// Writing

/// Scheduler to coordinator: these users are about to write with one-time positions.
pub(crate) struct DealShifts {
    pub users: Vec<(UserId, Peer<User>)>,
    pub agreement: Arc<Agreement>,
}
control!(DealShifts, "deal shifts", ());

/// Coordinator to user.
pub(crate) struct OwnShifts(pub Shifts);

impl Payload for OwnShifts {
    type Reply = ();
    const NAME: &'static str = "shifts";

    fn contents(&self) -> Vec<Content> {
        vec![Content::Shifts(self.0.amounts.len())]
    }
}

/// Coordinator to database.
pub(crate) struct ShiftShares {
    pub user: UserId,
    pub shares: Shares,
}

impl Payload for ShiftShares {
    type Reply = ();
    const NAME: &'static str = "shift shares";

    fn contents(&self) -> Vec<Content> {
        vec![Content::Dealt(self.shares.len())]
    }

    fn sights(&self) -> Sights<'_> {
        vec![(RecordKind::Shift(self.user), &self.shares, &[])]
    }
}

/// Scheduler to user: send your update.
pub(crate) struct BeginWrite(pub Arc<Agreement>);
control!(BeginWrite, "begin write", Status<()>);

/// All that databases must agree on for their parts of a write to add up.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct WriteName {
    pub access: Access,
    /// The read attempt whose pointer the write uses.
    pub pointer: u32,
    /// Holds the group size and, by omission, the excused databases.
    pub agreement: Arc<Agreement>,
}

/// User to database.
pub(crate) struct StageWrite {
    pub name: WriteName,
    pub update: Update,
}

impl Payload for StageWrite {
    type Reply = ();
    const NAME: &'static str = "update";

    fn contents(&self) -> Vec<Content> {
        let Update { query, symbols, positions } = &self.update;
        vec![
            Content::Query(query.len()),
            Content::Update(symbols.len()),
            Content::WritePositions(positions.len()),
        ]
    }

    fn sights(&self) -> Sights<'_> {
        let mut sights = query_sights(&self.update.query, RecordKind::WriteSelectors);
        sights.push((RecordKind::Update, &self.update.symbols, &self.update.positions));
        sights
    }
}

/// Scheduler to database: which writes of this attempt could you apply?
pub(crate) struct Acknowledge;
control!(Acknowledge, "acknowledge", Vec<Acknowledgement>);

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Acknowledgement {
    pub name: WriteName,
    pub positions: Vec<usize>,
}

/// Scheduler to database: apply these staged writes and drop all others. Repeating it is harmless,
/// so it is also the roll call. The reply says whether the database holds shares.
pub(crate) struct Settle {
    pub committed: Vec<WriteName>,
    /// Until a round is over, reads go on seeing the model that it began with.
    pub round_is_over: bool,
}
control!(Settle, "settle", bool);

/// Scheduler to user.
pub(crate) struct Decision {
    pub committed: bool,
}
control!(Decision, "verdict", ());

// Repair

/// Scheduler to helper. The reply is the seconds that the masks took.
pub(crate) struct DealMasks {
    pub repair: Repair,
    pub helpers: Vec<Peer<Database>>,
}
control!(DealMasks, "deal masks", f64);

/// Helper to helper.
pub(crate) struct Mask(pub Shares);

/// Scheduler to helper. The reply is the seconds that the sum took.
pub(crate) struct SendSum {
    pub repair: Repair,
    pub lost: Peer<Database>,
}
control!(SendSum, "send sum", f64);

/// Helper to the database under repair.
pub(crate) struct Sum(pub Shares);

/// Scheduler to the database under repair. If that succeeds, the reply names any lying helpers.
pub(crate) struct FinishRepair(pub Repair);
control!(FinishRepair, "finish repair", Option<Vec<DatabaseId>>);

macro_rules! repair_symbols {
    ($message:ty, $name:literal, $kind:expr) => {
        impl Payload for $message {
            type Reply = ();
            const NAME: &'static str = $name;

            fn contents(&self) -> Vec<Content> {
                vec![Content::Repair(self.0.len())]
            }

            fn sights(&self) -> Sights<'_> {
                vec![($kind, &self.0, &[])]
            }
        }
    };
}
repair_symbols!(Mask, "repair mask", RecordKind::RepairMask);
repair_symbols!(Sum, "repair sum", RecordKind::RepairSum);

fn query_sights(query: &Query, selectors: RecordKind) -> Sights<'_> {
    let pointer = query.pointer.as_deref().unwrap_or_default();
    let mut sights: Sights =
        vec![(RecordKind::Pointer, pointer, &[]), (selectors, &query.selectors, &[])];
    sights.retain(|sight| !sight.1.is_empty());
    sights
}
