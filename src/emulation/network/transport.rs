//! The one way from a role to another. It counts each message, records it, times it on a virtual
//! clock, and may change or lose it. Nothing here waits on the wall clock.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError, RwLock, RwLockWriteGuard};

use actix::Recipient;
use crossbeam_channel::Sender;
use rand_distr::{Distribution, StandardNormal};

use super::contents::{Contents, Item, Sight};
use super::directory::{Awaited, Directory};
use super::envelope::{Envelope, Receipt, Stamp, Trip};
use super::faults::Faults;
use super::flaws::Flaws;
use super::interceptor::{Interceptor, Passage};
use super::lies::Lies;
use super::loads::{Busy, Loads, Stage};
use super::traffic::Traffic;
use crate::emulation::observer::truth::Confidence;
use crate::emulation::results::feed::{Record, Signal, Taps};
use crate::emulation::run::prepared::Run;
use crate::error::{Cause, Error, Result};
use crate::ids::{DatabaseId, Role, Round};
use crate::protocol::{Listing, Message};
use crate::scenario::{NetworkSettings, Step};
use crate::streams::{Purpose, Seed};

/// How often one message is sent before its sender gives up.
const TRIES: u32 = 3;

pub(crate) struct Network {
    directory: RwLock<Directory>,
    /// For each part.
    listings: Vec<Listing>,
    settings: NetworkSettings,
    seed: Seed,
    faults: Arc<Faults>,
    /// The loads are those of the round that is under way.
    meters: Mutex<(Traffic, Loads)>,
    interceptors: Vec<Arc<dyn Interceptor>>,
    observer: Recipient<Confidence>,
    taps: Taps,
    signals: Sender<Signal>,
}

struct Sent {
    trip: Trip,
    /// The message's name and topic, which a reply goes by.
    kind: (&'static str, Option<usize>),
    receipt: Option<Awaited>,
}

/// One role's access to the network.
#[derive(Clone)]
pub(crate) struct Port {
    network: Arc<Network>,
    role: Role,
    /// How many times slower than the settings this role's link is.
    slowness: f64,
}

impl Network {
    pub(crate) fn new(
        run: &Run,
        taps: Taps,
        faults: Arc<Faults>,
        traffic: Traffic,
        observer: Recipient<Confidence>,
        signals: Sender<Signal>,
    ) -> Arc<Self> {
        let parts = &run.setup.parts;
        let mut interceptors: Vec<Arc<dyn Interceptor>> = Vec::new();
        if faults.has_liars() {
            interceptors.push(Arc::new(Lies { faults: faults.clone(), parts: parts.clone() }));
        }
        if faults.spoil_writes() {
            interceptors.push(Arc::new(Flaws::new(faults.clone(), parts.clone())));
        }
        interceptors.extend(run.interceptors.clone());
        Arc::new(Self {
            directory: RwLock::default(),
            interceptors,
            observer,
            listings: run.setup.listings().collect(),
            settings: run.settings.network,
            seed: run.settings.seed,
            meters: Mutex::new((traffic, Loads::default())),
            taps,
            faults,
            signals,
        })
    }

    pub(crate) fn port(self: &Arc<Self>, role: Role) -> Port {
        Port { network: self.clone(), role, slowness: self.slowness(role) }
    }

    pub(crate) fn directory(&self) -> RwLockWriteGuard<'_, Directory> {
        self.directory.write().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn traffic(&self) -> Traffic {
        self.meters().0.clone()
    }

    fn slowness(&self, role: Role) -> f64 {
        match role {
            Role::User(user) if self.settings.spread > 0.0 => {
                let mut stream = self.seed.stream(Purpose::LinkSpeed.key().user(user));
                let draw: f64 = StandardNormal.sample(&mut stream);
                (self.settings.spread * draw).exp()
            }
            _ => 1.0,
        }
    }

    /// One-way latency in seconds, and bytes per second.
    fn link(&self, from: Role, to: Role) -> (f64, f64) {
        let settings = self.settings;
        let (mbps, slowness) = match (from, to) {
            (Role::User(_), _) => (settings.uplink_mbps, self.slowness(from)),
            (_, Role::User(_)) => (settings.downlink_mbps, self.slowness(to)),
            _ => (settings.backbone_mbps, 1.0),
        };
        let is_within_server =
            !settings.is_scheduler_remote && [from, to].contains(&Role::Scheduler);
        let latency = if is_within_server { 0.0 } else { settings.latency_ms / 1e3 * slowness };
        (latency, mbps * 1e6 / 8.0 / slowness)
    }

