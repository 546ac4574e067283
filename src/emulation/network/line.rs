//! A user's connection for one round. It keeps the user's virtual time, and may go dead.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use actix::{Actor, Addr, Context, Handler};

use super::envelope::{Envelope, Mailbox, Payload, Peer, Stamp, Trip};
use super::faults::Departure;
use super::transport::Port;
use crate::emulation::observer::truth::Confidence;
use crate::error::Result;
use crate::ids::{DatabaseId, Role};

pub(crate) struct Line {
    port: Port,
    departure: Option<Departure>,
    state: Mutex<LineState>,
}

#[derive(Clone, Copy, Default)]
struct LineState {
    clock: Clock,
    is_dead: bool,
}

/// Virtual seconds since a user was invited. Those that are neither sending nor training are waiting.
#[derive(Clone, Copy, Default)]
pub(crate) struct Clock {
    pub seconds: f64,
    pub sending: f64,
    pub training: f64,
}

/// An actor at the far end of a line, as the scheduler knows it.
pub(crate) struct Remote<A: Actor> {
    pub peer: Peer<A>,
    line: Arc<Line>,
}

/// A user's word to the scheduler, and the virtual time into its round at which it comes.
pub(crate) struct Status<T> {
    /// `None` stands for the silence of a user that has vanished.
    pub reply: Option<T>,
    pub clock: Clock,
}

impl Line {
    pub(crate) fn new(port: Port, departure: Option<Departure>) -> Arc<Self> {
        Arc::new(Self { port, departure, state: Mutex::default() })
    }

    pub(crate) fn role(&self) -> Role {
        self.port.role()
    }

    pub(crate) fn timeout(&self) -> Trip {
        Trip { waiting: self.port.timeout(), sending: 0.0 }
    }

    pub(crate) fn confide(&self, confidence: Confidence) {
        self.port.confide(confidence);
    }

    /// One after the other.
    pub(crate) fn sit_through(&self, trips: &[Trip]) {
        let clock = &mut self.state().clock;
        clock.seconds += trips.iter().map(|trip| trip.seconds()).sum::<f64>();
        clock.sending += trips.iter().map(|trip| trip.sending).sum::<f64>();
    }

    /// Takes the time to train on so many `examples`, counted again in each epoch.
    pub(crate) fn train(&self, examples: f64) {
        let seconds = self.port.training_seconds(examples);
        let clock = &mut self.state().clock;
        clock.seconds += seconds;
        clock.training += seconds;
    }

    /// Posts each database its message, unless the line goes dead on the way.
    /// A user that is cut off hears no verdict, and keeps its update when it is parked.
    pub(crate) fn post_all<M: Payload>(
        &self,
        mailboxes: &[Mailbox<M>],
        stamp: Stamp,
        messages: impl ExactSizeIterator<Item = (DatabaseId, M)>,
    ) -> Trip {
        let mut count = messages.len();
        if let Some(departure) = self.departure.filter(|departure| departure.step == stamp.step) {
            count = (departure.sent * count as f64) as usize;
            self.state().is_dead = true;
        }
        let post =
            |(database, body): (DatabaseId, M)| self.port.post(&mailboxes[database.0], stamp, body);
        Trip::together(messages.take(count).map(post))
    }

    fn status<T>(&self, reply: Option<T>) -> Status<T> {
        match *self.state() {
            // Silence takes a time-out to notice.
            LineState { clock, is_dead: true } => Status {
                reply: None,
                clock: Clock { seconds: clock.seconds + self.port.timeout(), ..clock },
            },
            LineState { clock, .. } => Status { reply, clock },
        }
    }

    fn state(&self) -> MutexGuard<'_, LineState> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<A: Actor<Context = Context<A>>> Remote<A> {
    pub(crate) fn new(address: Addr<A>, line: Arc<Line>) -> Self {
        Self { peer: Peer { role: line.role(), address }, line }
    }

    /// Like [`Port::call`]. Nothing passes a dead line, either way.
    pub(crate) fn call_from<M: Payload>(
        &self,
        caller: &Port,
        stamp: Stamp,
        body: M,
    ) -> impl Future<Output = Result<Status<M::Reply>>> + use<A, M>
    where
        A: Handler<Envelope<M>>,
    {
        let line = self.line.clone();
        let is_dead = line.state().is_dead;
        let call = (!is_dead).then(|| caller.call(&self.peer, stamp, body));
        async move {
            let Some(call) = call else { return Ok(line.status(None)) };
            Ok(line.status(call.await?.0))
        }
    }
}

impl<A: Actor> Clone for Remote<A> {
    fn clone(&self) -> Self {
        Self { peer: self.peer.clone(), line: self.line.clone() }
    }
}
