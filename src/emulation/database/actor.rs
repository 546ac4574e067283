//! A database on the network.

use std::collections::BTreeMap;
use std::sync::Arc;

use actix::{Actor, Addr, Context, Handler, Message, MessageResult};

use crate::emulation::network::envelope::Envelope;
use crate::emulation::network::envelope::Mailbox;
use crate::emulation::network::envelope::Stamp;
use crate::emulation::network::faults::Lies;
use crate::emulation::network::messages::Acknowledge;
use crate::emulation::network::messages::Answer;
use crate::emulation::network::messages::AnswerQueries;
use crate::emulation::network::messages::Ask;
use crate::emulation::network::messages::Deal;
use crate::emulation::network::messages::Settle;
use crate::emulation::network::messages::ShiftShares;
use crate::emulation::network::messages::StageWrite;
use crate::emulation::network::transport::Port;
use crate::emulation::observer::actor::Observer;
#[cfg(test)]
use crate::emulation::run::prepared::Meddle;
use crate::emulation::setup::Setup;
use crate::ids::Access;
use crate::protocol::Commits;
use crate::protocol::Database;
use crate::protocol::RepairWork;
use crate::protocol::Stores;
use crate::streams::Purpose;
use crate::streams::Randomness;

pub(crate) struct DatabaseActor {
    pub(super) database: Database,
    pub(super) setup: Arc<Setup>,
    pub(super) observer: Addr<Observer>,
    pub(super) port: Port,
    pub(super) randomness: Randomness,
    pub(super) lies: Lies,
    readers: BTreeMap<Access, Mailbox<Answer>>,
    /// The repair that it last heard of.
    pub(super) repair: Option<(Stamp, RepairWork)>,
    #[cfg(test)]
    meddle: Meddle,
}

/// From outside the protocol: a copy of the stores as they will be once these writes are applied.
#[derive(Message)]
#[rtype("Option<Stores>")]
pub(crate) struct Inspect(pub Commits);

/// From outside the protocol: the disk is gone.
#[derive(Message)]
#[rtype("()")]
pub(crate) struct Wipe;

impl DatabaseActor {
    pub(crate) fn new(
        database: Database,
        setup: Arc<Setup>,
        observer: Addr<Observer>,
        port: Port,
        randomness: Randomness,
        lies: Lies,
    ) -> Self {
        Self {
            database,
            setup,
            observer,
            port,
            randomness,
            lies,
            readers: BTreeMap::new(),
            repair: None,
            #[cfg(test)]
            meddle: |_, _, _| {},
        }
    }

    #[cfg(test)]
    pub(crate) fn meddled(self, meddle: Meddle) -> Self {
        Self { meddle, ..self }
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
        let read = mail.stamp.access(mail.from.user().expect("only users ask"));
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
            let Some(mut symbols) = answer else { continue };
            for (part, answer) in self.database.parts.iter().zip(&mut symbols) {
                let key = part.layout.key(Purpose::Lie).access(*read);
                answer.iter_mut().for_each(|answer| self.lies.falsify(key, &mut answer.0));
            }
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
        self.database.stage(mail.body.name, mail.body.updates);
    }
}

impl Handler<Envelope<Acknowledge>> for DatabaseActor {
    type Result = MessageResult<Envelope<Acknowledge>>;

    fn handle(&mut self, mail: Envelope<Acknowledge>, _: &mut Context<Self>) -> Self::Result {
        MessageResult(self.database.acknowledge(&mail.body.0))
    }
}

impl Handler<Envelope<Settle>> for DatabaseActor {
    type Result = bool;

    fn handle(&mut self, mail: Envelope<Settle>, _: &mut Context<Self>) -> bool {
        (self.readers, self.repair) = Default::default();
        #[cfg(test)]
        let before = self.database.stores.clone();
        self.database.settle(&mail.body.committed, mail.body.round_is_over);
        #[cfg(test)]
        if let Some((stores, before)) = self.database.stores.as_mut().zip(before)
            && mail.stamp.step == crate::scenario::Step::Commit
        {
            (self.meddle)(mail.stamp.round, stores, before);
        }
        self.database.stores.is_some()
    }
}

impl Handler<Inspect> for DatabaseActor {
    type Result = Option<Stores>;

    fn handle(&mut self, Inspect(committed): Inspect, _: &mut Context<Self>) -> Self::Result {
        self.database.preview(&committed)
    }
}

impl Handler<Wipe> for DatabaseActor {
    type Result = ();

    fn handle(&mut self, _: Wipe, _: &mut Context<Self>) {
        self.database.wipe();
    }
}