    fn meters(&self) -> MutexGuard<'_, (Traffic, Loads)> {
        self.meters.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Counts a message that is sent so many `times`, with so many `losses`. Returns the bytes of one.
    fn count(
        &self,
        Passage { from, to, stamp }: Passage,
        items: &[Item],
        times: u64,
        losses: u64,
    ) -> u64 {
        if items.is_empty() && losses == 0 {
            return 0;
        }
        let (traffic, loads) = &mut *self.meters();
        traffic.lost_messages += losses;
        let count = |own: &Item| {
            traffic.count(
                (own.part, own.content, own.amount),
                &self.listings[own.part],
                [from, to],
                times,
            )
        };
        let bytes: u64 = items.iter().map(count).sum();
        let (database, stage) = match (from, to, stamp.step) {
            (Role::User(_), Role::Database(database), Step::Read) => (database, Stage::Queries),
            (Role::User(_), Role::Database(database), _) => (database, Stage::Updates),
            (Role::Database(database), Role::User(_), _) => (database, Stage::Answers),
            _ => return bytes,
        };
        loads.add(database, stage, (bytes * times).into());
        bytes
    }

    /// Sends the same bytes until they arrive or the tries run out. Says whether they arrived.
    fn transmit(&self, passage: Passage, contents: &Contents) -> (Trip, bool) {
        let Passage { from, to, stamp } = passage;
        // Only links that end at a database lose messages, and none does during the set-up.
        let may_lose = self.faults.touch_links()
            && stamp.round != Round::SETUP
            && from.database().or(to.database()).is_some();
        let losses = (0..TRIES)
            .take_while(|&turn| may_lose && self.loses(passage, contents, turn))
            .count() as u32;
        let arrived = losses < TRIES;
        let times = TRIES.min(losses + 1);

        let bytes = self.count(passage, &contents.items, times.into(), losses.into());

        if self.taps.messages {
            let fate = match losses {
                0 => String::new(),
                TRIES => ", lost".to_owned(),
                _ => format!(", sent {times} times"),
            };
            let (round, name) = (stamp.round, contents.name);
            let reply = if to == Role::Scheduler { "reply to " } else { "" };
            self.signal(Signal::Message(format!(
                "round {round}: {from} -> {to}: {reply}{name}, {bytes} B{fate}"
            )));
        }
        let (latency, bandwidth) = self.link(from, to);
        let waiting = f64::from(losses) * timeout(latency) + if arrived { latency } else { 0.0 };
        (Trip { waiting, sending: f64::from(times) * bytes as f64 / bandwidth }, arrived)
    }

    fn loses(&self, passage: Passage, contents: &Contents, turn: u32) -> bool {
        let Passage { from, to, stamp } = passage;
        let kind = contents
            .name
            .bytes()
            .fold(stamp.step as u32, |hash, byte| hash.wrapping_mul(31) ^ u32::from(byte));
        let key = Purpose::MessageLoss.key().round(stamp.round).link(from, to);
        let key = key
            .attempt(kind.wrapping_add(stamp.attempt * TRIES + turn))
            .batch(contents.topic.unwrap_or(stamp.wave));
        self.faults.cut(passage) || self.faults.loses(key)
    }

    /// Shows the taps what a database got or sent.
    fn record(&self, Passage { from, to, stamp }: Passage, items: &[Item], arrived: bool) {
        let ends = [(from, to, true), (to, from, arrived)];
        for (end, other, _) in ends.into_iter().filter(|end| end.2) {
            let Some(database) = end.database().filter(|id| self.taps.databases.contains(id))
            else {
                continue;
            };
            for (part, Sight { kind, symbols, positions }) in
                items.iter().filter_map(|own| Some((own.part, own.seen?)))
            {
                self.signal(Signal::Record(Record {
                    database,
                    kind,
                    part,
                    round: stamp.round,
                    attempt: stamp.attempt,
                    user: other.user(),
                    between: from.database().zip(to.database()),
                    symbols: symbols.to_vec(),
                    positions: positions.to_vec(),
                }));
            }
        }
    }

