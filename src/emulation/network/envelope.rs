//! What goes with every message between roles: its stamp, and the time that it took.

use crate::error::Result;
use crate::ids::{Access, Role, Round, UserId};
use crate::protocol::Reply;
use crate::scenario::Step;

/// When a message is sent. With its ends, its name and its topic, this names it uniquely.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Stamp {
    pub round: Round,
    pub step: Step,
    pub wave: usize,
    pub attempt: u32,
}

pub(crate) struct Envelope<Body> {
    pub from: Role,
    pub stamp: Stamp,
    pub trip: Trip,
    pub body: Body,
}

impl<Body> actix::Message for Envelope<Body> {
    type Result = Result<Receipt>;
}

/// What the scheduler learns by calling a role.
#[derive(Default)]
pub(crate) struct Receipt {
    /// `None` stands for the silence of a user that has vanished.
    pub reply: Option<Reply>,
    /// What the role's own messages took.
    pub sent: Trip,
    /// A user's.
    pub clock: Clock,
}

/// What it took to send one message, in virtual seconds.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Trip {
    /// Latency and time-outs, which messages sit through side by side.
    pub(crate) waiting: f64,
    /// Time on the wire, which they take in turn.
    pub(crate) sending: f64,
}

/// Virtual seconds since a user was invited. Those that are neither sending nor training are waiting.
#[derive(Clone, Copy, Default)]
pub(crate) struct Clock {
    pub seconds: f64,
    pub sending: f64,
    pub training: f64,
}

impl Stamp {
    pub(crate) fn new(round: Round, step: Step) -> Self {
        Self { round, step, wave: 0, attempt: 0 }
    }

    pub(crate) fn access(self, user: UserId) -> Access {
        Access { round: self.round, attempt: self.attempt, user }
    }
}

impl Trip {
    pub(crate) fn seconds(self) -> f64 {
        self.waiting + self.sending
    }

    /// Of two that set out together over one link.
    pub(crate) fn with(self, other: Self) -> Self {
        Self { waiting: self.waiting.max(other.waiting), sending: self.sending + other.sending }
    }

    /// Any number of such.
    pub(crate) fn together(trips: impl IntoIterator<Item = Self>) -> Self {
        trips.into_iter().fold(Self::default(), Self::with)
    }

    /// Of two that have a link each.
    pub(crate) fn longer(self, other: Self) -> Self {
        if other.seconds() > self.seconds() { other } else { self }
    }
}

impl Clock {
    pub(crate) fn sit_through(&mut self, trip: Trip) {
        self.seconds += trip.seconds();
        self.sending += trip.sending;
    }
}
