//! What goes wrong, and when. Every answer follows from the seed, whoever asks and in any order.

use rand::RngExt;

use super::interceptor::Passage;
use crate::ids::{DatabaseId, Role, Round, UserId};
use crate::scenario::{FaultEvent, FaultKind, FaultSettings, Settings, Step};
use crate::streams::{Purpose, Seed, StreamKey};

pub(crate) struct Faults {
    settings: FaultSettings,
    flaws: &'static [Flaw],
    pub(super) seed: Seed,
}

/// The point at which a user vanishes for the rest of its round.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Departure {
    pub step: Step,
    /// The fraction of that step's messages that it has sent by then.
    pub sent: f64,
}

/// What is wrong with a malformed write.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Flaw {
    WrongSymbol,
    DegreeTooHigh,
    ExtraOne,
    NotABit,
    PositionOutOfRange,
    PositionRepeated,
    /// By one unit.
    TooLong,
    /// So long that its square wraps round the field, and seems short.
    Wrapping,
    /// Either of those, with bits of the proof that make up for it.
    FalseBit,
    UnbalancedMask,
}

impl Flaw {
    const ALL: [Self; 10] = [
        Self::WrongSymbol,
        Self::DegreeTooHigh,
        Self::ExtraOne,
        Self::NotABit,
        Self::PositionOutOfRange,
        Self::PositionRepeated,
        Self::TooLong,
        Self::Wrapping,
        Self::FalseBit,
        Self::UnbalancedMask,
    ];

    /// Those that a write can have. The last four are flaws only if a bound `is_proved`.
    pub(crate) fn possible(is_proved: bool) -> &'static [Self] {
        &Self::ALL[..if is_proved { 10 } else { 6 }]
    }
}

impl Faults {
    pub(crate) fn new(settings: &Settings) -> Self {
        let flaws = Flaw::possible(settings.design.proves_bound());
        Self { settings: settings.faults.clone(), flaws, seed: settings.seed }
    }

    /// Whether a database at either end is down. One that goes down in an exchange of a dealing has sent its
    /// shares to the databases with lower numbers, and to no others.
    pub(crate) fn cut(&self, Passage { from, to, stamp }: Passage) -> bool {
        let is_down = |end: Role, other: Role| {
            let Some(database) = end.database() else { return false };
            let is_early =
                stamp.attempt == 0 && other.database().is_none_or(|other| other < database);
            let step = match stamp.step {
                Step::Reshare if is_early => Step::Write,
                Step::Relay if is_early => Step::ConfirmPacks,
                step => step,
            };
            self.is_down(database, stamp.round, step)
        };
        is_down(from, to) || is_down(to, from)
    }

    /// A database that goes down stays down until the round is over.
    fn is_down(&self, database: DatabaseId, round: Round, step: Step) -> bool {
        let scripted = self.events(database, round).any(|event| {
            event.kind != FaultKind::Lie && (event.round < round || event.step <= step)
        });
        let key = Purpose::Outage.key().database(database).round(round);
        let outage = self.strike(key, self.settings.database_outage).map(|when| match when {
            ..0.25 => Step::Start,
            ..0.5 => Step::Read,
            ..0.75 => Step::Write,
            ..0.8125 => Step::Reshare,
            ..0.875 => Step::Relay,
            _ => Step::Commit,
        });
        scripted || outage.is_some_and(|from| from <= step)
    }

    pub(crate) fn has_liars(&self) -> bool {
        self.settings.events.iter().any(|event| event.kind == FaultKind::Lie)
    }

    pub(crate) fn is_lying(&self, database: DatabaseId, round: Round) -> bool {
        self.events(database, round).any(|event| event.kind == FaultKind::Lie)
    }

    /// Each with the step that it strikes at.
    pub(crate) fn wipes(&self, round: Round) -> impl Iterator<Item = (DatabaseId, Step)> {
        let wipes = self.settings.events.iter().filter(|event| event.kind == FaultKind::Wipe);
        wipes.filter(move |event| event.round == round).map(|event| (event.database, event.step))
    }

    pub(crate) fn departure(&self, user: UserId, round: Round) -> Option<Departure> {
        let key = Purpose::Dropout.key().user(user).round(round);
        self.strike(key, self.settings.user_dropout).map(|when| match when * 3.0 {
            when @ ..1.0 => Departure { step: Step::Read, sent: when },
            // While the answers come in, or while it trains.
            ..2.0 => Departure { step: Step::Read, sent: 1.0 },
            when => Departure { step: Step::Write, sent: when - 2.0 },
        })
    }

    /// What is wrong with the user's write, and a uniform number in [0, 1) that picks the part.
    pub(crate) fn flaw(&self, user: UserId, round: Round) -> Option<(Flaw, f64)> {
        let key = Purpose::Malformed.key().user(user).round(round);
        let draw = self.strike(key, self.settings.malformed)? * self.flaws.len() as f64;
        Some((self.flaws[draw as usize], draw.fract()))
    }

    pub(crate) fn spoil_writes(&self) -> bool {
        self.settings.malformed > 0.0
    }

    /// Whether any message can ever be lost.
    pub(crate) fn touch_links(&self) -> bool {
        let FaultSettings { message_loss, database_outage, events, .. } = &self.settings;
        *message_loss > 0.0 || *database_outage > 0.0 || !events.is_empty()
    }

    pub(crate) fn loses(&self, transmission: StreamKey) -> bool {
        self.strike(transmission, self.settings.message_loss).is_some()
    }

    fn events(&self, database: DatabaseId, round: Round) -> impl Iterator<Item = &FaultEvent> {
        self.settings.events.iter().filter(move |event| {
            event.database == database
                && event.round <= round
                && round.0 - event.round.0 < event.rounds
        })
    }

    /// With the given chance, a uniform number in [0, 1) that says when the fault strikes.
    fn strike(&self, key: StreamKey, chance: f64) -> Option<f64> {
        if chance == 0.0 {
            return None;
        }
        let mut stream = self.seed.stream(key);
        stream.random_bool(chance).then(|| stream.random())
    }
}
