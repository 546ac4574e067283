//! The actors of the coordinator, the databases and the users. Each takes its role's step, and posts what that
//! sends. Only a user's has more to do: it keeps the user's virtual time, and its line may go dead.

use std::fmt::Display;
use std::sync::Arc;

use super::network::transport::panicked;
use super::observer::actor::Observer;
use super::scheduler::actor::Scheduler;
use crate::scenario::Step;
use actix::{Actor, Addr, Context, Handler, MessageResult};

use super::coordinator::Coordinator;
use super::network::envelope::{Clock, Envelope, Receipt, Trip};
use super::network::faults::Departure;
use super::network::transport::Port;
use super::noise::draw_noise;
use super::observer::truth::Confidence;
use super::setup::Setup;
use super::user::step::UserRole;
use crate::error::Result;
use crate::ids::{DatabaseId, Role};
use crate::protocol::{
    DatabaseState, Dealing, Message, Misread, Noise, Reply, Secrets, ToCoordinator, ToDatabase,
    ToUser,
};
use crate::streams::{Entropy, Randomness};

pub(crate) struct CoordinatorActor {
    pub coordinator: Coordinator,
    pub port: Port,
}

pub(crate) struct DatabaseActor {
    pub database: DatabaseState,
    pub secrets: DatabaseSecrets,
    /// The steps of this round at which it is yet to be wiped.
    pub wipes: Vec<Step>,
}

pub(crate) struct DatabaseSecrets {
    pub id: DatabaseId,
    pub setup: Arc<Setup>,
    pub port: Port,
    pub randomness: Randomness,
}

/// It is awake for one round.
pub(crate) struct UserActor {
    pub user: UserRole,
    port: Port,
    departure: Option<Departure>,
    is_gone: bool,
    clock: Clock,
    answers: Vec<(DatabaseId, Trip)>,
}

/// From outside the protocol: the emulator looks at what an actor holds, or changes it.
pub(crate) struct Visit<A, R>(pub Box<dyn FnOnce(&mut A) -> R + Send>);

impl<A, R: 'static> actix::Message for Visit<A, R> {
    type Result = R;
}

macro_rules! actors {
    ($($actor:ty),*) => {$(
        impl Actor for $actor {
            type Context = Context<Self>;
        }

        impl<R: 'static> Handler<Visit<Self, R>> for $actor {
            type Result = MessageResult<Visit<Self, R>>;

            fn handle(&mut self, Visit(visit): Visit<Self, R>, _: &mut Context<Self>) -> Self::Result {
                MessageResult(visit(self))
            }
        }
    )*};
}

actors!(CoordinatorActor, DatabaseActor, UserActor, Scheduler, Observer);

/// Goes past the network. A closed mailbox means that the actor of this `name` has panicked.
pub(crate) fn visit<A, R, Name, Look>(
    actor: &Addr<A>,
    name: Name,
    look: Look,
) -> impl Future<Output = Result<R>> + use<A, R, Name, Look>
where
    A: Actor<Context = Context<A>> + Handler<Visit<A, R>>,
    R: Send + 'static,
    Name: Display,
    Look: FnOnce(&mut A) -> R + Send + 'static,
{
    let request = actor.send(Visit(Box::new(look)));
    async move { request.await.map_err(|_| panicked(name)) }
}

impl Handler<Envelope<ToCoordinator>> for CoordinatorActor {
    type Result = Result<Receipt>;

    fn handle(&mut self, mail: Envelope<ToCoordinator>, _: &mut Context<Self>) -> Self::Result {
        let sent = self.port.post_all(mail.stamp, self.coordinator.step(mail.body));
        Ok(Receipt { reply: Some(Reply::Done), sent, ..Receipt::default() })
    }
}

impl Handler<Envelope<ToDatabase>> for DatabaseActor {
    type Result = Result<Receipt>;

