//! Every message between roles, in the order of a run.
//!
//! None that a database handles has a place for a submodel, a plain delta, a permutation or a shift.

use std::sync::Arc;

use super::envelope::{Code, Mailbox, Payload, Sight, Trip};
use super::traffic::{Content, Item};
use crate::emulation::results::feed::RecordKind;
use crate::error::Result;
use crate::field::Fq;
use crate::ids::{Access, DatabaseId, PartId, UserId, by_part};
use crate::protocol::{
    Acknowledgement, Agreements, Bundle, Commits, Dealing, Permutation, Query, ReadOrder, Repair,
    Report, ReportCall, Shares, Shifts, Store, Update, WriteCall, WriteName, items,
};
use crate::streams::Seed;

/// Declares a message that carries no symbols and no positions.
macro_rules! control {
    ($message:ty, $name:literal, $code:literal, $reply:ty) => {
        impl Payload for $message {
            type Reply = $reply;
            const NAME: &'static str = $name;
            const CODE: Code = Code($code);
        }
    };
}

// Set-up

/// Coordinator to database: its store of each part.
pub(crate) struct Deal(pub Vec<Store>);

impl Payload for Deal {
    type Reply = ();
    const NAME: &'static str = "shares";
    const CODE: Code = Code(b"shares");

    fn items(&self) -> impl Iterator<Item = Item> {
        let Self(stores) = self;
        count(by_part(stores.iter()), Content::Dealt, |store| {
            store.model.len() + store.reverser.len()
        })
    }

    fn sights(&self) -> Vec<Sight<'_>> {
        let Self(stores) = self;
        let models = see(by_part(stores.iter()), RecordKind::Storage, |store| &store.model);
        models
            .chain(see(by_part(stores.iter()), RecordKind::Reverser, |store| &store.reverser))
            .collect()
    }
}

/// Scheduler to coordinator: these users have no permutations yet.
pub(crate) struct Enrol(pub Vec<Mailbox<Welcome>>);
control!(Enrol, "enrol", b"enrol", ());

/// Coordinator to user.
pub(crate) struct Welcome(pub Arc<Bundle<Permutation>>);

impl Payload for Welcome {
    type Reply = ();
    const NAME: &'static str = "permutation";
    const CODE: Code = Code(b"permutation");

    fn items(&self) -> impl Iterator<Item = Item> {
        let Self(all) = self;
        count(items(all), Content::Permutation, |each| each.subpackets().len())
    }
}

// Dealing among databases

/// Scheduler to dealer. The reply is what sending its shares took.
pub(crate) struct BeginDealing {
    pub dealing: Dealing,
    pub recipients: Vec<Mailbox<DealtShares>>,
}
control!(BeginDealing, "begin dealing", b"deal noise", Trip);

/// Dealer to dealer.
pub(crate) struct DealtShares {
    pub dealing: Dealing,
    /// For each part.
    pub shares: Vec<Shares>,
}

impl Payload for DealtShares {
    type Reply = ();
    const NAME: &'static str = "dealt shares";
    const CODE: Code = Code(b"noise shares");

    fn items(&self) -> impl Iterator<Item = Item> {
        count(by_part(&self.shares), Content::Piece, |each| each.len())
    }

    fn sights(&self) -> Vec<Sight<'_>> {
        see(by_part(&self.shares), RecordKind::Piece, |each| each).collect()
    }
}

/// Scheduler to dealer: have the shares of every dealer come?
pub(crate) struct ConfirmDealing(pub Dealing);
control!(ConfirmDealing, "confirm dealing", b"confirm noise", bool);

// Reading

/// Scheduler to user: send your queries. An error is the trainer's.
pub(crate) struct BeginRead(pub ReadOrder);

impl Payload for BeginRead {
    type Reply = Result<()>;
    const NAME: &'static str = "begin read";
    const CODE: Code = Code(b"begin read");

    fn items(&self) -> impl Iterator<Item = Item> {
        let Self(order) = self;
        count(by_part(order.scopes.iter()), Content::ReadPositions, |each| each.positions().len())
    }
}

/// User to database.
pub(crate) struct Ask {
    pub queries: Bundle<Query>,
    pub reply_to: Mailbox<Answer>,
}

impl Payload for Ask {
    type Reply = ();
    const NAME: &'static str = "query";
    const CODE: Code = Code(b"query");

    fn items(&self) -> impl Iterator<Item = Item> {
        count(items(&self.queries), Content::ReadQuery, Query::symbols)
    }

    fn sights(&self) -> Vec<Sight<'_>> {
        see_queries(items(&self.queries).collect(), RecordKind::ReadSelectors)
    }
}

