//! What every message between roles has in common: its stamp, its contents and its addressee.

use actix::{Actor, Addr, Context, Handler, Message, MessageResponse, Recipient};

use super::traffic::Item;
use crate::emulation::results::feed::RecordKind;
use crate::field::Fq;
use crate::ids::{Access, DatabaseId, PartId, Role, Round, UserId};
use crate::scenario::Step;

/// When a message is sent. With its ends and its kind, this names it uniquely.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Stamp {
    pub round: Round,
    pub step: Step,
    pub topic: Topic,
    pub attempt: u32,
    /// Tells apart the calls to a database within one attempt.
    pub calls_to_come: usize,
}

/// Tells apart like messages within one step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Topic {
    Wave(usize),
    ShiftsOf(UserId),
    RepairOf(DatabaseId),
}

/// Keys the losses of one kind of message.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Code(pub &'static [u8]);

/// What may travel.
pub(crate) trait Payload: Send + 'static {
    type Reply: Send + 'static;
    /// For logs.
    const NAME: &'static str;
    const CODE: Code;

    /// What is counted of it.
    fn items(&self) -> impl Iterator<Item = Item> {
        std::iter::empty()
    }

    /// What is counted of a reply to it.
    fn reply_items(_reply: &Self::Reply) -> impl Iterator<Item = Item> {
        std::iter::empty()
    }

    /// What a database at either end sees of it.
    fn sights(&self) -> Vec<Sight<'_>> {
        Vec::new()
    }
}

pub(crate) struct Sight<'a> {
    pub part: PartId,
    pub kind: RecordKind,
    pub symbols: &'a [Fq],
    pub positions: &'a [usize],
}

pub(crate) struct Envelope<M> {
    pub from: Role,
    pub stamp: Stamp,
    pub trip: Trip,
    pub body: M,
}

impl<M: Payload> Message for Envelope<M> {
    type Result = M::Reply;
}

/// What it took to send one message, in virtual seconds.
#[derive(Clone, Copy, Debug, Default, MessageResponse)]
pub(crate) struct Trip {
    /// Latency and time-outs, which messages sit through side by side.
    pub(crate) waiting: f64,
    /// Time on the wire, which they take in turn.
    pub(crate) sending: f64,
}

/// An actor as the scheduler knows it.
pub(crate) struct Peer<A: Actor> {
    pub role: Role,
    pub address: Addr<A>,
}

/// An actor as other roles know it: a place to post one kind of message to.
pub(crate) struct Mailbox<M: Payload> {
    pub role: Role,
    pub recipient: Recipient<Envelope<M>>,
}

impl<A: Actor<Context = Context<A>>> Peer<A> {
    pub(crate) fn mailbox<M: Payload>(&self) -> Mailbox<M>
    where
        A: Handler<Envelope<M>>,
    {
        Mailbox { role: self.role, recipient: self.address.clone().recipient() }
    }
}

impl Topic {
    pub(crate) fn number(self) -> usize {
        match self {
            Self::Wave(number)
            | Self::ShiftsOf(UserId(number))
            | Self::RepairOf(DatabaseId(number)) => number,
        }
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

impl Stamp {
    pub(crate) fn new(round: Round, step: Step) -> Self {
        Self { round, step, topic: Topic::Wave(0), attempt: 0, calls_to_come: 0 }
    }

    pub(crate) fn access(self, user: UserId) -> Access {
        Access { round: self.round, attempt: self.attempt, user }
    }
}

impl<A: Actor> Clone for Peer<A> {
    fn clone(&self) -> Self {
        Self { role: self.role, address: self.address.clone() }
    }
}