    fn signal(&self, signal: Signal) {
        // If the reporter has gone, the driver finds out when the round ends.
        self.signals.send(signal).ok();
    }

    fn send(&self, from: Role, stamp: Stamp, mut body: Message, wants_receipt: bool) -> Sent {
        let passage = Passage { from, to: body.addressee(), stamp };
        self.interceptors.iter().for_each(|interceptor| interceptor.tamper(passage, &mut body));
        let contents = Contents::of(&body);
        let (mut trip, arrived) = self.transmit(passage, &contents);
        trip.waiting += self.interceptors.iter().map(|each| each.delay(passage)).sum::<f64>();
        if !self.taps.databases.is_empty() {
            self.record(passage, &contents.items, arrived);
        }
        let kind = (contents.name, contents.topic);
        let directory = self.directory.read().unwrap_or_else(PoisonError::into_inner);
        let receipt =
            arrived.then(|| directory.deliver(Envelope { from, stamp, trip, body }, wants_receipt));
        Sent { trip, kind, receipt: receipt.flatten() }
    }
}

impl Port {
    /// Sends one way, over one link. The sender does not learn what arrived, and a dead recipient shows at
    /// the scheduler's next call to it.
    pub(crate) fn post_all(&self, stamp: Stamp, messages: Vec<Message>) -> Trip {
        Trip::together(
            messages
                .into_iter()
                .map(|message| self.network.send(self.role, stamp, message, false).trip),
        )
    }

    /// Sends at once, and yields the receipt with the seconds that the exchange took.
    ///
    /// No receipt is a simulated time-out. An actor that really died is an error.
    pub(crate) fn call(
        &self,
        stamp: Stamp,
        message: Message,
    ) -> impl Future<Output = Result<(Option<Receipt>, f64)>> + use<> {
        let (network, home) =
            (self.network.clone(), Passage { from: message.addressee(), to: self.role, stamp });
        let Sent { trip: out, kind, receipt } = network.send(self.role, stamp, message, true);
        async move {
            let Some(receipt) = receipt else { return Ok((None, out.seconds())) };
            let mut receipt = receipt.await.ok_or_else(|| panicked(home.from))??;
            let Some(reply) = &mut receipt.reply else { return Ok((Some(receipt), out.seconds())) };
            network
                .interceptors
                .iter()
                .for_each(|interceptor| interceptor.tamper_with_reply(home, reply));
            let (back, arrived) = network.transmit(home, &Contents::of_reply(kind, reply));
            Ok((arrived.then_some(receipt), out.seconds() + back.seconds()))
        }
    }

    /// Tells the observer, which stands outside the protocol. It takes no time, and is never lost.
    pub(crate) fn confide(&self, confidence: Confidence) {
        self.network.interceptors.iter().for_each(|interceptor| interceptor.overhear(&confidence));
        self.network.observer.do_send(confidence);
    }

    /// Notes so many multiply-adds for each of `databases`.
    pub(crate) fn charge(&self, databases: &[DatabaseId], stage: Stage, multiply_adds: u128) {
        let (_, loads) = &mut *self.network.meters();
        databases.iter().for_each(|&database| loads.add(database, stage, multiply_adds));
    }

    /// How long the databases were busy in the round that now ends.
    pub(crate) fn close_round(&self) -> Busy {
        std::mem::take(&mut self.network.meters().1).busy(&self.network.settings)
    }

    pub(crate) fn training_seconds(&self, examples: f64) -> f64 {
        examples * self.network.settings.example_ms / 1e3 * self.slowness
    }

    /// The time in which a server that is its own scheduler confirms a write. Otherwise the commit takes its place.
    pub(crate) fn confirmation(&self) -> f64 {
        if self.network.settings.is_scheduler_remote { 0.0 } else { self.round_trip() / 2.0 }
    }

    pub(crate) fn round_trip(&self) -> f64 {
        2.0 * self.network.settings.latency_ms / 1e3 * self.slowness
    }

    /// How long this role waits for something before it takes it for lost.
    pub(crate) fn timeout(&self) -> Trip {
        Trip { waiting: timeout(self.round_trip() / 2.0), sending: 0.0 }
    }
}

/// Two round trips.
fn timeout(latency: f64) -> f64 {
    4.0 * latency
}

pub(crate) fn panicked(actor: impl std::fmt::Display) -> Error {
    Cause::Panicked { actor: actor.to_string() }.into()
}
