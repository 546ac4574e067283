//! What the network needs to know of each message: its name, what is counted of it, and what a database at
//! either end sees.

use super::traffic::Content;
use crate::emulation::results::feed::RecordKind;
use crate::field::Fq;
use crate::ids::{PartId, by_part};
use crate::protocol::{
    Exchange, Message, Query, Reply, Scope, Shares, ToCoordinator, ToDatabase, ToUser, items,
};

pub(super) struct Contents<'a> {
    pub name: &'static str,
    /// Tells apart like messages of one step, where their wave does not.
    pub topic: Option<usize>,
    pub counted: Vec<(PartId, Content, usize)>,
    pub seen: Vec<Sight<'a>>,
}

pub(super) struct Sight<'a> {
    pub part: PartId,
    pub kind: RecordKind,
    pub symbols: &'a [Fq],
    pub positions: &'a [usize],
}

impl<'a> Contents<'a> {
    pub(super) fn of(message: &'a Message) -> Self {
        match message {
            Message::Coordinator(ToCoordinator::Enrol(_)) => Self::named("enrol"),
            Message::Database(_, message) => Self::to_database(message),
            Message::User(_, message) => Self::to_user(message),
        }
    }

    /// Of the `reply` to a message with this name and topic.
    pub(super) fn of_reply((name, topic): (&'static str, Option<usize>), reply: &Reply) -> Self {
        let reports = if let Reply::Reports(reports) = reply { &reports[..] } else { &[] };
        let reports = reports.iter().flat_map(|report| items(&report.symbols));
        Self { topic, ..Self::named(name) }
            .counting(Content::Screen, reports, |report| report.len())
    }

    fn to_database(message: &'a ToDatabase) -> Self {
        use ToDatabase::*;
        let about = |name, topic| Self { topic: Some(topic), ..Self::named(name) };
        match message {
            Deal(stores) => Self::named("shares")
                .with(
                    Content::Dealt,
                    RecordKind::Storage,
                    by_part(stores.iter().map(|store| &store.model)),
                )
                .with(
                    Content::Dealt,
                    RecordKind::Reverser,
                    by_part(stores.iter().map(|store| &store.reverser)),
                ),
            Settle { .. } => Self::named("settle"),
            DealMasks(repair) => about("deal masks", repair.lost.0),
            Masks(repair, masks) => about("repair mask", repair.lost.0).with(
                Content::Repair,
                RecordKind::RepairMask,
                by_part(masks),
            ),
            SendSums(repair) => about("send sum", repair.lost.0),
            Sums(repair, sums) => about("repair sum", repair.lost.0).with(
                Content::Repair,
                RecordKind::RepairSum,
                by_part(sums),
            ),
            FinishRepair(repair) => about("finish repair", repair.lost.0),
            Ask(_, queries) => items(queries).fold(Self::named("query"), |all, (part, query)| {
                all.with_query(part, query, Content::ReadQuery, RecordKind::ReadSelectors)
            }),
            AnswerQueries(_) => Self::named("answer queries"),
            StageWrite(_, updates) => {
                items(updates).fold(Self::named("update"), |all, (part, update)| {
                    let positions = update.query.scope.positions();
                    let mut all = all
                        .with_query(
                            part,
                            &update.query,
                            Content::WriteQuery,
                            RecordKind::WriteSelectors,
                        )
                        .with(Content::Screen, RecordKind::Masks, [(part, &update.masks)]);
                    all.counted.extend([
                        (part, Content::Update, update.symbols.len()),
                        (part, Content::WritePositions, positions.len()),
                    ]);
                    all.seen.push(Sight {
                        part,
                        kind: RecordKind::Update,
                        symbols: &update.symbols,
                        positions,
                    });
                    all
                })
            }
            StageProof(_, proofs) => {
                Self::named("proof").with(Content::Proof, RecordKind::Proof, items(proofs))
            }
            Acknowledge(call) if call.with_proofs => Self::named("acknowledge proofs"),
            Acknowledge(_) => Self::named("acknowledge"),
            Challenge(_) => Self::named("challenge"),
            BeginExchange(..) => Self::named("begin exchange"),
            Dealt(_, Exchange::Packs, shares) => {
                Self::named("packs").with(Content::Piece, RecordKind::Piece, by_part(shares))
            }
            Dealt(_, Exchange::Relays, shares) => {
                Self::named("relay").with(Content::Piece, RecordKind::Relay, by_part(shares))
            }
            Confirm(..) => Self::named("confirm exchange"),
            PassOn(..) => Self::named("pass on"),
            Opened(_, sums) => {
                Self::named("sum").with(Content::Piece, RecordKind::Sum, by_part(sums))
            }
        }
    }

    fn to_user(message: &'a ToUser) -> Self {
        match message {
            ToUser::Welcome(all) => {
                Self::named("permutation")
                    .counting(Content::Permutation, items(all), |own| own.subpackets().len())
            }
            ToUser::BeginRead { order, .. } => Self::named("begin read").counting(
                Content::ReadPositions,
                by_part(order.scopes.iter()),
                |own| own.positions().len(),
            ),
            ToUser::Answer(order, answer) => {
                let sight = |(part, symbols): (PartId, &'a Shares)| Sight {
                    part,
                    kind: RecordKind::Answer,
                    symbols,
                    positions: order.scopes[part].positions(),
                };
                let all =
                    Self { seen: items(answer).map(sight).collect(), ..Self::named("answer") };
                all.counting(Content::Answer(order.extent), items(answer), |own| own.len())
            }
            ToUser::FinishRead => Self::named("finish read"),
            ToUser::BeginWrite { .. } => Self::named("begin write"),
            ToUser::Prove(_) => Self::named("prove"),
            ToUser::Verdict(_) => Self::named("verdict"),
        }
    }

    fn named(name: &'static str) -> Self {
        Self { name, topic: None, counted: Vec::new(), seen: Vec::new() }
    }

    fn counting<T>(
        mut self,
        content: Content,
        each_part: impl Iterator<Item = (PartId, T)>,
        amount: fn(T) -> usize,
    ) -> Self {
        self.counted.extend(each_part.map(|(part, own)| (part, content, amount(own))));
        self
    }

    /// Shares that are both counted and seen.
    fn with(
        mut self,
        content: Content,
        kind: RecordKind,
        each_part: impl IntoIterator<Item = (PartId, &'a Shares)>,
    ) -> Self {
        each_part.into_iter().for_each(|(part, symbols)| self.add(part, content, kind, symbols));
        self
    }

    fn with_query(
        mut self,
        part: PartId,
        query: &'a Query,
        content: Content,
        selectors: RecordKind,
    ) -> Self {
        self.add(part, content, RecordKind::Pointer, query.pointer.as_deref().unwrap_or_default());
        match &query.scope {
            Scope::Blocks(pointers) => {
                self.add(part, Content::Blocks, RecordKind::Blocks, pointers)
            }
            scope => self.add(part, content, selectors, scope.selectors()),
        }
        self
    }

    fn add(&mut self, part: PartId, content: Content, kind: RecordKind, symbols: &'a [Fq]) {
        self.counted.push((part, content, symbols.len()));
        self.seen.extend((!symbols.is_empty()).then_some(Sight {
            part,
            kind,
            symbols,
            positions: &[],
        }));
    }
}
