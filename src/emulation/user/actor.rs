//! A user on the network, awake for one round.

use std::collections::BTreeMap;
use std::sync::Arc;

use actix::{Actor, ActorContext, Addr, AsyncContext, Context, Handler, Message, MessageResult};

use super::memory::UserState;
use super::turn::UserTurn;
use crate::emulation::network::envelope::{Envelope, Mailbox, Payload, Stamp, Trip};
use crate::emulation::network::faults::Departure;
use crate::emulation::network::messages::{
    Answer, Ask, BeginRead, BeginWrite, Decision, FinishRead, OwnShifts, ReadResult, StageWrite,
    Status, Welcome,
};
use crate::emulation::network::transport::Port;
use crate::emulation::observer::actor::{Observer, UserReport};
use crate::error::Result;
use crate::ids::DatabaseId;
use crate::protocol::{Bundle, Shares, Shifts};

/// Whom a user can write to.
pub(crate) struct Contacts {
    pub queries: Vec<Mailbox<Ask>>,
    pub updates: Vec<Mailbox<StageWrite>>,
    pub observer: Addr<Observer>,
}

pub(crate) struct UserActor {
    turn: UserTurn,
    port: Port,
    contacts: Arc<Contacts>,
    departure: Option<Departure>,
    /// Virtual seconds since it was invited.
    clock: f64,
    answers: BTreeMap<DatabaseId, (Trip, Bundle<Shares>)>,
    shifts: Bundle<Shifts>,
}

/// From outside the protocol: the round is over, so hand over what must outlast the actor.
#[derive(Message)]
#[rtype("UserState")]
pub(crate) struct Park;

impl UserActor {
    pub(crate) fn new(
        turn: UserTurn,
        port: Port,
        contacts: Arc<Contacts>,
        departure: Option<Departure>,
    ) -> Self {
        Self {
            turn,
            port,
            contacts,
            departure,
            clock: 0.0,
            answers: BTreeMap::new(),
            shifts: Vec::new(),
        }
    }

    fn status<T>(&mut self, result: Option<T>) -> Status<T> {
        // Silence takes a time-out to notice.
        self.clock += if result.is_none() { self.port.timeout() } else { 0.0 };
        Status { result, seconds: self.clock }
    }

    /// Posts each database its message, or vanishes after this `fraction` of them. Returns the seconds.
    fn post_all<M: Payload>(
        &self,
        mailboxes: &[Mailbox<M>],
        stamp: Stamp,
        messages: impl ExactSizeIterator<Item = (DatabaseId, M)>,
        fraction: Option<f64>,
    ) -> f64 {
        let sent = (fraction.unwrap_or(1.0) * messages.len() as f64) as usize;
        Trip::together(
            messages
                .take(sent)
                .map(|(database, message)| self.port.post(&mailboxes[database.0], stamp, message)),
        )
    }

    fn decode(&mut self) -> Result<ReadResult> {
        let answers = std::mem::take(&mut self.answers);
        self.clock += Trip::together(answers.values().map(|&(trip, _)| trip));
        let answers = answers.into_iter().map(|(database, (_, symbols))| (database, symbols));
        let (result, truth) = self.turn.decode(answers.collect())?;
        if matches!(result, ReadResult::Incomplete) {
            self.clock += self.port.timeout();
        }
        truth.into_iter().for_each(|truth| self.contacts.observer.do_send(UserReport::Read(truth)));
        Ok(result)
    }
}

impl Actor for UserActor {
    type Context = Context<Self>;
}

impl Handler<Envelope<Welcome>> for UserActor {
    type Result = ();

    fn handle(&mut self, mail: Envelope<Welcome>, _: &mut Context<Self>) {
        self.clock += mail.trip.seconds();
        self.turn.permutations = mail.body.0;
    }
}

impl Handler<Envelope<BeginRead>> for UserActor {
    type Result = Result<()>;

    fn handle(&mut self, mail: Envelope<BeginRead>, context: &mut Context<Self>) -> Self::Result {
        let asks = self.turn.ask(&mail.body.0, mail.stamp.attempt)?.into_iter().map(
            |(database, queries)| {
                let reply_to =
                    Mailbox { role: self.port.role(), recipient: context.address().recipient() };
                (database, Ask { queries, reply_to })
            },
        );
        let fraction =
            if let Some(Departure::Asking(sent)) = self.departure { Some(sent) } else { None };
        self.clock +=
            mail.trip.seconds() + self.post_all(&self.contacts.queries, mail.stamp, asks, fraction);
        Ok(())
    }
}

impl Handler<Envelope<Answer>> for UserActor {
    type Result = ();

    fn handle(&mut self, mail: Envelope<Answer>, _: &mut Context<Self>) {
        let database = mail.from.database().expect("only databases answer");
        self.answers.insert(database, (mail.trip, mail.body.symbols));
    }
}

impl Handler<Envelope<FinishRead>> for UserActor {
    type Result = Result<Status<ReadResult>>;

    fn handle(&mut self, _: Envelope<FinishRead>, _: &mut Context<Self>) -> Self::Result {
        let gone = matches!(self.departure, Some(Departure::Asking(_) | Departure::Waiting));
        let result = (!gone).then(|| self.decode()).transpose()?;
        Ok(self.status(result))
    }
}

impl Handler<Envelope<OwnShifts>> for UserActor {
    type Result = ();

    fn handle(&mut self, mail: Envelope<OwnShifts>, _: &mut Context<Self>) {
        self.clock += mail.trip.seconds();
        self.shifts = mail.body.0;
    }
}

impl Handler<Envelope<BeginWrite>> for UserActor {
    type Result = MessageResult<Envelope<BeginWrite>>;

    fn handle(&mut self, mail: Envelope<BeginWrite>, _: &mut Context<Self>) -> Self::Result {
        let attempt = mail.stamp.attempt;
        let (name, updates) =
            self.turn.write(&mail.body.0, std::mem::take(&mut self.shifts), attempt);
        let writes = updates
            .into_iter()
            .map(|(database, updates)| (database, StageWrite { name: name.clone(), updates }));
        let fraction =
            if let Some(Departure::Writing(sent)) = self.departure { Some(sent) } else { None };
        // The first attempt follows straight on; another waits to hear that the last one failed.
        let wait = if attempt > 0 { self.port.timeout() } else { 0.0 };
        self.clock += wait + self.post_all(&self.contacts.updates, mail.stamp, writes, fraction);
        MessageResult(self.status(fraction.is_none().then_some(())))
    }
}

impl Handler<Envelope<Decision>> for UserActor {
    type Result = ();

    fn handle(&mut self, mail: Envelope<Decision>, _: &mut Context<Self>) {
        self.answers.clear();
        if let Some(truth) = self.turn.conclude(mail.body.committed) {
            self.contacts.observer.do_send(UserReport::Wrote(truth));
        }
    }
}

impl Handler<Park> for UserActor {
    type Result = MessageResult<Park>;

    fn handle(&mut self, _: Park, context: &mut Context<Self>) -> Self::Result {
        context.stop();
        MessageResult(std::mem::take(&mut self.turn.state))
    }
}
