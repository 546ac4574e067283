//! One database: it answers queries in batches, and stages writes until it is told their fate.

mod repair;

use std::collections::BTreeMap;
use std::sync::Arc;

use actix::{Actor, Context, Handler, Message, MessageResult};

use super::user::User;
use crate::emulation::messages::{
    Acknowledge, Acknowledgement, Answer, AnswerQueries, Ask, Deal, ReadOrder, Settle, ShiftShares,
    StageWrite, WriteName,
};
use crate::emulation::network::{Envelope, Peer, Port};
use crate::emulation::setup::Setup;
use crate::ids::{Access, DatabaseId, UserId};
use crate::protocol::{Extent, Request, Shares, Store, Update};

pub(crate) struct Database {
    id: DatabaseId,
    setup: Arc<Setup>,
    port: Port,
    /// `None` before the deal and after a wipe.
    store: Option<Arc<Store>>,
    /// The store as the round began, once a wave has written to it.
    frozen: Option<Arc<Store>>,
    pending: PendingWrites,
}

/// Work in hand. It survives a crash, and is cleared when the writes are settled.
#[derive(Default)]
struct PendingWrites {
    pointers: BTreeMap<Access, Shares>,
    asked: BTreeMap<Access, (Shares, Peer<User>)>,
    shifts: BTreeMap<Access, Shares>,
    staged: BTreeMap<Access, StageWrite>,
    repair: repair::Work,
}

/// From outside the protocol: a copy of the store as it will be once these writes are applied.
pub(crate) struct Inspect(pub Vec<WriteName>);

impl Message for Inspect {
    type Result = Option<Arc<Store>>;
}

/// From outside the protocol: the disk is gone.
pub(crate) struct Wipe;

impl Message for Wipe {
    type Result = ();
}

impl Database {
    pub(crate) fn new(
        id: DatabaseId,
        setup: Arc<Setup>,
        port: Port,
        store: Option<Arc<Store>>,
    ) -> Self {
        Self { id, setup, port, store, frozen: None, pending: PendingWrites::default() }
    }
}

impl PendingWrites {
    /// All that applying a staged write takes, or `None` if some of it never came.
    fn request(&self, setup: &Setup, name: &WriteName) -> Option<Request<'_>> {
        let stage = self.staged.get(&name.access).filter(|stage| stage.name == *name)?;
        let Update { query, symbols, positions } = &stage.update;
        let mut request =
            Request { selectors: &query.selectors, positions, symbols, ..Request::default() };
        if name.agreement.uses_pointer() {
            request.pointer =
                self.pointers.get(&Access { attempt: name.pointer, ..name.access })?;
        }
        if setup.layout.shift_symbols() > 0 {
            request.shifts = self.shifts.get(&name.access)?;
        }
        Some(request)
    }

    /// Applies those of `committed` that are still staged, in one batch for each agreement.
    fn apply(&self, setup: &Setup, committed: &[WriteName], store: &mut Arc<Store>) {
        for names in committed.chunk_by(|a, b| a.agreement == b.agreement) {
            let batch: Vec<Request> =
                names.iter().filter_map(|name| self.request(setup, name)).collect();
            if !batch.is_empty() {
                Arc::make_mut(store).apply(&setup.layout, &names[0].agreement, &batch);
            }
        }
    }
}

impl Actor for Database {
    type Context = Context<Self>;
}

impl Handler<Envelope<Deal>> for Database {
    type Result = ();

    fn handle(&mut self, mail: Envelope<Deal>, _: &mut Context<Self>) {
        self.store = Some(Arc::new(mail.body.0));
    }
}

impl Handler<Envelope<Ask>> for Database {
    type Result = ();

    fn handle(&mut self, mail: Envelope<Ask>, _: &mut Context<Self>) {
        let Ask { query, reply_to } = mail.body;
        let access = mail.stamp.access(mail.from.user().expect("only users ask"));
        self.pending.pointers.extend(query.pointer.map(|pointer| (access, pointer)));
        self.pending.asked.insert(access, (query.selectors, reply_to));
    }
}

