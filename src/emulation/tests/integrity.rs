//! The run's own checks can fail, and what no write touches stays as it was.

use std::sync::Arc;

use super::{finish, prepared, tapped};
use crate::emulation::run::prepared::Meddle;
use crate::error::{Cause, Error};
use crate::field::Fq;
use crate::ids::{DatabaseId, Round};
use crate::testing::PRIVATE_SCHEMES;

fn failure(overrides: &str, meddle: Meddle) -> Error {
    let mut emulation = prepared(overrides);
    emulation.meddle = meddle;
    finish(emulation).unwrap_err()
}

#[test]
fn one_damaged_share_fails_the_check() {
    for scheme in PRIVATE_SCHEMES.into_iter().chain(["protocol.scheme=plain"]) {
        let error = failure(scheme, |round, stores, _| {
            let store = Arc::make_mut(&mut stores[0]);
            if (round, store.database) == (Round(4), DatabaseId(0)) {
                store.model.0[7] += Fq::ONE;
            }
        });
        assert!(matches!(error.0, Cause::Mismatch { round: 4, .. }), "{scheme}: {error}");
    }
}

#[test]
fn shares_of_the_right_degree_but_the_wrong_model_fail_the_check() {
    let error = failure("protocol.scheme=basic; rounds=1", |_, stores, _| {
        let store = Arc::make_mut(&mut stores[0]);
        store.model.0[0] += Fq::ONE;
    });
    assert!(error.to_string().ends_with("submodel 1 differs"), "{error}");
}

#[test]
fn a_damaged_reverser_fails_the_check() {
    let error = failure("rounds=1", |_, stores, _| {
        let store = Arc::make_mut(&mut stores[0]);
        store.reverser.0[3] += Fq::from(store.database == DatabaseId(9));
    });
    assert!(matches!(error.0, Cause::Mismatch { .. }), "{error}");
}

#[test]
fn a_panic_in_a_database_or_the_scheduler_fails_the_run_and_is_no_outage() {
    let error = failure("faults.database_outage=0.01", |round, stores, _| {
        let store = Arc::make_mut(&mut stores[0]);
        assert_ne!((round, store.database), (Round(2), DatabaseId(2)), "planted");
    });
    assert_eq!(error.to_string(), "database 3 panicked, so the run has no result");
    assert!(!error.is_bad_input());

    let mut emulation = prepared("");
    emulation.commit_rule = |_, _| panic!("planted");
    assert!(finish(emulation).unwrap_err().to_string().starts_with("the scheduler panicked"));
}

#[test]
fn one_write_changes_what_it_sent_and_nothing_else() {
    for scheme in PRIVATE_SCHEMES {
        let emulation = prepared(&format!("{scheme}; rounds=1; users.per_round=1"));
        let run = tapped(emulation);
        let [write] = &run.secrets[..] else { panic!("one user writes once") };

        // The linear model starts at zero.
        for (submodel, parameters) in run.model[0].iter().enumerate() {
            match submodel == write.submodel.0 {
                true => assert_eq!(*parameters, write.deltas[0].values, "{scheme}"),
                false => assert!(parameters.iter().all(|&value| value == Fq::ZERO), "{scheme}"),
            }
        }
        let changed = write.deltas[0].values.iter().filter(|&&value| value != Fq::ZERO).count();
        let most = if scheme.contains("basic") { 60 } else { 30 };
        assert!((1..=most).contains(&changed), "{scheme}: {changed} parameters changed");
    }
}

#[test]
fn users_without_examples_send_zeros_and_are_counted() {
    let run = tapped(prepared("data.samples=1"));
    assert_eq!(run.secrets.len(), 24);
    assert!(run.secrets.iter().all(|write| write.committed));
    assert!(run.model[0].iter().flatten().all(|&value| value == Fq::ZERO));
    assert!(run.warnings[0].starts_with("24 updates held only zeros"), "{:?}", run.warnings);
}

#[test]
fn a_model_of_many_blocks_is_read_and_written_rightly_by_few_users_or_many() {
    for (scheme, users) in PRIVATE_SCHEMES.into_iter().flat_map(|scheme| [(scheme, 2), (scheme, 9)])
    {
        let keys =
            format!("{scheme}; data.features=900; users.count={users}; users.per_round={users}");
        assert_eq!(finish(prepared(&keys)).unwrap().writes.committed, 4 * users, "{scheme}");
    }
}

#[test]
fn a_cohort_of_several_waves_reads_one_version() {
    // The observer compares every read with the model as the round began.
    for scheme in PRIVATE_SCHEMES {
        let crowd = format!("{scheme}; rounds=3; users.count=150; users.per_round=140");
        assert_eq!(finish(prepared(&crowd)).unwrap().writes.committed, 420, "{scheme}");
    }
}
