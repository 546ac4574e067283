//! Free groups, coded storage and resharing, from outside.

use std::collections::BTreeMap;

use pruw::{Emulation, Summary};
use serde_json::Value;

use crate::common::{
    Expect, FACTORS, PARTS, PRIVATE_SCHEMES, SMALL, json_lines, pruw, read, run, run_small,
    scenario,
};

const RESHARED: &str = "protocol.scheme=basic; protocol.reshare=true";
const CHOICES: [&str; 5] = [
    "protocol.groups=free",
    "protocol.coding=2",
    "protocol.coding=3",
    "protocol.reshare=true",
    "protocol.reshare=true; protocol.coding=3",
];

fn crashes(databases: impl IntoIterator<Item = usize>, when: &str) -> String {
    let events =
        databases.into_iter().map(|number| format!("{{kind='crash', database={number}, {when}}}"));
    format!("faults.events=[{}]", events.collect::<Vec<_>>().join(", "))
}

fn plain() -> String {
    run_small("protocol.scheme=plain").model_sha256
}

#[test]
fn every_choice_trains_the_model_of_plain_on_any_number_of_databases() {
    let plain = run_small(&format!("{PARTS}; protocol.scheme=plain")).model_sha256;
    for choice in CHOICES {
        for size in ["protocol.databases=7", "protocol.databases=11; protocol.collusion=2"] {
            let keys = format!("{PARTS}; protocol.scheme=basic; {choice}; {size}");
            assert_eq!(run_small(&keys).model_sha256, plain, "{keys}");
        }
    }
    assert_eq!(
        run_small(&format!("{PARTS}; {RESHARED}; protocol.databases=3")).model_sha256,
        plain
    );
}

#[test]
fn every_choice_works_with_every_scheme_and_a_table_under_absences_screening_and_noise() {
    let guards =
        format!("protocol.screen=true; protocol.redundancy=1; {}", crashes([2], "round=2"));
    for choice in CHOICES {
        for scheme in PRIVATE_SCHEMES.into_iter().chain([FACTORS]) {
            let is_permuted = scheme.contains("segment");
            let noise = if is_permuted { "" } else { "privacy.epsilon=8; privacy.bound=1" };
            let keys = format!("{scheme}; protocol.databases=13; {choice}; {guards}; {noise}");
            let summary = run_small(&keys);
            assert!(summary.verified && summary.writes.committed == 24, "{keys}");
            assert_eq!(
                summary.bytes.reshare > 0,
                !is_permuted || choice.contains("reshare"),
                "{keys}"
            );
        }
    }
}

#[test]
fn counted_costs_and_storage_are_those_of_the_rules() {
    // 8,400 parameters fill every group, period and segment here.
    let task = "rounds=1; users.per_round=2; data.features=2099";
    let one_time = "protocol.positions=one-time";
    for (keys, read, write, stored) in [
        ("protocol.scheme=basic; protocol.groups=free; protocol.databases=11", 2.2, 2.75, 1),
        ("protocol.scheme=basic; protocol.coding=2", 2.5, 3.33, 2),
        ("protocol.scheme=basic; protocol.coding=3", 3.33, 3.33, 3),
        (RESHARED, 1.25, 1.25, 1),
        (&format!("{one_time}; protocol.groups=free"), 2.0, 0.554, 1),
        (&format!("{one_time}; protocol.reshare=true"), 1.25, 0.158, 1),
    ] {
        let Summary { cost, shape, bytes, .. } = run_small(&format!("{task}; {keys}"));
        assert!((cost.read.measured - read).abs() < 0.005, "{keys}: {cost:?}");
        assert!((cost.write.measured - write).abs() < 0.005, "{keys}: {cost:?}");
        assert_eq!(shape.stored_symbols, 3 * 8400 / stored, "{keys}");
        let pieces = if keys.contains("reshare") { 10 * 9 * 4 * shape.stored_symbols } else { 0 };
        assert_eq!(bytes.reshare, pieces, "{keys}");
    }
}

#[test]
fn seven_of_ten_may_be_absent_and_are_repaired_when_they_return() {
    let summary = run_small(&format!("{RESHARED}; {}", crashes(1..=7, "round=2, rounds=2")));
    assert_eq!(summary.model_sha256, plain());
    assert_eq!(summary.faults.repaired, [1, 2, 3, 4, 5, 6, 7]);

    let summary = run_small(&format!("{RESHARED}; {}", crashes(1..=8, "round=2")));
    assert_eq!((summary.faults.skipped_rounds, summary.faults.repaired.len()), (1, 0));
}

