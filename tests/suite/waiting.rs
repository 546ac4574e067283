//! Teams that gather their writes over several rounds, late users, and the discount on stale sums.

use std::collections::{BTreeMap, BTreeSet};

use pruw::{
    BoxError, Emulation, Federation, Part, Scenario, Scores, Snapshot, Summary, Tensors, Trainer,
    Turn, User,
};

use crate::common::{
    Expect, FACTORS, PARTS, PRIVATE_SCHEMES, SMALL, built_in, finish, json_lines, pruw, run_small,
    scenario,
};

const TEAMS: &str = "protocol.scheme=basic; protocol.reshare=true; users.team=3";

fn private(keys: &[(&str, &str)]) -> Summary {
    finish(&Scenario::default().set_all(keys).unwrap()).unwrap()
}

#[test]
fn the_default_is_cheaper_for_a_user_than_plain_and_needs_no_coordinator_after_its_deal() {
    let (Summary { quality, bytes, symbols, shape, writes, .. }, plain) =
        (built_in("private"), built_in("plain"));
    let for_each_turn = |bytes: u64, turns: u64| bytes as f64 / turns as f64;
    let plains = for_each_turn(
        plain.bytes.up + plain.bytes.down + plain.bytes.coordinator,
        plain.writes.committed,
    );
    let all = bytes.up + bytes.down + bytes.coordinator + bytes.reshare;
    assert!(quality.r#final >= 0.307, "{quality:?}");
    assert!(for_each_turn(bytes.up + bytes.down, writes.committed) <= 92e3, "{bytes:?}");
    assert!(for_each_turn(all, writes.committed) <= 2.25 * plains, "{bytes:?}");
    assert_eq!(bytes.coordinator, 4 * 10 * shape.stored_symbols);
    let for_each_value = symbols.reshare as f64 / (60 * shape.stored_symbols) as f64;
    assert!((20.0..20.02).contains(&for_each_value), "{for_each_value}");
}

#[test]
fn the_default_learns_although_users_vanish_or_are_late_and_databases_fail() {
    let Summary { quality, writes, .. } = private(&[
        ("faults.user_dropout", "0.2"),
        ("faults.database_outage", "0.01"),
        ("network.spread", "0.5"),
        ("network.deadline_s", "2"),
    ]);
    assert!(
        quality.r#final >= 0.303 && writes.committed * 100 >= writes.attempted * 80,
        "{quality:?} {writes:?}"
    );
}

#[test]
fn with_whole_writes_teams_that_wait_train_the_model_of_plain() {
    let keys = format!("{PARTS}; rounds=12; users.team=3; faults.user_dropout=0.3");
    let [plain, others @ ..] = ["protocol.scheme=plain", "protocol.scheme=basic", TEAMS]
        .map(|own| run_small(&format!("{keys}; {own}")));
    assert!(plain.writes.waited > 10 && plain.writes.mean_age > 0.0, "{:?}", plain.writes);
    assert!(run_small(&format!("{keys}; protocol.scheme=plain-top-r")).verified);
    assert!(others.iter().all(|other| other.model_sha256 == plain.model_sha256));
}

#[test]
fn waiting_works_with_every_scheme_and_guard() {
    let faults = "rounds=10; users.team=3; faults.user_dropout=0.25; network.spread=1; network.deadline_s=1.5";
    for scheme in PRIVATE_SCHEMES.into_iter().chain([FACTORS]) {
        for guards in [
            "",
            "protocol.reshare=true; protocol.coding=2; protocol.prove_bound=true; protocol.collusion=2",
        ] {
            let keys = format!("{scheme}; protocol.databases=15; {guards}; {faults}");
            let summary = run_small(&keys);
            assert!(
                summary.verified && summary.writes.waited > 5 && summary.faults.rejected == 0,
                "{keys}: {:?}",
                summary.writes
            );
        }
    }
}

/// Every user adds 1 to its one value in every turn.
struct Counter;

impl Trainer for Counter {
    fn federation(&self) -> Federation {
        Federation::new(["only"], (0..12).map(|_| User::new(0, 1))).tensor(
            "value",
            &[1],
            Part::Submodel,
        )
    }

    fn train(&self, _: &Turn, tensors: &mut Tensors) -> Result<Option<f64>, BoxError> {
        tensors.values_mut()[0] += 1.0;
        Ok(Some(0.0))
    }

    fn evaluate(&self, model: &Snapshot) -> Result<Scores, BoxError> {
        Ok(Scores::new("value", model.of_submodel(0).unwrap().values()[0].into()))
    }
}

#[test]
fn what_a_team_gives_up_comes_back_through_error_feedback() {
    // A round takes everyone, so no write grows old, and each is a twelfth of the average.
    let keys = "protocol.scheme=basic; rounds=60; users.per_round=12; users.team=12; users.patience=1; faults.user_dropout=0.2";
    let value = |more: &str| {
        let summary = Emulation::with_trainer(&scenario(&format!("{keys}; {more}")), Counter)
            .unwrap()
            .run()
            .unwrap();
        assert!(summary.writes.withheld > 50);
        12.0 * summary.quality.r#final - summary.writes.committed as f64
    };
    assert!(value("training.error_feedback=false").abs() < 0.1 && value("") > 50.0);
}

#[test]
fn a_stale_sum_is_divided_by_the_root_of_one_more_than_its_mean_age() {
    let folder = tempfile::tempdir().unwrap();
    let keys = format!("{SMALL}; {TEAMS}; rounds=40; faults.user_dropout=0.4");
    let summary: Summary =
        pruw(folder.path(), "run --json --out run --transcript 1", &keys).exits(0).json();
    let mut writes = json_lines(folder.path().join("run/transcript/secrets.jsonl"));
    writes.retain(|write| write["committed"] == true);
    let rounds =
        |write: &serde_json::Value| ["read_round", "round"].map(|key| write[key].as_u64().unwrap());
    let changing = BTreeSet::from_iter(writes.iter().map(|write| rounds(write)[1]));
    let age = |write| changing.range(rounds(write)[0]..rounds(write)[1]).count() as f64;
    assert_eq!(writes.iter().map(age).sum::<f64>() / writes.len() as f64, summary.writes.mean_age);

    // Users that always commit together are one team.
    let mut turns: BTreeMap<u64, Vec<&serde_json::Value>> = BTreeMap::new();
    writes
        .iter()
        .for_each(|write| turns.entry(write["user"].as_u64().unwrap()).or_default().push(write));
    let mut teams: BTreeMap<Vec<u64>, Vec<_>> = BTreeMap::new();
    turns.into_values().for_each(|own| {
        teams.entry(own.iter().map(|write| rounds(write)[1]).collect()).or_default().push(own)
    });
    let mut weights = BTreeSet::new();
    for (commits, members) in teams {
        assert_eq!(members.len(), 3);
        for sum in (0..commits.len()).map(|nth| Vec::from_iter(members.iter().map(|own| own[nth])))
        {
            let weight = (4.0
                / (1.0 + sum.iter().map(|write| age(write)).sum::<f64>() / 3.0).sqrt())
            .round() as i64;
            // Users send whole numbers, so the weight is what all applied values have in common.
            assert!(sum.iter().all(|write| common_factor(&write["delta"]) == weight));
            weights.insert(weight);
        }
    }
    assert!(weights.len() >= 3, "{weights:?}");
}

fn common_factor(symbols: &serde_json::Value) -> i64 {
    let magnitudes = symbols
        .as_array()
        .unwrap()
        .iter()
        .map(|symbol| symbol.as_i64().unwrap())
        .map(|own| own.min((1 << 31) - 1 - own));
    let magnitudes = Vec::from_iter(magnitudes);
    (1..=16).rfind(|factor| magnitudes.iter().all(|own| own % factor == 0)).unwrap()
}

#[test]
fn a_late_write_counts_when_it_arrives_and_its_user_is_not_invited_meanwhile() {
    let keys = "protocol.scheme=basic; rounds=20; users.per_round=12; network.spread=1; network.example_ms=100; network.deadline_s=2";
    let [impatient, patient] =
        [0, 100].map(|patience| run_small(&format!("{keys}; users.patience={patience}")));
    assert_eq!(impatient.reads.completed, 240);
    assert_eq!(impatient.writes.committed, 240 - impatient.faults.stragglers);
    let Summary { reads, writes, faults, .. } = patient;
    assert!(reads.completed < 220 && writes.waited > 20, "{reads:?} {writes:?}");
    assert_eq!(
        [writes.committed + writes.waiting, writes.waited + writes.waiting],
        [reads.completed, faults.stragglers]
    );
}

#[test]
fn a_waiting_write_outlasts_a_crash_and_its_user_is_invited_again_after_a_wipe_or_a_long_absence() {
    let keys = format!("{TEAMS}; rounds=16; users.patience=100; faults.user_dropout=0.4");
    let withheld = |event: &str| {
        run_small(&format!("{keys}; faults.events=[{{database=2, round=4, {event}}}]"))
            .writes
            .withheld
    };
    assert_eq!(withheld("kind='crash'"), 0);
    assert!(withheld("kind='wipe'") > 0 && withheld("kind='crash', rounds=4") > 0);
}

#[test]
fn teams_that_starve_are_named_with_the_causes_that_apply() {
    let warning = |keys: &str| {
        run_small(&format!("{TEAMS}; {keys}"))
            .warnings
            .into_iter()
            .find(|own| own.contains("gave up waiting"))
    };
    let slow =
        warning("rounds=40; users.patience=0; network.spread=1; network.deadline_s=0.3").unwrap();
    assert!(
        slow.starts_with("team")
            && slow.contains("network.deadline_s")
            && !slow.contains("faults."),
        "{slow}"
    );
    let down = warning(
        "rounds=20; users.patience=0; faults.user_dropout=0.4; faults.database_outage=0.05",
    )
    .unwrap();
    assert!(
        down.contains("faults.user_dropout")
            && down.contains("faults.database_outage")
            && !down.contains("message_loss"),
        "{down}"
    );
    assert_eq!(warning("rounds=20; faults.user_dropout=0.2"), None);

    let error = finish(&scenario(&format!(
        "{SMALL}; protocol.scheme=basic; users.team=3; faults.database_outage=1"
    )))
    .unwrap_err()
    .to_string();
    assert!(error.contains("faults.database_outage") && !error.contains("message_loss"), "{error}");
}

#[test]
fn nobody_waits_under_epsilon() {
    let noisy =
        format!("{SMALL}; {TEAMS}; privacy.epsilon=8; privacy.bound=1; faults.user_dropout=0.1");
    assert_eq!(finish(&scenario(&noisy)).unwrap().writes.waited, 0);
    let error = finish(&scenario(&format!("{noisy}; users.patience=1"))).unwrap_err();
    assert!(error.is_bad_input() && error.to_string().starts_with("users.patience"), "{error}");
}
