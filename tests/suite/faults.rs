//! What happens when things fail? `src/emulation/tests/search.rs` has the random search.

use crate::common::{Expect, FACTORS, PRIVATE_SCHEMES, SMALL, pruw, run_small, scenario};
use pruw::Emulation;

const BASIC: &str = "protocol.scheme=basic";

fn crashes(count: usize, when: &str) -> String {
    let crash = |database| format!("{{kind='crash', database={database}, {when}}}");
    format!("faults.events=[{}]", (1..=count).map(crash).collect::<Vec<_>>().join(", "))
}

fn failure(keys: &str) -> String {
    let error = Emulation::new(&scenario(&format!("{SMALL}; {keys}"))).unwrap().run().unwrap_err();
    assert!(!error.is_bad_input());
    error.to_string()
}

#[test]
fn absent_databases_change_the_cost_and_not_the_model() {
    for (scheme, bearable) in PRIVATE_SCHEMES.into_iter().zip([3, 2, 1, 2, 3]) {
        let untroubled = run_small(scheme).model_sha256;
        for absent in 1..=bearable {
            let summary = run_small(&format!("{scheme}; {}", crashes(absent, "round=2, rounds=2")));
            assert_eq!(summary.model_sha256, untroubled, "{scheme} with {absent} absent");
            assert_eq!(summary.faults.absences, 2 * absent as u64);
        }
        let past = run_small(&format!("{scheme}; {}", crashes(bearable + 1, "round=2, rounds=2")));
        assert_eq!((past.faults.skipped_rounds, past.writes.committed), (2, 12), "{scheme}");
        assert!(past.warnings.iter().any(|warning| warning.starts_with("round 2 is skipped")));
    }
}

#[test]
fn a_dense_read_costs_the_databases_present_over_the_group() {
    for absent in 0..=3 {
        let cost = run_small(&format!("{BASIC}; {}", crashes(absent, "round=1, rounds=4"))).cost;
        assert_eq!(cost.read.measured, (10 - absent) as f64 / (4 - absent) as f64);
    }
}

#[test]
fn a_crash_at_any_step_loses_no_write() {
    for scheme in PRIVATE_SCHEMES {
        let untroubled = run_small(scheme).model_sha256;
        for step in ["read", "write", "commit"] {
            let crash = crashes(1, &format!("round=2, rounds=2, step='{step}'"));
            assert_eq!(
                run_small(&format!("{scheme}; {crash}")).model_sha256,
                untroubled,
                "{scheme}, {step}"
            );
        }
    }
}

#[test]
fn a_wiped_database_is_rebuilt() {
    for scheme in PRIVATE_SCHEMES {
        let summary =
            run_small(&format!("{scheme}; faults.events=[{{kind='wipe', database=2, round=3}}]"));
        assert_eq!(summary.faults.repaired, [2]);
        assert!(summary.symbols.repair > 0);
        assert_eq!(summary.model_sha256, run_small(scheme).model_sha256, "{scheme}");
    }
}

#[test]
fn a_lie_fails_the_run_or_is_detected_or_is_corrected_as_redundancy_allows() {
    let lie = |spare| {
        format!(
            "{BASIC}; protocol.redundancy={spare}; faults.events=[{{kind='lie', database=4, round=2}}]"
        )
    };
    assert!(failure(&lie(0)).contains("protocol.redundancy"));

    let detected = run_small(&lie(1));
    assert_eq!((detected.faults.wrong_reads, detected.writes.committed), (6, 18));
    assert!(detected.faults.suspects.is_empty());

    let corrected = run_small(&lie(2));
    assert_eq!((corrected.faults.suspects, corrected.faults.repaired), (vec![4], vec![4]));
    assert_eq!(corrected.model_sha256, run_small(BASIC).model_sha256);
}

#[test]
fn a_repair_waits_until_a_lying_helper_would_show() {
    let events = crashes(3, "round=3").replace(
        ']',
        ", {kind='wipe', database=9, round=3}, {kind='lie', database=4, round=3, rounds=2}]",
    );
    let faults = run_small(&format!("protocol.redundancy=2; rounds=6; {events}")).faults;
    assert_eq!((faults.suspects, faults.repaired), (vec![4], vec![4, 9]));
}

#[test]
fn a_run_in_which_nothing_can_commit_says_why() {
    assert!(failure("rounds=1000000; faults.user_dropout=1").contains("faults.user_dropout = 1"));
    assert!(failure("network.deadline_s=0.001").contains("network.deadline_s"));
    assert!(failure(&crashes(5, "round=1, rounds=9")).contains("4 rounds had too few databases"));
}

