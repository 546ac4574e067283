//! A database on the network.

use std::collections::BTreeMap;
use std::sync::Arc;

use actix::{Actor, Context, Handler, Message, MessageResult};

use crate::emulation::network::envelope::{Envelope, Mailbox, Stamp};
use crate::emulation::network::messages::{
    Acknowledge, Answer, AnswerQueries, Ask, Challenge, Deal, Settle, ShiftShares, StageProof,
    StageWrite,
};
use crate::emulation::network::transport::Port;
use crate::emulation::setup::Setup;
use crate::ids::{Access, Role};
use crate::protocol::{DatabaseState, RepairWork};
use crate::streams::Randomness;

pub(crate) struct DatabaseActor {
    pub(super) database: DatabaseState,
    pub(super) setup: Arc<Setup>,
    pub(super) port: Port,
    pub(super) randomness: Randomness,
    readers: BTreeMap<Access, Mailbox<Answer>>,
    /// The repair that it last heard of.
    pub(super) repair: Option<(Stamp, RepairWork)>,
}

/// From outside the protocol: the emulator looks at the database's disk, or changes it.
pub(crate) struct Visit<R>(pub Box<dyn FnOnce(&mut DatabaseState) -> R + Send>);

impl<R: 'static> Message for Visit<R> {
    type Result = R;
}

impl DatabaseActor {
    pub(crate) fn new(
        database: DatabaseState,
        setup: Arc<Setup>,
        port: Port,
        randomness: Randomness,
    ) -> Self {
        Self { database, setup, port, randomness, readers: BTreeMap::new(), repair: None }
    }
}

impl Actor for DatabaseActor {
    type Context = Context<Self>;
}

impl Handler<Envelope<Deal>> for DatabaseActor {
    type Result = ();

    fn handle(&mut self, mail: Envelope<Deal>, _: &mut Context<Self>) {
        self.database.stores = Some(mail.body.0.into_iter().map(Arc::new).collect());
    }
}

impl Handler<Envelope<Ask>> for DatabaseActor {
    type Result = ();

    fn handle(&mut self, mail: Envelope<Ask>, _: &mut Context<Self>) {
        let Role::User(user) = mail.from else { return };
        let read = mail.stamp.access(user);
        self.database.take_queries(read, mail.body.queries);
        self.readers.insert(read, mail.body.reply_to);
    }
}

impl Handler<Envelope<AnswerQueries>> for DatabaseActor {
    type Result = ();

    fn handle(&mut self, mail: Envelope<AnswerQueries>, _: &mut Context<Self>) {
        let AnswerQueries(reads) = mail.body;
        let readers = std::mem::take(&mut self.readers);
        for ((read, order), answer) in reads.iter().zip(self.database.answer(&reads)) {
            let Some(symbols) = answer else { continue };
            self.port.post(&readers[read], mail.stamp, Answer { symbols, order: order.clone() });
        }
    }
}

impl Handler<Envelope<ShiftShares>> for DatabaseActor {
    type Result = ();

    fn handle(&mut self, mail: Envelope<ShiftShares>, _: &mut Context<Self>) {
        self.database.take_shifts(mail.stamp.access(mail.body.user), mail.body.shares);
    }
}

impl Handler<Envelope<StageWrite>> for DatabaseActor {
    type Result = ();

    fn handle(&mut self, mail: Envelope<StageWrite>, _: &mut Context<Self>) {
        let StageWrite { name, updates } = mail.body;
        // Nobody may write in another's name.
        if mail.from == Role::User(name.access.user) {
            self.database.stage(name, updates);
        }
    }
}

impl Handler<Envelope<StageProof>> for DatabaseActor {
    type Result = ();

    fn handle(&mut self, mail: Envelope<StageProof>, _: &mut Context<Self>) {
        let Role::User(user) = mail.from else { return };
        self.database.take_proofs(mail.stamp.access(user), mail.body.0);
    }
}

impl Handler<Envelope<Acknowledge>> for DatabaseActor {
    type Result = MessageResult<Envelope<Acknowledge>>;

    fn handle(&mut self, mail: Envelope<Acknowledge>, _: &mut Context<Self>) -> Self::Result {
        MessageResult(self.database.acknowledge(&mail.body.0))
    }
}

impl Handler<Envelope<Challenge>> for DatabaseActor {
    type Result = MessageResult<Envelope<Challenge>>;

    fn handle(&mut self, mail: Envelope<Challenge>, _: &mut Context<Self>) -> Self::Result {
        MessageResult(self.database.report(&mail.body.0))
    }
}

impl Handler<Envelope<Settle>> for DatabaseActor {
    type Result = bool;

    fn handle(&mut self, mail: Envelope<Settle>, _: &mut Context<Self>) -> bool {
        self.readers.clear();
        self.repair = None;
        self.database.settle(&mail.body.committed, mail.body.round_is_over);
        self.database.stores.is_some()
    }
}

impl<R: 'static> Handler<Visit<R>> for DatabaseActor {
    type Result = MessageResult<Visit<R>>;

    fn handle(&mut self, Visit(visit): Visit<R>, _: &mut Context<Self>) -> Self::Result {
        MessageResult(visit(&mut self.database))
    }
}
