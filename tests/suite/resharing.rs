//! Free groups, coded storage and resharing, from outside.

use pruw::{Emulation, Summary};

use crate::common::{FACTORS, PARTS, PRIVATE_SCHEMES, SMALL, run, run_small, scenario};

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
    // 25,200 parameters fill every group, period, segment and pack here.
    let task = "rounds=1; users.per_round=2; data.features=6299";
    let one_time = "protocol.positions=one-time; protocol.block=63";
    for (keys, read, write, stored) in [
        ("protocol.scheme=basic; protocol.groups=free; protocol.databases=11", 2.2, 2.75, 1),
        ("protocol.scheme=basic; protocol.coding=2", 2.5, 3.33, 2),
        ("protocol.scheme=basic; protocol.coding=3", 3.33, 3.33, 3),
        (RESHARED, 1.25, 1.25, 1),
        (&format!("{one_time}; protocol.groups=free"), 2.0, 0.659, 1),
        (&format!("{one_time}; protocol.reshare=true"), 1.25, 0.309, 1),
    ] {
        let Summary { cost, shape, bytes, .. } = run_small(&format!("{task}; {keys}"));
        assert!((cost.read.measured - read).abs() < 0.005, "{keys}: {cost:?}");
        assert!((cost.write.measured - write).abs() < 0.005, "{keys}: {cost:?}");
        assert_eq!(shape.stored_symbols, 3 * 25_200 / stored, "{keys}");
        let for_each_value = bytes.reshare as f64 / (4 * shape.stored_symbols) as f64;
        assert_eq!(for_each_value, if keys.contains("reshare") { 20.0 } else { 0.0 }, "{keys}");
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

    // Until it has relayed to all, its share of the sum is needed.
    assert_eq!(
        [crash(10, "reshare"), crash(5, "relay")].map(|own| own.faults.lost_resharings),
        [1, 1]
    );
    // The last reaches all the others. One that goes after confirming catches up by itself.
    for (summary, repaired) in [(crash(10, "relay"), &[10][..]), (crash(5, "commit"), &[])] {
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
    assert_eq!(
        summary.symbols.reshare,
        run_small(&format!("{RESHARED}; rounds=2")).symbols.reshare
    );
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
    let keys = "protocol.positions=one-time; protocol.block=2; protocol.groups=free; protocol.noise.storage";
    let groups = [3, 6].map(|storage| {
        let shape = run(&format!("{SMALL}; {keys}={storage}")).shape;
        (shape.read_group, shape.write_group)
    });
    assert_eq!(groups, [(6, 1), (3, 4)]);
}
