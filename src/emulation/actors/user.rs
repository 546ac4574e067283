//! One user, awake for one round: it reads, trains and writes.

use std::collections::BTreeMap;
use std::sync::Arc;

use actix::{Actor, ActorContext, Addr, AsyncContext, Context, Handler, Message, MessageResult};

use super::database::Database;
use super::observer::{Observer, UserReport};
use crate::data::Dataset;
use crate::emulation::faults::Departure;
use crate::emulation::learner::{Draft, Learner, UserState};
use crate::emulation::messages::{
    Answer, Ask, BeginRead, BeginWrite, Decision, FinishRead, OwnShifts, ReadResult, StageWrite,
    Status, Welcome, WriteName,
};
use crate::emulation::network::{Envelope, Network, Peer, Port, Trip};
use crate::emulation::setup::Setup;
use crate::ids::{DatabaseId, Role, Round, SubmodelId, UserId};
use crate::protocol::{Decoded, Disguise, Permutation, Pointer, Reading, Route, Shares, Shifts};

/// What is the same for all users.
pub(crate) struct UserContext {
    pub setup: Arc<Setup>,
    pub network: Arc<Network>,
    /// A user takes only its own examples from it.
    pub dataset: Arc<Dataset>,
    pub databases: Arc<[Peer<Database>]>,
    pub observer: Addr<Observer>,
}

pub(crate) struct User {
    id: UserId,
    submodel: SubmodelId,
    round: Round,
    world: Arc<UserContext>,
    port: Port,
    state: UserState,
    permutation: Option<Arc<Permutation>>,
    departure: Option<Departure>,
    /// Virtual seconds since it was invited.
    clock: f64,
    reading: Option<Reading>,
    answers: BTreeMap<DatabaseId, (Trip, Shares)>,
    /// From a decoded read until the verdict.
    writing: Option<(Pointer, Draft)>,
    shifts: Option<Shifts>,
}

/// From outside the protocol: the round is over, so hand over what must outlast the actor.
pub(crate) struct Park;

impl Message for Park {
    type Result = UserState;
}

impl User {
    pub(crate) fn wake(
        id: UserId,
        round: Round,
        world: Arc<UserContext>,
        state: UserState,
        permutation: Option<Arc<Permutation>>,
    ) -> Self {
        Self {
            submodel: world.dataset.membership[id.0],
            port: world.network.port(Role::User(id)),
            departure: world.setup.faults.departure(id, round),
            clock: 0.0,
            reading: None,
            answers: BTreeMap::new(),
            writing: None,
            shifts: None,
            id,
            round,
            world,
            state,
            permutation,
        }
    }

    fn status<T>(&mut self, result: Option<T>) -> Status<T> {
        // Silence takes a time-out to notice.
        self.clock += if result.is_none() { self.port.timeout() } else { 0.0 };
        Status { result, seconds: self.clock }
    }

    fn decode(&mut self) -> ReadResult {
        let reading = self.reading.take().expect("a read was begun");
        let (trips, answers): (Vec<Trip>, Vec<Shares>) =
            std::mem::take(&mut self.answers).into_values().unzip();
        self.clock += Trip::together(trips);
        if answers.len() < reading.agreement().databases.len() {
            self.clock += self.port.timeout();
            return ReadResult::Incomplete;
        }
        let old_copy = self.state.copy.as_deref().map(Vec::as_slice);
        let Ok(decoded) = reading.finish(&self.world.setup.layout, &answers, old_copy) else {
            return ReadResult::Wrong;
        };
        drop(answers);

        let Decoded { copy, fresh, culprits, pointer } = decoded;
        let Self { id: user, submodel, round, .. } = *self;
        let UserContext { setup, dataset, observer, .. } = self.world.as_ref();
        let residual = self.state.residual.as_deref();
        let draft = Learner { setup, user, submodel, round }.draft(
            &dataset.examples_of(user),
            &copy,
            residual,
        );
        let copy = Arc::new(copy);
        self.state.copy = setup.part.rereads_sparsely().then(|| copy.clone());
        observer.do_send(UserReport::Read {
            user,
            submodel,
            copy,
            fresh,
            training: draft.training,
        });
        self.writing = Some((pointer, draft));
        ReadResult::Decoded { culprits }
    }
}

/// How many of `messages` go out before a user that gets this far through them vanishes.
fn reach(progress: Option<f64>, messages: usize) -> usize {
    progress.map_or(messages, |progress| (progress * messages as f64) as usize)
}

impl Actor for User {
    type Context = Context<Self>;
}

impl Handler<Envelope<Welcome>> for User {
    type Result = ();

    fn handle(&mut self, mail: Envelope<Welcome>, _: &mut Context<Self>) {
        self.clock += mail.trip.seconds();
        self.permutation = Some(mail.body.0);
    }
}

