//! Where simulated time goes, and runs that end at a target.

use crate::common::{Expect, SMALL, pruw, read, run_small, timeless};

const BASIC: &str = "protocol.scheme=basic";

#[test]
fn one_round_takes_what_it_does_by_hand() {
    let slow = "rounds=1; training.epochs=3; network.latency_ms=100; network.uplink_mbps=0.01; \
                network.downlink_mbps=0.02; network.database_mbps=0.1; network.database_gops=1e-6; \
                network.example_ms=10; network.backbone_mbps=0.5";
    // Six users of 16 examples. There are 3 submodels of 60 values, so a database holds 180 shares.
    let training = 16.0 * 3.0 * 0.01;
    let seconds = |symbols: f64, mbps: f64| symbols * 32.0 / (mbps * 1e6);
    // Ten databases each get a pointer of 4 * 3 symbols, and answer and get 60 / 4.
    let basic = [
        10.0 * 0.1,
        seconds(10.0 * (12.0 + 15.0), 0.01) + seconds(10.0 * 15.0, 0.02),
        seconds(6.0 * (12.0 + 15.0 + 15.0), 0.1),
        0.0,
        6.0 * 2.0 * 180.0 / 1e3,
        training,
    ];
    let plain = [
        4.0 * 0.1,
        seconds(1.0 + 60.0, 0.01) + seconds(60.0, 0.02),
        seconds(6.0 * (1.0 + 60.0 + 60.0), 0.1),
        0.0,
        6.0 * 2.0 * 60.0 / 1e3,
        training,
    ];
    // Groups of 8 pad the 60 values to 64, so there are 192 shares. Each of the 8 points has 3 packs of 9.
    let reshared = [
        22.0 * 0.1,
        seconds(10.0 * (24.0 + 8.0), 0.01) + seconds(10.0 * 8.0, 0.02),
        seconds(6.0 * (24.0 + 8.0 + 8.0), 0.1),
        seconds(9.0 * 2.0 * 24.0, 0.5),
        (6.0 * 2.0 * 192.0 + 10.0 * 24.0 * (10.0 + 2.0 + 9.0)) / 1e3,
        training,
    ];
    for (scheme, due) in
        [("basic", basic), ("plain", plain), ("basic; protocol.reshare=true", reshared)]
    {
        let seconds = run_small(&format!("{slow}; protocol.scheme={scheme}")).seconds;
        let spent = seconds.simulated_in;
        let got = [
            spent.latency,
            spent.user_links,
            spent.database_links,
            spent.backbone,
            spent.database_work,
            spent.training,
        ];
        assert!(
            got.iter().zip(due).all(|(got, due)| (got - due).abs() < 1e-9),
            "{scheme}: {got:?} {due:?}"
        );
        assert!((seconds.simulated - due.iter().sum::<f64>()).abs() < 1e-9);
    }
}

#[test]
fn more_users_or_more_epochs_take_longer() {
    let changes =
        ["users.per_round=16", "users.per_round=2000", "users.per_round=16; training.epochs=50"];
    let keys = format!("{BASIC}; rounds=1; users.count=2000; training.trials=false");
    let [few, many, long] =
        changes.map(|change| run_small(&format!("{keys}; {change}")).seconds.simulated);
    assert!(many > few && long > few, "{few} {many} {long}");
}

#[test]
fn training_counts_against_a_deadline() {
    let keys = format!("{BASIC}; network.example_ms=100; network.spread=0.5; network.deadline_s=2");
    let summary = run_small(&keys);
    assert!((1..24).contains(&summary.faults.stragglers));
    assert!(summary.seconds.simulated_in.training < 4.0 * 2.0);
}

#[test]
fn a_run_ends_at_the_first_score_that_reaches_its_target_from_either_side() {
    for task in ["", "data.source=ratings; data.items=20; model.dimensions=3; protocol.slots=24"] {
        let keys = format!("{BASIC}; {task}; evaluate_every=1");
        let short = run_small(&format!("{keys}; rounds=2"));
        let stopped = run_small(&format!("{keys}; rounds=50; stop_at={}", short.quality.r#final));
        assert_eq!((stopped.rounds, stopped.reached), (2, Some(true)), "{task}");
        assert_eq!((stopped.model_sha256, stopped.bytes), (short.model_sha256, short.bytes));
    }
    let passed_at_the_start = run_small("stop_at=0.01; evaluate_every=1");
    assert_eq!((passed_at_the_start.rounds, passed_at_the_start.reached), (1, Some(true)));
    let missed = run_small("stop_at=2");
    assert_eq!((missed.rounds, missed.reached), (4, Some(false)));
    assert!(missed.warnings.iter().any(|warning| warning.contains("never reached")));
}

#[test]
fn a_run_that_stops_early_is_finished_and_says_where_its_time_went() {
    let folder = tempfile::tempdir().unwrap();
    let keys =
        format!("{SMALL}; {BASIC}; rounds=50; evaluate_every=1; checkpoint_every=1; stop_at=0.5");
    let summary = pruw(folder.path(), "run --json --out run", &keys).exits(0).json();
    let again = pruw(folder.path(), "resume run --json", "").exits(0).json();
    assert_eq!(timeless(summary), timeless(again));
    assert!(pruw(folder.path(), "resume run", "").exits(0).stdout.contains("of which latency"));
    assert!(read(folder.path().join("run/report.html")).contains("Where the time went"));
}