#[test]
fn a_deadline_leaves_out_the_slow_and_bounds_the_round() {
    let patient = run_small("network.spread=1");
    let prompt = run_small("network.spread=1; network.deadline_s=0.4");
    assert_eq!((patient.faults.stragglers, patient.writes.committed), (0, 24));
    assert!(prompt.faults.stragglers > 0);
    assert_eq!(prompt.faults.stragglers + prompt.writes.committed, 24);
    assert!(prompt.seconds.simulated < patient.seconds.simulated);
}

#[test]
fn sparsification_buys_time_on_a_slow_uplink() {
    let seconds = |scheme| {
        let keys = format!("{scheme}; data.features=999; network.uplink_mbps=0.1");
        run_small(&keys).seconds.simulated
    };
    // A dense write is 10,000 symbols of 32 bits, in each of four rounds.
    assert!((4.0 * 3.2..4.0 * 4.0).contains(&seconds(BASIC)), "{}", seconds(BASIC));
    assert!(seconds("protocol.scheme=top-r") < seconds(BASIC) / 3.0);
}

#[test]
fn dealings_acknowledgements_and_time_outs_lengthen_a_round_and_make_nobody_late() {
    let reshared = |keys: &str| {
        run_small(&format!("{BASIC}; protocol.reshare=true; network.deadline_s=1; {keys}"))
    };
    let (fast, slow) = (reshared(""), reshared("network.backbone_mbps=0.001"));
    let of_one_database = 8.0 * slow.bytes.reshare as f64 / 10.0 / 1e3;
    assert!((slow.seconds.simulated - fast.seconds.simulated - of_one_database).abs() < 0.01);
    assert_eq!((slow.faults.stragglers, slow.model_sha256), (0, fast.model_sha256));

    // In latencies: the roll call 2, the order, query and answer 3, the update 1, its acknowledgement 2, the commit 2.
    let latencies = |keys: &str| {
        let links =
            "rounds=1; network.latency_ms=1000; network.uplink_mbps=1e9; network.downlink_mbps=1e9";
        run_small(&format!("{BASIC}; {links}; {keys}")).seconds.simulated.round()
    };
    assert_eq!(latencies(""), 10.0);
    // Three time-outs of 4 each: for the user's message, the scheduler's order and the commit.
    for step in ["read", "write"] {
        assert!(
            latencies(&format!(
                "faults.events=[{{kind='crash', database=1, round=1, step='{step}'}}]"
            )) > 40.0
        );
    }
}

#[test]
fn queries_and_repairs_are_counted_where_they_belong() {
    let summary =
        run_small(&format!("{BASIC}; faults.events=[{{kind='wipe', database=3, round=2}}]"));
    let queries = summary.symbols.query as f64 / (24.0 * 60.0);
    assert_eq!((summary.cost.read.total, summary.cost.write.total), (2.5 + queries, 2.5));
    assert!(summary.bytes.repair > 0 && summary.bytes.repair == 4 * summary.symbols.repair);
}

#[test]
fn a_run_that_can_never_go_on_fails() {
    let wipes: String = (2..=5)
        .map(|database| format!(", {{kind='wipe', database={database}, round=3}}"))
        .collect();
    let keys = format!(
        "protocol.redundancy=2; faults.events=[{{kind='lie', database=1, round=2}}{wipes}]"
    );
    let folder = tempfile::tempdir().unwrap();
    let failed = pruw(folder.path(), "run basic", &format!("{SMALL}; {keys}")).exits(1);
    failed.says(&["after round 3 no round can go on", "faults.events"]);
}

#[test]
fn malformed_writes_ruin_a_run_unless_it_screens_and_screening_changes_no_honest_one() {
    let folder = tempfile::tempdir().unwrap();
    for scheme in PRIVATE_SCHEMES.into_iter().chain([FACTORS]) {
        let keys = format!("{scheme}; rounds=8; faults.malformed=0.4");
        pruw(folder.path(), "run", &format!("{SMALL}; {keys}"))
            .exits(1)
            .says(&["malformed write", "protocol.screen"]);
        let screened = run_small(&format!("{keys}; protocol.screen=true"));
        assert!(
            screened.faults.rejected > 10
                && screened.faults.rejected + screened.writes.committed == 48
        );

        let [bare, honest] = [false, true].map(|screen| {
            run_small(&format!("{scheme}; faults.message_loss=0.1; protocol.screen={screen}"))
        });
        assert_eq!(
            (honest.model_sha256, honest.faults.rejected),
            (bare.model_sha256, 0),
            "{scheme}"
        );
        assert!(honest.symbols.screen > 0 && honest.bytes.up > bare.bytes.up);
    }
}