/// Scheduler to database: no more queries will come, so answer them as one batch.
pub(crate) struct AnswerQueries(pub Arc<[(Access, ReadOrder)]>);
control!(AnswerQueries, "answer queries", b"answer queries", ());

/// Database to user.
pub(crate) struct Answer {
    pub symbols: Bundle<Shares>,
    pub order: ReadOrder,
}

impl Payload for Answer {
    type Reply = ();
    const NAME: &'static str = "answer";
    const CODE: Code = Code(b"answer");

    fn items(&self) -> impl Iterator<Item = Item> {
        let Self { symbols, order } = self;
        count(items(symbols), Content::Answer(order.extent), |each| each.len())
    }

    fn sights(&self) -> Vec<Sight<'_>> {
        let Self { symbols, order } = self;
        let kind = RecordKind::Answer;
        items(symbols)
            .map(|(part, symbols)| Sight {
                part,
                kind,
                symbols,
                positions: order.scopes[part].positions(),
            })
            .collect()
    }
}

/// Scheduler to user: no more answers will come, so decode them and train. An error is the trainer's.
pub(crate) struct FinishRead;
control!(FinishRead, "finish read", b"finish read", Result<ReadResult>);

/// If the read was decoded, the databases whose answers had to be corrected.
pub(crate) type ReadResult = Result<Vec<DatabaseId>, Misread>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Misread {
    /// An answer is missing.
    Incomplete,
    /// The answers disagree beyond repair.
    Wrong,
}

// Writing

/// Scheduler to coordinator: these users are about to write with one-time positions. The reply is what
/// sending their shares took.
pub(crate) struct DealShifts {
    pub users: Vec<(UserId, Mailbox<OwnShifts>)>,
    pub agreements: Agreements,
}
control!(DealShifts, "deal shifts", b"deal shifts", Trip);

/// Coordinator to user.
pub(crate) struct OwnShifts(pub Bundle<Shifts>);

impl Payload for OwnShifts {
    type Reply = ();
    const NAME: &'static str = "shifts";
    const CODE: Code = Code(b"shifts");

    fn items(&self) -> impl Iterator<Item = Item> {
        let Self(all) = self;
        count(items(all), Content::Shifts, |each| each.amounts.len())
    }
}

/// Coordinator to database.
pub(crate) struct ShiftShares {
    pub user: UserId,
    pub shares: Bundle<Shares>,
}

impl Payload for ShiftShares {
    type Reply = ();
    const NAME: &'static str = "shift shares";
    const CODE: Code = Code(b"shift shares");

    fn items(&self) -> impl Iterator<Item = Item> {
        count(items(&self.shares), Content::Dealt, |each| each.len())
    }

    fn sights(&self) -> Vec<Sight<'_>> {
        see(items(&self.shares), RecordKind::Shift(self.user), |each| each).collect()
    }
}

/// Scheduler to user: send your update.
pub(crate) struct BeginWrite(pub Agreements);
control!(BeginWrite, "begin write", b"begin write", ());

/// User to database.
pub(crate) struct StageWrite {
    pub name: WriteName,
    pub updates: Bundle<Update>,
}

impl Payload for StageWrite {
    type Reply = ();
    const NAME: &'static str = "update";
    const CODE: Code = Code(b"update");

    fn items(&self) -> impl Iterator<Item = Item> {
        let Self { updates, .. } = self;
        count(items(updates), Content::WriteQuery, |each| each.query.symbols())
            .chain(count(items(updates), Content::Update, |each| each.symbols.len()))
            .chain(count(items(updates), Content::Screen, |each| each.masks.len()))
            .chain(count(items(updates), Content::WritePositions, |each| {
                each.query.scope.positions().len()
            }))
    }

    fn sights(&self) -> Vec<Sight<'_>> {
        let Self { updates, .. } = self;
        let queries = items(updates).map(|(part, update)| (part, &update.query)).collect();
        let mut sights = see_queries(queries, RecordKind::WriteSelectors);
        sights.extend(see(items(updates), RecordKind::Masks, |update| &update.masks));
        for (part, Update { symbols, query, .. }) in items(updates) {
            let positions = query.scope.positions();
            sights.push(Sight { part, kind: RecordKind::Update, symbols, positions });
        }
        sights
    }
}

/// Scheduler to database: which writes of this attempt do you hold?
pub(crate) struct Acknowledge(pub WriteCall);
control!(Acknowledge, "acknowledge", b"acknowledge", Vec<Acknowledgement>);

/// Scheduler to user, once its write has been acknowledged: the seed of the signs.
pub(crate) struct Prove(pub Seed);
control!(Prove, "prove", b"prove", ());