impl Handler<Envelope<AnswerQueries>> for Database {
    type Result = ();

    fn handle(&mut self, mail: Envelope<AnswerQueries>, _: &mut Context<Self>) {
        let asked = std::mem::take(&mut self.pending.asked);
        let Some(store) = self.frozen.as_ref().or(self.store.as_ref()) else { return };
        let access = |user: UserId| mail.stamp.access(user);
        for extent in [Extent::Whole, Extent::Sparse] {
            let reads: Vec<&(UserId, ReadOrder)> = (mail.body.0.iter())
                .filter(|(user, order)| {
                    order.extent == extent && asked.contains_key(&access(*user))
                })
                .collect();
            let Some((_, first)) = reads.first() else { continue };
            let requests = reads.iter().map(|(user, order)| Request {
                pointer: self.pending.pointers.get(&access(*user)).map_or(&[], |pointer| pointer),
                selectors: &asked[&access(*user)].0,
                positions: &order.positions,
                ..Request::default()
            });
            let answers =
                store.answer(&self.setup.layout, &first.agreement, &requests.collect::<Vec<_>>());
            for ((user, order), mut symbols) in reads.into_iter().zip(answers) {
                self.setup.faults.falsify(self.id, access(*user), &mut symbols.0);
                let answer = Answer { symbols, order: order.clone() };
                self.port.post(&asked[&access(*user)].1, mail.stamp, answer);
            }
        }
    }
}

impl Handler<Envelope<ShiftShares>> for Database {
    type Result = ();

    fn handle(&mut self, mail: Envelope<ShiftShares>, _: &mut Context<Self>) {
        self.pending.shifts.insert(mail.stamp.access(mail.body.user), mail.body.shares);
    }
}

impl Handler<Envelope<StageWrite>> for Database {
    type Result = ();

    fn handle(&mut self, mail: Envelope<StageWrite>, _: &mut Context<Self>) {
        let mut stage = mail.body;
        let read = Access { attempt: stage.name.pointer, ..stage.name.access };
        self.pending
            .pointers
            .extend(stage.update.query.pointer.take().map(|pointer| (read, pointer)));
        self.pending.staged.insert(stage.name.access, stage);
    }
}

impl Handler<Envelope<Acknowledge>> for Database {
    type Result = MessageResult<Envelope<Acknowledge>>;

    fn handle(&mut self, mail: Envelope<Acknowledge>, _: &mut Context<Self>) -> Self::Result {
        let names = self.pending.staged.values().map(|stage| &stage.name);
        let current = names.filter(|name| name.access.attempt == mail.stamp.attempt);
        let acknowledgements = current.filter_map(|name| {
            let positions = self.pending.request(&self.setup, name)?.positions.to_vec();
            Some(Acknowledgement { name: name.clone(), positions })
        });
        MessageResult(acknowledgements.collect())
    }
}

impl Handler<Envelope<Settle>> for Database {
    type Result = bool;

    fn handle(&mut self, mail: Envelope<Settle>, _: &mut Context<Self>) -> bool {
        let Settle { committed, round_is_over } = mail.body;
        let pending = std::mem::take(&mut self.pending);
        let Some(store) = &mut self.store else { return false };
        self.frozen = (!round_is_over).then(|| self.frozen.take().unwrap_or_else(|| store.clone()));
        pending.apply(&self.setup, &committed, store);
        #[cfg(test)]
        if mail.stamp.step == crate::scenario::Step::Commit {
            (self.setup.meddle)(mail.stamp.round, Arc::make_mut(store));
        }
        true
    }
}

impl Handler<Inspect> for Database {
    type Result = Option<Arc<Store>>;

    fn handle(&mut self, Inspect(committed): Inspect, _: &mut Context<Self>) -> Self::Result {
        let mut store = self.store.clone()?;
        self.pending.apply(&self.setup, &committed, &mut store);
        Some(store)
    }
}

impl Handler<Wipe> for Database {
    type Result = ();

    fn handle(&mut self, _: Wipe, _: &mut Context<Self>) {
        (self.store, self.frozen, self.pending) = Default::default();
    }
}
