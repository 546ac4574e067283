//! What happens when things fail? `src/emulation/tests/search.rs` has the random search.

mod common;

use common::{PRIVATE_SCHEMES, SMALL, run_small, scenario};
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