    fn handle(&mut self, mail: Envelope<ToDatabase>, _: &mut Context<Self>) -> Self::Result {
        self.reach(mail.stamp.step);
        let mut output = self.database.step(mail.from, mail.body, &self.secrets);
        // What it deals to itself crosses no link.
        let own = Role::Database(self.database.id);
        for message in output.sends.extract_if(.., |message| message.addressee() == own) {
            if let Message::Database(_, body) = message {
                self.database.step(own, body, &self.secrets);
            }
        }
        let sent = self.secrets.port.post_all(mail.stamp, output.sends);
        Ok(Receipt { reply: Some(output.reply), sent, ..Receipt::default() })
    }
}

impl DatabaseActor {
    /// Wipes it, if that is due by this `step`.
    pub(crate) fn reach(&mut self, step: Step) {
        if self.wipes.extract_if(.., |due| *due <= step).count() > 0 {
            self.database.wipe();
        }
    }
}

impl Secrets for DatabaseSecrets {
    fn entropy(&self) -> &dyn Entropy {
        &self.randomness
    }

    fn noise(&self, dealing: &Dealing) -> Option<Noise> {
        let noise = draw_noise(&self.setup, dealing, self.id, &self.randomness)?;
        self.port.confide(Confidence::Noise(dealing.attempt, noise.clone()));
        Some(noise)
    }
}

impl Handler<Envelope<ToUser>> for UserActor {
    type Result = Result<Receipt>;

    /// A user that is cut off hears no verdict, and keeps its update when it is parked.
    fn handle(&mut self, mail: Envelope<ToUser>, _: &mut Context<Self>) -> Self::Result {
        let reply = if self.is_gone { None } else { Some(self.receive(mail)?) };
        let mut receipt = Receipt { reply, sent: Trip::default(), clock: self.clock };
        if self.is_gone {
            // Silence takes a time-out to notice.
            receipt.reply = None;
            receipt.clock.sit_through(self.port.timeout());
        }
        Ok(receipt)
    }
}

impl UserActor {
    pub(crate) fn new(user: UserRole, port: Port, departure: Option<Departure>) -> Self {
        Self { user, port, departure, is_gone: false, clock: Clock::default(), answers: Vec::new() }
    }

    /// Passes on what the user has to tell the observer.
    pub(crate) fn confide(&mut self) {
        for confidence in std::mem::take(&mut self.user.confidences) {
            if let Confidence::Drafted(..) = confidence {
                let seconds = self.port.training_seconds(self.user.examples);
                self.clock.seconds += seconds;
                self.clock.training += seconds;
            }
            self.port.confide(confidence);
        }
    }

    fn receive(&mut self, Envelope { from, stamp, trip, body }: Envelope<ToUser>) -> Result<Reply> {
        match (&body, from) {
            (ToUser::Answer(..), Role::Database(database)) => self.answers.push((database, trip)),
            (ToUser::FinishRead, _) => {
                // So that the order in which they came changes nothing.
                self.answers.sort_unstable_by_key(|&(sender, _)| sender);
                self.clock
                    .sit_through(Trip::together(self.answers.drain(..).map(|(_, trip)| trip)));
            }
            // The first attempt follows straight on. Another waits to hear that the last one failed.
            (ToUser::BeginWrite { attempt: 0, .. } | ToUser::Verdict(_), _) => {}
            (ToUser::BeginWrite { .. }, _) => self.clock.sit_through(self.port.timeout()),
            _ => self.clock.sit_through(trip),
        }
        let mut output = self.user.step(from, body)?;
        self.confide();
        if let Reply::Misread(Misread::Incomplete) = output.reply {
            self.clock.sit_through(self.port.timeout());
        }
        if let Some(departure) =
            self.departure.filter(|own| own.step == stamp.step && !output.sends.is_empty())
        {
            output.sends.truncate((departure.sent * output.sends.len() as f64) as usize);
            self.is_gone = true;
        }
        self.clock.sit_through(self.port.post_all(stamp, output.sends));
        Ok(output.reply)
    }
}
