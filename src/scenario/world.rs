//! The `[network]` and `[faults]` tables.

use serde::Deserialize;
use toml::Table;

use super::keys::Rule;
use super::resolver::Resolver;
use crate::error::{Error, Result};
use crate::ids::{DatabaseId, Round};
use crate::text::{joined, nearest};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct NetworkSettings {
    pub latency_ms: f64,
    pub uplink_mbps: f64,
    pub downlink_mbps: f64,
    /// Between databases, the coordinator and the scheduler.
    pub backbone_mbps: f64,
    /// Each database's link to all users together, each way.
    pub database_mbps: f64,
    /// Thousands of millions of multiply-adds a second.
    pub database_gops: f64,
    /// To train, for each example and epoch.
    pub example_ms: f64,
    /// Or else the one server is its own scheduler, and has no commit to wait for.
    pub is_scheduler_remote: bool,
    /// The deviation of the logarithm of a user's slowness.
    pub spread: f64,
    pub deadline_s: Option<f64>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct FaultSettings {
    pub user_dropout: f64,
    pub database_outage: f64,
    pub message_loss: f64,
    pub malformed: f64,
    pub events: Vec<FaultEvent>,
    pub hostility: Option<Hostility>,
}

/// Some users attack the model, the same ones throughout.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Hostility {
    /// Of all users.
    pub share: f64,
    /// Whether they send noise, or else their update reversed.
    pub sends_noise: bool,
    /// How many times as long as their update that is.
    pub boost: f32,
}

/// Something that befalls one database for `rounds` rounds from `round` on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct FaultEvent {
    pub kind: FaultKind,
    pub database: DatabaseId,
    pub round: Round,
    pub rounds: u32,
    /// Where in its first round a crash or a wipe strikes.
    pub step: Step,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum FaultKind {
    Crash,
    Wipe,
    Lie,
}

/// The steps of a round, in order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Step {
    /// The roll call, and any repair.
    Start,
    Read,
    Write,
    /// Databases deal the packs of their pieces.
    Reshare,
    /// They say whether they have been dealt all. No fault begins at a confirmation.
    #[serde(skip)]
    ConfirmPacks,
    /// They deal their sums of those.
    Relay,
    #[serde(skip)]
    ConfirmRelays,
    Commit,
}

impl FaultSettings {
    /// Of those that can take a database out of a round, the ones that are set.
    pub(crate) fn keys_of_absences(&self) -> String {
        let keys = [
            ("faults.database_outage", self.database_outage > 0.0),
            ("faults.events", !self.events.is_empty()),
            ("faults.message_loss", self.message_loss > 0.0),
        ];
        joined(keys.into_iter().filter_map(|(key, is_set)| is_set.then_some(key)), ", ")
    }

    /// The key that makes every write fail, if one does.
    pub(crate) fn certain_failure(&self) -> Option<&'static str> {
        let Self { user_dropout, message_loss, .. } = *self;
        [("faults.user_dropout", user_dropout), ("faults.message_loss", message_loss)]
            .into_iter()
            .find_map(|(key, chance)| (chance == 1.0).then_some(key))
    }
}

pub(super) fn is_fault(key: &str) -> bool {
    key.starts_with("faults.") || key == "network.deadline_s"
}

pub(super) fn network(keys: &mut Resolver, is_private: bool) -> NetworkSettings {
    NetworkSettings {
        latency_ms: keys.or("network.latency_ms", 50.0),
        uplink_mbps: keys.or("network.uplink_mbps", 5.0),
        downlink_mbps: keys.or("network.downlink_mbps", 20.0),
        backbone_mbps: keys.or("network.backbone_mbps", 1000.0),
        database_mbps: keys.or("network.database_mbps", 1000.0),
        database_gops: keys.or("network.database_gops", 10.0),
        example_ms: keys.or("network.example_ms", 0.1),
        is_scheduler_remote: is_private,
        spread: keys.or("network.spread", 0.0),
        deadline_s: keys.optional("network.deadline_s"),
    }
}

pub(super) fn faults(keys: &mut Resolver, databases: usize) -> Result<FaultSettings> {
    let mut tables: Vec<Table> = keys.or("faults.events", Vec::new());
    if !keys.is_given("faults.events") {
        tables.retain(|event| event["database"].as_integer() <= Some(databases as i64));
        keys.give_way("faults.events");
        keys.settle("faults.events", &tables);
    }
    let events = tables.into_iter().zip(1..).map(|(table, number)| event(table, number, databases));
    Ok(FaultSettings {
        user_dropout: keys.or("faults.user_dropout", 0.0),
        database_outage: keys.or("faults.database_outage", 0.0),
        message_loss: keys.or("faults.message_loss", 0.0),
        malformed: keys.or("faults.malformed", 0.0),
        events: events.collect::<Result<_>>()?,
        hostility: hostility(keys),
    })
}

fn hostility(keys: &mut Resolver) -> Option<Hostility> {
    let share = keys.or("faults.hostile", 0.0);
    (share > 0.0).then(|| Hostility {
        share,
        sends_noise: keys.word("faults.attack", "reverse") == "noise",
        boost: keys.or("faults.boost", 50.0) as f32,
    })
}

fn event(table: Table, number: usize, databases: usize) -> Result<FaultEvent> {
    #[derive(Deserialize)]
    struct Written {
        kind: FaultKind,
        database: usize,
        round: u32,
        rounds: Option<u32>,
        step: Option<Step>,
    }
    let rules = [
        ("kind", Rule::Word(&["crash", "wipe", "lie"])),
        ("database", Rule::Whole(1, databases as i64)),
        ("round", Rule::Whole(1, i32::MAX.into())),
        ("rounds", Rule::Whole(0, i32::MAX.into())),
        ("step", Rule::Word(&["start", "read", "write", "reshare", "relay", "commit"])),
    ];
    let event_key = format!("faults.events, event {number}");
    for (name, value) in &table {
        let key = format!("{event_key}, {name}");
        let Some((_, rule)) = rules.iter().find(|rule| rule.0 == name) else {
            let likely = nearest(name, rules.map(|rule| rule.0)).unwrap_or_default();
            return Err(Error::setting(&key, format!("unknown key. Did you mean {likely}?")));
        };
        rule.check(&key, value.clone())?;
    }
    let Written { kind, database, round, rounds, step } = table
        .try_into()
        .map_err(|_| Error::setting(&event_key, "an event needs kind, database and round"))?;
    if step.is_some() && kind == FaultKind::Lie {
        return Err(Error::setting(&event_key, "only a crash or a wipe has a step. Remove it"));
    }
    Ok(FaultEvent {
        kind,
        database: DatabaseId(database - 1),
        round: Round(round),
        rounds: rounds.unwrap_or(if kind == FaultKind::Wipe { 0 } else { 1 }),
        step: step.unwrap_or(Step::Start),
    })
}
