//! What the network needs to know of each message: its name, what is counted of it, and what a
//! database at either end sees.

use super::traffic::Content;
use crate::emulation::results::feed::RecordKind;
use crate::field::Fq;
use crate::ids::{PartId, by_part};
use crate::protocol::{
    Exchange, Message, Query, Reply, Scope, Shares, ToCoordinator, ToDatabase, ToUser, items,
};

#[derive(Default)]
pub(super) struct Contents<'a> {
    pub name: &'static str,
    /// Tells apart like messages of one step, where their wave does not.
    pub topic: Option<usize>,
    pub items: Vec<Item<'a>>,
}

/// An `amount` of symbols or of positions.
pub(super) struct Item<'a> {
    pub part: PartId,
    pub content: Content,
    pub amount: usize,
    pub seen: Option<Sight<'a>>,
}

#[derive(Clone, Copy)]
pub(super) struct Sight<'a> {
    pub kind: RecordKind,
    pub symbols: &'a [Fq],
    pub positions: &'a [usize],
}

impl<'a> Contents<'a> {
    pub(super) fn of(message: &'a Message) -> Self {
        let mut contents = Self::default();
        contents.name = match message {
            Message::Coordinator(ToCoordinator::Enrol(_)) => "enrol",
            Message::Database(_, message) => contents.note_to_database(message),
            Message::User(_, message) => contents.note_to_user(message),
        };
        contents
    }

    /// Of the `reply` to a message with this name and topic.
    pub(super) fn of_reply((name, topic): (&'static str, Option<usize>), reply: &Reply) -> Self {
        let mut contents = Self { name, topic, items: Vec::new() };
        let reports = if let Reply::Reports(reports) = reply { &reports[..] } else { &[] };
        for (part, report) in reports.iter().flat_map(|report| items(&report.symbols)) {
            contents.count(part, Content::Screen, report.len());
        }
        contents
    }

    /// Returns its name.
    fn note_to_database(&mut self, message: &'a ToDatabase) -> &'static str {
        use ToDatabase::*;
        if let DealMasks(repair)
        | Masks(repair, _)
        | SendSums(repair)
        | Sums(repair, _)
        | FinishRepair(repair) = message
        {
            self.topic = Some(repair.lost.0);
        }
        let (name, content, kind, shares) = match message {
            Masks(_, masks) => ("repair mask", Content::Repair, RecordKind::RepairMask, masks),
            Sums(_, sums) => ("repair sum", Content::Repair, RecordKind::RepairSum, sums),
            Dealt(_, Exchange::Packs, packs) => ("packs", Content::Piece, RecordKind::Piece, packs),
            Dealt(_, Exchange::Relays, relays) => {
                ("relay", Content::Piece, RecordKind::Relay, relays)
            }
            Opened(_, sums) => ("sum", Content::Piece, RecordKind::Sum, sums),
            Deal(stores) => {
                for (part, store) in by_part(stores) {
                    self.show(part, Content::Dealt, RecordKind::Storage, &store.model);
                    self.show(part, Content::Dealt, RecordKind::Reverser, &store.reverser);
                }
                return "shares";
            }
            Ask(_, queries) => {
                items(queries).for_each(|(part, query)| {
                    self.show_query(part, query, Content::ReadQuery, RecordKind::ReadSelectors)
                });
                return "query";
            }
            StageWrite(_, updates) => {
                for (part, update) in items(updates) {
                    let positions = update.query.scope.positions();
                    self.show_query(
                        part,
                        &update.query,
                        Content::WriteQuery,
                        RecordKind::WriteSelectors,
                    );
                    self.show(part, Content::Screen, RecordKind::Masks, &update.masks);
                    self.count(part, Content::WritePositions, positions.len());
                    self.add(
                        part,
                        Content::Update,
                        Sight { kind: RecordKind::Update, symbols: &update.symbols, positions },
                    );
                }
                return "update";
            }
            StageProof(_, proofs) => {
                items(proofs).for_each(|(part, proof)| {
                    self.show(part, Content::Proof, RecordKind::Proof, proof)
                });
                return "proof";
            }
            Settle { .. } => return "settle",
            DealMasks(_) => return "deal masks",
            SendSums(_) => return "send sum",
            FinishRepair(_) => return "finish repair",
            AnswerQueries(_) => return "answer queries",
            Acknowledge(call) if call.with_proofs => return "acknowledge proofs",
            Acknowledge(_) => return "acknowledge",
            Challenge(_) => return "challenge",
            BeginExchange(..) => return "begin exchange",
            Confirm(..) => return "confirm exchange",
            PassOn(..) => return "pass on",
        };
        by_part(shares)
            .for_each(|(part, own): (PartId, &Shares)| self.show(part, content, kind, own));
        name
    }

    fn note_to_user(&mut self, message: &'a ToUser) -> &'static str {
        match message {
            ToUser::Welcome(all) => {
                items(all).for_each(|(part, own)| {
                    self.count(part, Content::Permutation, own.subpackets().len())
                });
                "permutation"
            }
            ToUser::BeginRead { order, .. } => {
                by_part(order.scopes.iter()).for_each(|(part, own)| {
                    self.count(part, Content::ReadPositions, own.positions().len())
                });
                "begin read"
            }
            ToUser::Answer(order, answer) => {
                for (part, symbols) in items(answer) {
                    let positions = order.scopes[part].positions();
                    self.add(
                        part,
                        Content::Answer(order.extent),
                        Sight { kind: RecordKind::Answer, symbols, positions },
                    );
                }
                "answer"
            }
            ToUser::FinishRead => "finish read",
            ToUser::BeginWrite { .. } => "begin write",
            ToUser::Prove(_) => "prove",
            ToUser::Verdict(_) => "verdict",
        }
    }

    fn show_query(
        &mut self,
        part: PartId,
        query: &'a Query,
        content: Content,
        selectors: RecordKind,
    ) {
        self.show(part, content, RecordKind::Pointer, query.pointer.as_deref().unwrap_or_default());
        match &query.scope {
            Scope::Blocks(pointers) => {
                self.show(part, Content::Blocks, RecordKind::Blocks, pointers)
            }
            scope => self.show(part, content, selectors, scope.selectors()),
        }
    }

    /// Shares that are both counted and seen, if there are any.
    fn show(&mut self, part: PartId, content: Content, kind: RecordKind, symbols: &'a [Fq]) {
        if !symbols.is_empty() {
            self.add(part, content, Sight { kind, symbols, positions: &[] });
        }
    }

    fn add(&mut self, part: PartId, content: Content, sight: Sight<'a>) {
        self.items.push(Item { part, content, amount: sight.symbols.len(), seen: Some(sight) });
    }

    fn count(&mut self, part: PartId, content: Content, amount: usize) {
        if amount > 0 {
            self.items.push(Item { part, content, amount, seen: None });
        }
    }
}