impl Handler<Envelope<BeginRead>> for User {
    type Result = ();

    fn handle(&mut self, mail: Envelope<BeginRead>, context: &mut Context<Self>) {
        let BeginRead(order) = mail.body;
        let permutation =
            self.permutation.as_deref().filter(|_| order.agreement.route == Route::Positions);
        let listed = permutation.map(|permutation| (&order.positions[..], permutation));
        let client = self.world.setup.client(self.submodel);
        let (reading, queries) =
            client.begin_read(&order.agreement, listed, mail.stamp.access(self.id));
        self.reading = Some(reading);

        let progress = if let Some(Departure::Asking(progress)) = self.departure {
            Some(progress)
        } else {
            None
        };
        let recipients = &order.agreement.databases[..reach(progress, queries.len())];
        let reply_to = Peer { role: Role::User(self.id), address: context.address() };
        let trips = recipients.iter().zip(queries).map(|(database, query)| {
            let ask = Ask { query, reply_to: reply_to.clone() };
            self.port.post(&self.world.databases[database.0], mail.stamp, ask)
        });
        self.clock += mail.trip.seconds() + Trip::together(trips);
    }
}

impl Handler<Envelope<Answer>> for User {
    type Result = ();

    fn handle(&mut self, mail: Envelope<Answer>, _: &mut Context<Self>) {
        let database = mail.from.database().expect("only databases answer");
        self.answers.insert(database, (mail.trip, mail.body.symbols));
    }
}

impl Handler<Envelope<FinishRead>> for User {
    type Result = MessageResult<Envelope<FinishRead>>;

    fn handle(&mut self, _: Envelope<FinishRead>, _: &mut Context<Self>) -> Self::Result {
        let gone = matches!(self.departure, Some(Departure::Asking(_) | Departure::Waiting));
        let result = (!gone).then(|| self.decode());
        MessageResult(self.status(result))
    }
}

impl Handler<Envelope<OwnShifts>> for User {
    type Result = ();

    fn handle(&mut self, mail: Envelope<OwnShifts>, _: &mut Context<Self>) {
        self.clock += mail.trip.seconds();
        self.shifts = Some(mail.body.0);
    }
}

impl Handler<Envelope<BeginWrite>> for User {
    type Result = MessageResult<Envelope<BeginWrite>>;

    fn handle(&mut self, mail: Envelope<BeginWrite>, _: &mut Context<Self>) -> Self::Result {
        let BeginWrite(agreement) = mail.body;
        let (pointer, draft) = self.writing.as_ref().expect("only a user that has read writes");
        // Taking the shifts makes sure that no other attempt can use them.
        let shifts = self.shifts.take();
        let disguise: Option<&dyn Disguise> = match (&shifts, &self.permutation) {
            (Some(shifts), _) => Some(shifts),
            (_, Some(permutation)) => Some(permutation.as_ref()),
            _ => None,
        };
        let access = mail.stamp.access(self.id);
        let client = self.world.setup.client(self.submodel);
        let updates = client.write(&agreement, &draft.delta, pointer, disguise, access);

        let name = WriteName { access, pointer: pointer.attempt, agreement: agreement.clone() };
        let progress = if let Some(Departure::Writing(progress)) = self.departure {
            Some(progress)
        } else {
            None
        };
        let recipients = &agreement.databases[..reach(progress, updates.len())];
        let trips = recipients.iter().zip(updates).map(|(database, update)| {
            let stage = StageWrite { name: name.clone(), update };
            self.port.post(&self.world.databases[database.0], mail.stamp, stage)
        });
        // The first attempt follows straight on; another waits to hear that the last one failed.
        let wait = if access.attempt > 0 { self.port.timeout() } else { 0.0 };
        self.clock += wait + Trip::together(trips);
        MessageResult(self.status(progress.is_none().then_some(())))
    }
}

impl Handler<Envelope<Decision>> for User {
    type Result = ();

    fn handle(&mut self, mail: Envelope<Decision>, _: &mut Context<Self>) {
        self.answers.clear();
        let Some((_, draft)) = self.writing.take() else { return };
        let committed = mail.body.committed;
        let delta = draft.conclude(&self.world.setup, committed, &mut self.state.residual);
        let Self { id: user, submodel, round, .. } = *self;
        self.world.observer.do_send(UserReport::Wrote { round, user, submodel, delta, committed });
    }
}

impl Handler<Park> for User {
    type Result = MessageResult<Park>;

    fn handle(&mut self, _: Park, context: &mut Context<Self>) -> Self::Result {
        context.stop();
        MessageResult(std::mem::take(&mut self.state))
    }
}
