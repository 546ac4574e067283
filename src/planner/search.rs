//! Going through the designs that some limits allow, for the few that are worth choosing between.

use std::collections::BTreeSet;

use super::advice::{Advice, Concession, Keys};
use super::question::{Question, Subject};
use crate::error::{Error, Result};
use crate::protocol::Adversary;
use crate::scenario::{MOST_DATABASES, Scenario};
use crate::text::{bytes, joined};

/// Those of the built-in scenarios `open` and `dp`, for a scenario that has none of its own.
const READ_BITS: i64 = 7;
const EPSILON: f64 = 8.0;

/// Up to here, every count of databases or of coded places is tried. Beyond, only some are.
const ALL_DATABASES: usize = 32;
const ALL_CODINGS: usize = 8;

pub(super) struct Search<'a> {
    subject: &'a Subject,
    /// The subject's, without the keys that the search sets.
    base: Scenario,
    pub against: BTreeSet<Adversary>,
    pub max_databases: usize,
    max_turn: u128,
    may_be_open: bool,
}

/// How databases hold the model.
#[derive(Clone, Copy, PartialEq)]
enum Storage {
    Lasting,
    Reshared,
    Open { is_narrow: bool },
}

impl<'a> Search<'a> {
    pub(super) fn new(subject: &'a Subject, question: &Question) -> Self {
        let own = &subject.learning;
        let mut against = BTreeSet::from_iter(question.against.iter().copied());
        if against.is_empty() {
            against.extend([Adversary::Reader, Adversary::Liar]);
            against.extend(own.design.proves_bound().then_some(Adversary::Cheat));
            against.extend(own.budget.map(|_| Adversary::Onlooker));
        }
        against.insert(Adversary::Listener);
        let stated = |key| subject.scenario.stated(key);
        let databases =
            stated("protocol.databases").and_then(toml::Value::as_integer).unwrap_or(10);
        let is_open = stated("protocol.open").and_then(toml::Value::as_bool);
        Self {
            subject,
            base: subject.scenario.without_faults().without(is_searched),
            // An open model makes an onlooker of every database.
            may_be_open: is_open.unwrap_or(!against.contains(&Adversary::Onlooker)),
            against,
            max_databases: question.max_databases.unwrap_or(databases as usize).min(MOST_DATABASES),
            max_turn: question.max_turn.map_or(u128::MAX, |most| most.0.into()),
        }
    }

    /// All that are within the limits.
    pub(super) fn fitting(&self) -> Vec<Advice> {
        let designs = ladder(self.max_databases, ALL_DATABASES).flat_map(|count| self.on(count));
        designs.flatten().filter(|design| self.is_affordable(design)).collect()
    }

    /// Which limit to relax and by how much, where nothing fits.
    pub(super) fn way_out(&self) -> String {
        let within = ladder(self.max_databases, ALL_DATABASES).flat_map(|count| self.on(count));
        let least_turn = within.flatten().map(|design| design.round.turn_bytes).min();
        let beyond = || {
            ladder(MOST_DATABASES, ALL_DATABASES)
                .filter(|&count| count > self.max_databases)
                .flat_map(|count| self.on(count))
                .flatten()
        };
        let more_turn = |turn: u128| format!("--max-turn to {turn} ({})", bytes(turn as f64));
        let more_databases = |design: &Advice| format!("--max-databases to {}", design.databases);
        let remedy = match (least_turn, beyond().find(|design| self.is_affordable(design))) {
            (Some(turn), Some(larger)) => {
                format!("Raise {}, or {}", more_turn(turn), more_databases(&larger))
            }
            (Some(turn), None) => format!("Raise {}", more_turn(turn)),
            (None, Some(larger)) => format!("Raise {}", more_databases(&larger)),
            (None, None) => match beyond().next() {
                Some(least) => format!(
                    "Raise {}, and {}",
                    more_databases(&least),
                    more_turn(least.round.turn_bytes)
                ),
                None => joined(self.on(MOST_DATABASES).filter_map(Result::err).take(1), ""),
            },
        };
        format!(
            "no design holds against {} within these limits. {remedy}",
            joined(&self.against, ", ")
        )
    }

    fn is_affordable(&self, design: &Advice) -> bool {
        design.round.turn_bytes <= self.max_turn
    }