#[test]
fn a_round_commits_just_if_every_piece_has_reached_every_database_that_is_left() {
    let crash = |database, step| {
        run_small(&format!(
            "{RESHARED}; {}",
            crashes([database], &format!("round=2, step='{step}'"))
        ))
    };
    // Database 5 reaches 1 to 4 only, and its piece is gone with it.
    let halfway = crash(5, "reshare");
    assert_eq!((halfway.writes.committed, halfway.faults.lost_resharings), (18, 1));
    assert!(halfway.faults.repaired.is_empty() && halfway.warnings[0].contains("round 2 fail"));

    // The last reaches all the others. One that goes after confirming catches up by itself.
    for (summary, repaired) in [(crash(10, "reshare"), &[10][..]), (crash(5, "commit"), &[])] {
        assert_eq!(summary.model_sha256, plain());
        assert_eq!(summary.faults.repaired, repaired);
    }
}

#[test]
fn a_resharing_does_not_commit_on_too_few_databases_to_go_on_with() {
    let crash = crashes([3], "round=2, step='reshare'");
    let summary = run_small(&format!("{RESHARED}; protocol.databases=3; {crash}"));
    assert_eq!(summary.faults.lost_resharings, 1);
    assert!(summary.warnings[0].contains("too few databases are left"), "{:?}", summary.warnings);
}

#[test]
fn a_dealer_that_served_no_write_may_vanish_and_the_others_deal_again() {
    // Nobody writes, so database 5 deals only noise.
    let keys = format!(
        "{RESHARED}; privacy.epsilon=8; privacy.bound=1; users.per_round=1; faults.user_dropout=0.5; rounds=12"
    );
    let outcome =
        Emulation::new(&scenario(&format!("{SMALL}; {keys}"))).unwrap().outcome(|_| {}).unwrap();
    let idle = outcome.rounds.iter().find(|round| round.writes_committed == 0).unwrap().round;
    let summary =
        run_small(&format!("{keys}; {}", crashes([5], &format!("round={idle}, step='reshare'"))));
    assert_eq!((summary.faults.lost_resharings, &summary.faults.repaired[..]), (0, &[5][..]));
}

#[test]
fn a_cohort_of_several_waves_is_reshared_once_and_fails_as_one() {
    let crowd = format!("{RESHARED}; rounds=2; users.count=150; users.per_round=150");
    let summary = run_small(&crowd);
    assert_eq!(summary.symbols.reshare, 2 * 10 * 9 * summary.shape.stored_symbols);
    let summary = run_small(&format!("{crowd}; {}", crashes([3], "round=2, step='reshare'")));
    assert_eq!((summary.writes.attempted, summary.writes.committed), (300, 150));
}

#[test]
fn a_malformed_write_adds_only_rubbish_and_the_ledger_notices() {
    let scenario = scenario(&format!("{SMALL}; {RESHARED}; faults.malformed=0.3"));
    let error = Emulation::new(&scenario).unwrap().run().unwrap_err().to_string();
    assert!(error.contains("sent a malformed write") && error.contains("differs"), "{error}");
}

#[test]
fn what_cannot_work_is_refused_with_what_it_needs() {
    for (keys, remedy) in [
        ("protocol.reshare=true; protocol.databases=2", "at least 3 databases"),
        ("protocol.reshare=true; protocol.collusion=5", "at least 11 databases"),
        (
            "protocol.reshare=true; protocol.noise.query=5",
            "11 databases with protocol.noise.query = 5",
        ),
        ("protocol.coding=8", "at least 11 databases with protocol.coding = 8"),
        (
            "protocol.databases=3",
            "With protocol.reshare = true, the databases that there are will do",
        ),
        ("protocol.groups=free; protocol.noise.storage=1", "Use at least 2"),
        ("protocol.reshare=true; protocol.noise={storage=1, update=2}", "open every piece"),
    ] {
        let scenario = scenario(&format!("{SMALL}; protocol.scheme=basic; {keys}"));
        let error = Emulation::new(&scenario).err().unwrap();
        assert!(error.is_bad_input() && error.to_string().contains(remedy), "{keys}: {error}");
    }
}

