//! The run's own checks can fail, and what no write touches stays as it was.

use std::sync::Arc;

use super::{Tampering, finish, prepared, tapped};
use crate::emulation::network::interceptor::Passage;
use crate::error::{Cause, Error};
use crate::field::Fq;
use crate::ids::{DatabaseId, Role, Round, UserId};
use crate::protocol::Message::{self, Database, User};
use crate::protocol::ToDatabase::{Acknowledge, Deal, StageWrite};
use crate::protocol::ToUser::Answer;
use crate::testing::{FREED_SCHEMES, PRIVATE_SCHEMES};

fn failure(overrides: &str, tamper: fn(Passage, &mut Message)) -> Error {
    let mut run = prepared(overrides);
    run.interceptors.push(Arc::new(Tampering(tamper)));
    finish(run).unwrap_err()
}

#[test]
fn one_damaged_share_fails_the_check() {
    for scheme in PRIVATE_SCHEMES.into_iter().chain(FREED_SCHEMES).chain(["protocol.scheme=plain"])
    {
        let error = failure(scheme, |passage, message| {
            if let Database(DatabaseId(0), StageWrite(_, updates)) = message
                && passage.stamp.round == Round(4)
            {
                updates[0].as_mut().unwrap().symbols.0[0] += Fq::ONE;
            }
        });
        assert!(matches!(error.0, Cause::Mismatch { round: 4, .. }), "{scheme}: {error}");
    }
}

#[test]
fn shares_of_the_right_degree_but_the_wrong_model_fail_the_check() {
    let error = failure("protocol.scheme=basic", |_, message| {
        if let Database(_, Deal(stores)) = message {
            stores[0].model.0[0] += Fq::ONE;
        }
    });
    assert!(error.to_string().ends_with("submodel 1 differs"), "{error}");
}

#[test]
fn a_damaged_reverser_fails_the_check() {
    let error = failure("", |_, message| {
        if let Database(DatabaseId(9), Deal(stores)) = message {
            stores[0].reverser.0[3] += Fq::ONE;
        }
    });
    assert!(matches!(error.0, Cause::Mismatch { .. }), "{error}");
}

#[test]
fn a_panic_in_a_database_or_the_scheduler_fails_the_run_and_is_no_outage() {
    let error = failure("faults.database_outage=0.01", |passage, message| {
        let is_planted =
            (passage.stamp.round, passage.from) == (Round(2), Role::Database(DatabaseId(2)));
        assert!(!(is_planted && matches!(message, User(_, Answer(..)))));
    });
    assert_eq!(error.to_string(), "database 3 panicked, so the run has no result");
    assert!(!error.is_bad_input());

    let error = failure("", |_, message| assert!(!matches!(message, Database(_, Acknowledge(_)))));
    assert!(error.to_string().starts_with("the scheduler panicked"));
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
    for (scheme, users) in PRIVATE_SCHEMES
        .into_iter()
        .chain(FREED_SCHEMES)
        .flat_map(|scheme| [(scheme, 2), (scheme, 9)])
    {
        let keys =
            format!("{scheme}; data.features=900; users.count={users}; users.per_round={users}");
        assert_eq!(finish(prepared(&keys)).unwrap().writes.committed, 4 * users, "{scheme}");
    }
}

#[test]
fn a_cohort_of_several_waves_reads_one_version() {
    // The observer compares every read with the model as the round began.
    for scheme in PRIVATE_SCHEMES.into_iter().chain(FREED_SCHEMES) {
        let crowd = format!("{scheme}; rounds=3; users.count=150; users.per_round=140");
        assert_eq!(finish(prepared(&crowd)).unwrap().writes.committed, 420, "{scheme}");
    }
}

#[test]
fn a_write_in_another_users_name_is_not_staged() {
    let mut run = prepared("protocol.scheme=basic; users.count=2; users.per_round=2");
    run.interceptors.push(Arc::new(Tampering(|_, message| {
        if let Database(_, StageWrite(name, _)) = message {
            name.access.user = UserId(1);
        }
    })));
    assert_eq!(finish(run).unwrap().writes.committed, 4);
}