    /// Each design on so many `databases` that holds against the adversaries, or why it is refused.
    fn on(&self, databases: usize) -> impl Iterator<Item = Result<Advice, Error>> {
        let mut storages = vec![Storage::Reshared];
        // Only resharing stops a reader, and noise travels with it.
        let must_reshare = self.subject.learning.budget.is_some()
            || [Adversary::Reader, Adversary::Onlooker]
                .iter()
                .any(|feared| self.against.contains(feared));
        storages.extend((!must_reshare).then_some(Storage::Lasting));
        if self.may_be_open {
            storages.extend([false, true].map(|is_narrow| Storage::Open { is_narrow }));
        }
        let sparsities: &[bool] =
            if self.subject.size.dense_parts().count() > 0 { &[false, true] } else { &[false] };
        let mut designs = Vec::new();
        for storage in storages {
            let most_coding = if let Storage::Open { .. } = storage { 1 } else { databases };
            for &is_sparse in sparsities {
                for coding in ladder(most_coding, ALL_CODINGS) {
                    let keys = self.keys(databases, storage, coding, is_sparse);
                    designs.push(Advice::new(self.subject, &self.base, keys));
                    // More coding takes more databases yet.
                    if designs.last().is_some_and(Result::is_err) {
                        break;
                    }
                }
            }
        }
        designs.into_iter().filter(|design| {
            design.as_ref().map_or(true, |design| design.holds_against.is_superset(&self.against))
        })
    }

    fn keys(&self, databases: usize, storage: Storage, coding: usize, is_sparse: bool) -> Keys {
        let own = &self.subject.learning;
        let fears = |adversary| self.against.contains(&adversary);
        let stated_or =
            |key, usual: toml::Value| self.subject.scenario.stated(key).cloned().unwrap_or(usual);
        let spare = if fears(Adversary::Liar) {
            stated_or("protocol.collusion", 1.into())
        } else {
            0.into()
        };
        let keys = [
            ("protocol.scheme", Some(if is_sparse { "top-r" } else { "basic" }.into())),
            ("protocol.positions", is_sparse.then(|| "one-time".into())),
            (
                "protocol.write_fraction",
                is_sparse.then(|| stated_or("protocol.write_fraction", 0.1.into())),
            ),
            ("protocol.databases", Some((databases as i64).into())),
            ("protocol.redundancy", Some(spare)),
            ("protocol.coding", (coding > 1).then(|| (coding as i64).into())),
            ("protocol.reshare", Some((storage != Storage::Lasting).into())),
            ("protocol.groups", (storage == Storage::Lasting).then(|| "free".into())),
            ("protocol.open", matches!(storage, Storage::Open { .. }).then(|| true.into())),
            (
                "protocol.read_bits",
                (storage == Storage::Open { is_narrow: true })
                    .then(|| stated_or("protocol.read_bits", READ_BITS.into())),
            ),
            ("protocol.prove_bound", fears(Adversary::Cheat).then(|| true.into())),
            (
                "privacy.epsilon",
                (fears(Adversary::Onlooker) && own.budget.is_none()).then(|| EPSILON.into()),
            ),
        ];
        keys.into_iter().filter_map(|(key, value)| Some((key, value?))).collect()
    }
}

/// The best of `designs` for each of a few ends. The first makes only the `usual` concessions, if any
/// design can, and the others follow from the fastest on.
pub(super) fn shortlist(mut designs: Vec<Advice>, usual: &BTreeSet<Concession>) -> Vec<Advice> {
    // So that a tie on any one figure goes to a design that no other beats.
    designs.sort_by(|a, b| {
        let rest = |own: &Advice| (own.round.total_bytes, own.round.turn_bytes, own.gives_up.len());
        a.round.seconds.total_cmp(&b.round.seconds).then(rest(a).cmp(&rest(b)))
    });
    let least =
        |figure: fn(&Advice) -> u128| (0..designs.len()).min_by_key(|&at| figure(&designs[at]));
    let is_usual = |own: &Advice| {
        own.gives_up.iter().all(|made| usual.contains(made) || *made == Concession::Noisy)
    };
    let learns_exactly = |own: &Advice| {
        ![Concession::Sparse, Concession::Narrow, Concession::Open]
            .iter()
            .any(|made| own.gives_up.contains(made))
    };
    let winners = [
        ("balance", designs.iter().position(is_usual)),
        ("time", least(|_| 0)),
        ("a turn", least(|own| own.round.turn_bytes)),
        ("all bytes", least(|own| own.round.total_bytes)),
        ("learning", designs.iter().position(learns_exactly)),
    ];
    for (end, winner) in winners {
        winner.into_iter().for_each(|at| designs[at].best_for.push(end));
    }
    designs.retain(|design| !design.best_for.is_empty());
    designs.sort_by_key(|design| design.best_for[0] != "balance");
    designs
}

/// Every count from 1 to `all`, then powers of two and the counts halfway between them, and `most`.
fn ladder(most: usize, all: usize) -> impl Iterator<Item = usize> {
    let is_rung = move |count: usize| {
        count <= all
            || count.is_power_of_two()
            || count.is_multiple_of(3) && (count / 3).is_power_of_two()
    };
    (1..=most).filter(move |&count| is_rung(count) || count == most)
}

/// All of `[protocol]` but what says whom to fear and how many rows a user needs.
fn is_searched(key: &str) -> bool {
    key.starts_with("protocol.")
        && !["protocol.collusion", "protocol.slots", "protocol.screen"].contains(&key)
}
