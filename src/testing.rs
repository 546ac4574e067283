//! Helpers for the crate's own tests.

use std::sync::Arc;

use proptest::test_runner::{Config, RngSeed};

use crate::field::Fq;
use crate::ids::{Access, Role, Round, SubmodelId, UserId};
use crate::part::Part;
use crate::protocol::{Client, Design, Fraction, Reverser, Scheme, StoredPart, Target, TopR};
use crate::scenario::Scenario;
use crate::streams::{Entropy, NoiseKey, Purpose, Randomness, Seed};

/// A fifth of the fault search would go to the system's allocator.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// The same cases on every run, so that a failure replays.
pub(crate) fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

pub(crate) fn random_symbols(seed: u64, count: usize) -> Vec<Fq> {
    let mut symbols = vec![Fq::ZERO; count];
    Seed(seed).uniform(Purpose::Audit.key(), &mut symbols);
    symbols
}

pub(crate) fn fraction(value: f64) -> Fraction {
    Fraction::new(value).unwrap()
}

pub(crate) const ACCESS: Access = Access { round: Round(1), attempt: 0, user: UserId(0) };

/// A `submodel` part on ten databases.
pub(crate) fn fitted(scheme: impl Scheme + 'static, submodels: usize, length: usize) -> StoredPart {
    Design::new(scheme, 10).fit(Part::Submodel, submodels, length).unwrap()
}

pub(crate) const FIRST_COPY: Target = Target::Copy(SubmodelId(0));

/// A user of seed 1 that sends no positions.
pub(crate) fn client<'a>(part: &'a StoredPart, target: &'a Target) -> Client<'a> {
    Client { part, target, disguise: None, entropy: &Seed(1) }
}

pub(crate) fn top_r(reverser: Reverser, write: f64, segment: usize) -> TopR {
    TopR { write: fraction(write), read_cap: None, reverser, segment }
}

/// A scenario that runs in a blink, with `KEY=VALUE` overrides that are separated by semicolons.
pub(crate) fn small(overrides: &str) -> Scenario {
    let base = "rounds=4; users.count=12; users.per_round=6; data.source=synthetic; \
                data.submodels=3; data.features=14; data.classes=4; data.samples=20";
    let repeatable = overrides.contains("privacy.epsilon").then_some("privacy.noise_seed=1");
    // So short a model would be written whole.
    let in_blocks = overrides.contains("one-time").then_some("protocol.block=2");
    let pairs = base
        .split(';')
        .chain(repeatable)
        .chain(in_blocks)
        .chain(overrides.split(';'))
        .filter_map(|pair| pair.split_once('='));
    pairs.fold(Scenario::builtin("top-r").unwrap(), |scenario, (key, value)| {
        scenario.set(key, value).unwrap()
    })
}

/// One of each kind of private scheme, as overrides.
pub(crate) const PRIVATE_SCHEMES: [&str; 8] = [
    "protocol.scheme=basic",
    "protocol.scheme=basic; protocol.databases=7",
    "protocol.segment=10",
    "protocol.reverser=compact; protocol.segment=all; protocol.read_fraction=0.2",
    "protocol.positions=one-time; protocol.write_fraction=0.25",
    "protocol.positions=one-time; protocol.block=3; protocol.databases=8",
    "protocol.scheme=random; protocol.write_fraction=0.3; protocol.read_fraction=0.6",
    "protocol.scheme=random; protocol.databases=9; protocol.write_fraction=0.5; protocol.select=largest",
];

/// Some of each choice beyond the paper's, over every route.
pub(crate) const FREED_SCHEMES: [&str; 8] = [
    "protocol.scheme=basic; protocol.groups=free; protocol.databases=11",
    "protocol.scheme=basic; protocol.coding=3",
    "protocol.scheme=basic; protocol.reshare=true",
    "protocol.reshare=true; protocol.segment=3; protocol.coding=2",
    "protocol.positions=one-time; protocol.write_fraction=0.25; protocol.groups=free",
    "protocol.positions=one-time; protocol.write_fraction=0.3; protocol.reshare=true",
    "protocol.scheme=random; protocol.write_fraction=0.3; protocol.read_fraction=0.6; protocol.coding=2",
    "protocol.scheme=random; protocol.write_fraction=0.5; protocol.reshare=true",
];

pub(crate) fn randomness(owner: Role) -> Randomness {
    Randomness::new(owner, Seed(1), Arc::new(Seed(1)), NoiseKey::default())
}

/// Overrides for a model with a shared, a submodel and a local part.
pub(crate) const PARTS: &str = "model.hidden=8; model.shared=layer1.*; model.local=layer2.bias";

/// Overrides for a recommender, which stores only a table.
pub(crate) const FACTORS: &str =
    "data.source=ratings; data.items=300; model.dimensions=3; protocol.slots=12";