/// User to database: its shares of the bits, for each part.
pub(crate) struct StageProof(pub Bundle<Shares>);

impl Payload for StageProof {
    type Reply = ();
    const NAME: &'static str = "proof";
    const CODE: Code = Code(b"proof");

    fn items(&self) -> impl Iterator<Item = Item> {
        count(items(&self.0), Content::Proof, |each| each.len())
    }

    fn sights(&self) -> Vec<Sight<'_>> {
        see(items(&self.0), RecordKind::Proof, |each| each).collect()
    }
}

/// Scheduler to database, once the writes and any proofs have been acknowledged.
pub(crate) struct Challenge(pub ReportCall);

impl Payload for Challenge {
    type Reply = Vec<Report>;
    const NAME: &'static str = "challenge";
    // It is the exchange that ends an attempt, as an acknowledgement is without screening.
    const CODE: Code = Acknowledge::CODE;

    fn reply_items(reply: &Self::Reply) -> impl Iterator<Item = Item> {
        let reports = reply.iter().flat_map(|each| items(&each.symbols));
        count(reports, Content::Screen, |report| report.len())
    }
}

/// Scheduler to database: apply these staged writes and drop all others. It is also the roll call,
/// and the reply says whether the database holds shares.
pub(crate) struct Settle {
    pub committed: Commits,
    pub round_is_over: bool,
}
control!(Settle, "settle", b"settle", bool);

/// Scheduler to user.
pub(crate) struct Decision {
    pub committed: bool,
}
control!(Decision, "verdict", b"verdict", ());

// Repair

/// Scheduler to helper. The reply is what sending the masks took.
pub(crate) struct DealMasks {
    pub repair: Repair,
    pub helpers: Vec<Mailbox<Masks>>,
}
control!(DealMasks, "deal masks", b"deal masks", Trip);

/// Helper to helper: one for each part.
pub(crate) struct Masks(pub Vec<Shares>);

impl Payload for Masks {
    type Reply = ();
    const NAME: &'static str = "repair mask";
    const CODE: Code = Code(b"repair mask");

    fn items(&self) -> impl Iterator<Item = Item> {
        let Self(all) = self;
        count(by_part(all.iter()), Content::Repair, |each| each.len())
    }

    fn sights(&self) -> Vec<Sight<'_>> {
        let Self(all) = self;
        see(by_part(all.iter()), RecordKind::RepairMask, |each| each).collect()
    }
}

/// Scheduler to helper. The reply is what sending the sums took.
pub(crate) struct SendSums {
    pub repair: Repair,
    pub lost: Mailbox<Sums>,
}
control!(SendSums, "send sum", b"send sum", Trip);

/// Helper to the database under repair: one for each part.
pub(crate) struct Sums(pub Vec<Shares>);

impl Payload for Sums {
    type Reply = ();
    const NAME: &'static str = "repair sum";
    const CODE: Code = Code(b"repair sum");

    fn items(&self) -> impl Iterator<Item = Item> {
        let Self(all) = self;
        count(by_part(all.iter()), Content::Repair, |each| each.len())
    }

    fn sights(&self) -> Vec<Sight<'_>> {
        let Self(all) = self;
        see(by_part(all.iter()), RecordKind::RepairSum, |each| each).collect()
    }
}

/// Scheduler to the database under repair. If that succeeds, the reply names any lying helpers.
pub(crate) struct FinishRepair(pub Repair);
control!(FinishRepair, "finish repair", b"finish repair", Option<Vec<DatabaseId>>);

fn count<'a, T: 'a>(
    each_part: impl Iterator<Item = (PartId, &'a T)>,
    content: Content,
    amount: impl Fn(&T) -> usize,
) -> impl Iterator<Item = Item> {
    each_part.map(move |(part, each)| Item { part, content, amount: amount(each) })
}

/// Of those parts that have any such symbols.
fn see<'a, T: 'a>(
    each_part: impl Iterator<Item = (PartId, &'a T)>,
    kind: RecordKind,
    symbols: fn(&'a T) -> &'a [Fq],
) -> impl Iterator<Item = Sight<'a>> {
    let sights = each_part.map(move |(part, each)| Sight {
        part,
        kind,
        symbols: symbols(each),
        positions: &[],
    });
    sights.filter(|sight| !sight.symbols.is_empty())
}

fn see_queries(queries: Vec<(PartId, &Query)>, selectors: RecordKind) -> Vec<Sight<'_>> {
    let pointers = see(queries.iter().copied(), RecordKind::Pointer, |query| {
        query.pointer.as_deref().unwrap_or_default()
    });
    pointers
        .chain(see(queries.iter().copied(), selectors, |query| query.scope.selectors()))
        .collect()
}