#[test]
fn with_free_groups_the_storage_degree_can_be_chosen_for_any_scheme() {
    let keys = "protocol.positions=one-time; protocol.groups=free; protocol.noise.storage";
    let groups = [3, 6].map(|storage| {
        let shape = run(&format!("{SMALL}; {keys}={storage}")).shape;
        (shape.read_group, shape.write_group)
    });
    assert_eq!(groups, [(6, 1), (3, 4)]);
}

const Q: i64 = (1 << 31) - 1;

/// The value at `point` of the polynomial through these pairs of a point and a value.
fn interpolate(pairs: &[(i64, i64)], point: i64) -> i64 {
    let inverse = |base: i64| {
        (0..31).rev().fold(1, |power, bit| {
            let square = power * power % Q;
            if (Q - 2) >> bit & 1 == 1 { square * base.rem_euclid(Q) % Q } else { square }
        })
    };
    let term = |&(own, value): &(i64, i64)| {
        let others = pairs.iter().filter(|pair| pair.0 != own);
        others.fold(value, |term, pair| {
            term * (point - pair.0).rem_euclid(Q) % Q * inverse(own - pair.0) % Q
        })
    };
    pairs.iter().map(term).sum::<i64>() % Q
}

#[test]
fn a_transcripts_pieces_add_up_to_the_sum_of_the_deltas_and_to_the_change_of_the_shares() {
    const CODING: usize = 2;
    let folder = tempfile::tempdir().unwrap();
    let keys =
        format!("{SMALL}; {RESHARED}; rounds=1; protocol.databases=6; protocol.coding={CODING}");
    pruw(folder.path(), "run --out run --transcript all", &keys).exits(0);
    let file = |name: &str| folder.path().join("run/transcript").join(name);
    let numbers = |list: &Value| -> Vec<i64> { serde_json::from_value(list.clone()).unwrap() };
    let public: Value = serde_json::from_str(&read(file("public.json"))).unwrap();
    let points = numbers(&public["points"]);
    let period = points.iter().skip(1).position(|&point| point == points[0]).unwrap() + 1;
    let periods = points.len() / period;

    let mut dealt: BTreeMap<i64, Vec<(i64, Vec<i64>)>> = BTreeMap::new();
    let mut stored = Vec::new();
    for database in 1..=6 {
        let lines = json_lines(file(&format!("database-{database}.jsonl")));
        for line in lines.iter().filter(|line| line["kind"] == "piece" && line["to"] == database) {
            dealt
                .entry(line["from"].as_i64().unwrap())
                .or_default()
                .push((database, numbers(&line["symbols"])));
        }
        stored.push((
            database,
            lines.into_iter().filter(|line| line["kind"] == "storage").collect::<Vec<_>>(),
        ));
    }
    assert!(dealt.len() == 6 && dealt.values().all(|shares| shares.len() == 5));
    let writes = json_lines(file("secrets.jsonl"));

    let mut changed = 0;
    for (submodel, place) in
        (0..3).flat_map(|submodel| (0..points.len()).map(move |place| (submodel, place)))
    {
        let own = writes.iter().filter(|write| write["submodel"] == submodel + 1);
        let sum =
            own.map(|write| write["delta"][place].as_i64().unwrap()).sum::<i64>().rem_euclid(Q);
        changed += usize::from(sum != 0);

        let at = (place % period / CODING * 3 + submodel) * periods + place / period;
        let piece = |shares: &Vec<(i64, Vec<i64>)>| {
            // X + K shares open it.
            let pairs: Vec<_> =
                shares[..3].iter().map(|(to, symbols)| (*to, symbols[at])).collect();
            interpolate(&pairs, points[place])
        };
        let pieces: Vec<i64> = dealt.values().map(piece).collect();
        assert_eq!(pieces.iter().sum::<i64>() % Q, sum);
        assert!(!pieces.contains(&sum));

        let change = |(database, lines): &(i64, Vec<Value>)| {
            let share = |line: &Value| line["symbols"][submodel][place / CODING].as_i64().unwrap();
            (*database, (share(&lines[1]) - share(&lines[0])).rem_euclid(Q))
        };
        assert_eq!(
            interpolate(&stored[3..].iter().map(change).collect::<Vec<_>>(), points[place]),
            sum
        );
    }
    assert!(changed > 100);
}
