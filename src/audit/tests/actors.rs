//! Faults that are planted in a run, and not in the sharing code.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use super::{Planted, audit};
use crate::Emulation;
use crate::audit::epsilon::EpsilonWatch;
use crate::audit::subject::{REAL, Subject};
use crate::dp::Correlation;
use crate::emulation::{
    Confidence, Controls, Interceptor, Passage, Run, Setup, Signal, Tampering, Teams,
};
use crate::field::Fq;
use crate::ids::{DatabaseId, UserId};
use crate::protocol::{Message, Reply, ToDatabase};
use crate::scenario::Sampling;
use crate::streams::{Purpose, Seed};
use crate::testing::{FACTORS, PARTS, small};

/// The checks that break a promise, each with the subjects of its proofs that fail.
fn broken(keys: &str, subject: Subject) -> Vec<String> {
    let audit = audit(keys, 1, subject);
    let promised = audit.checks.iter().filter(|check| check.promised);
    let failures = promised.flat_map(|check| {
        check
            .exact
            .iter()
            .filter(|proof| proof.leaks)
            .map(|proof| format!("{}: {}", check.name, proof.subject))
    });
    let failures: Vec<_> = failures.collect();
    assert_eq!(failures.is_empty(), audit.promises_hold);
    failures
}

fn altering(alter: fn(&mut Run)) -> Subject {
    Subject { alter, ..REAL }
}

fn setup_of(run: &mut Run) -> &mut Setup {
    Arc::make_mut(&mut run.setup)
}

const NOISY: &str = "protocol.scheme=basic; privacy.epsilon=8; users.per_round=4";

#[test]
fn too_little_noise_a_write_beyond_the_bound_or_a_turn_too_many_breaks_epsilon() {
    for keys in ["", PARTS, FACTORS, "protocol.reshare=true; protocol.collusion=2; users.team=2"] {
        assert_eq!(broken(&format!("{NOISY}; {keys}"), REAL), [""; 0], "{keys}");
    }
    let quiet =
        altering(|run| setup_of(run).privacy.as_mut().unwrap().accounting.multiplier *= 0.85);
    assert_eq!(broken(NOISY, quiet), ["epsilon: the noise in the model"]);
    let silent = altering(|run| setup_of(run).privacy = None);
    assert_eq!(broken(NOISY, silent), ["epsilon: the noise in the model"]);
    let lax = altering(|run| *setup_of(run).limits.bound.as_mut().unwrap() *= 1.02);
    assert_eq!(broken(NOISY, lax), ["epsilon: committed updates"]);
    let unlimited = altering(|run| Arc::make_mut(&mut run.settings).sampling = Sampling::Uniform);
    assert_eq!(broken(NOISY, unlimited), ["epsilon: each user's turns"]);
}

#[test]
fn a_correlation_that_is_stronger_or_weaker_than_epsilon_counts_on_breaks_it() {
    let keys = format!("{NOISY}; privacy.correlation=0.5");
    let stronger = altering(|run| {
        let claim = &mut setup_of(run).privacy.as_mut().unwrap().accounting;
        claim.correlation = Correlation { numerator: 7, denominator: 8 };
    });
    let independent = altering(|run| {
        setup_of(run).privacy.as_mut().unwrap().accounting.correlation = Correlation::NONE
    });
    assert_eq!(broken(&keys, REAL), [""; 0]);
    for planted in [stronger, independent] {
        assert_eq!(broken(&keys, planted), ["epsilon: the noise in the model"]);
    }
}

#[test]
fn passes_that_are_shuffled_anew_break_epsilon() {
    for is_shuffled_anew in [false, true] {
        let run =
            Emulation::new(&small(&format!("{NOISY}; users.count=12; rounds=12"))).unwrap().run;
        let mut watch = EpsilonWatch::new(&run).unwrap();
        let result = run.execute(Controls::default().tapping(vec![DatabaseId(0)]), &mut |signal| {
            let Signal::Secret(mut write) = signal else { return Ok(()) };
            let pass = (write.round.0 as usize - 1) / 3;
            write.user.0 = (write.user.0 + pass * usize::from(is_shuffled_anew)) % 12;
            watch.note_write(&write);
            Ok(())
        });
        let [.., turns] = watch.proofs();
        assert!(
            result.is_ok() && turns.finding.starts_with("at most 4 turns"),
            "{}",
            turns.finding
        );
        assert_eq!(turns.leaks, is_shuffled_anew);
    }
}

#[test]
fn an_open_model_keeps_every_other_promise_unless_a_sum_is_opened_twice() {
    let open = "protocol.open=true; protocol.reshare=true; protocol.positions=one-time; server.optimizer=adam; \
                protocol.read_bits=7";
    for keys in ["protocol.block=2", PARTS, FACTORS, "protocol.collusion=2", NOISY] {
        assert_eq!(broken(&format!("{open}; {keys}"), REAL), [""; 0], "{keys}");
    }
    let text = audit(open, 1, REAL).to_string();
    assert!(text.contains("Not promised, and leaks: storage, model-changes"), "{text}");
    // The scheduler then tries again, as it does under a hidden model.
    let retrying = altering(|run| setup_of(run).parts.design.free.as_mut().unwrap().storage = None);
    assert_eq!(broken(open, retrying), ["single-updates: the actors, in a run with faults"]);
}

#[test]
fn a_team_that_commits_with_a_member_missing_is_caught() {
    let each_alone = altering(|run| {
        let setup = setup_of(run);
        (setup.crowd.teams, setup.crowd.teams_per_round) = (setup.crowd.users, setup.crowd.users);
        setup.teams = Teams::new(setup.crowd.users, setup.crowd.users, Seed(1));
    });
    for patience in [0, 8] {
        let keys = format!(
            "protocol.scheme=basic; protocol.reshare=true; users.team=3; users.patience={patience}"
        );
        assert_eq!(broken(&keys, REAL), [""; 0]);
        assert_eq!(broken(&keys, each_alone), ["single-updates: teams, while users vanish"]);
    }
}

#[test]
fn epsilon_is_not_promised_against_databases_that_see_updates() {
    let audit = audit(&format!("{NOISY}; protocol.noise.query=2"), 2, REAL);
    assert!(audit.promises_hold && audit.to_string().contains("epsilon: leaks"), "{audit}");
}

#[test]
fn noise_that_is_used_again_in_another_round_or_copy_breaks_epsilon() {
    for is_across_rounds in [false, true] {
        let run = Emulation::new(&small(&format!("{NOISY}; rounds=12"))).unwrap().run;
        let mut watch = EpsilonWatch::new(&run).unwrap();
        let mut first = None;
        let result = run.execute(Controls::default().tapping(vec![DatabaseId(0)]), &mut |signal| {
            let Signal::Change(mut change) = signal else { return Ok(()) };
            let noise = change.noise.as_mut().unwrap();
            match is_across_rounds {
                true => *noise = first.get_or_insert(noise.clone()).clone(),
                false => noise[0][1] = noise[0][0].clone(),
            }
            watch.note_change(&change);
            Ok(())
        });
        assert!(result.is_ok() && watch.proofs()[0].finding.contains("repeats"));
    }
}

#[test]
fn query_masks_that_repeat_only_in_a_table_of_the_real_size_are_caught() {
    let wrapping = Subject {
        entropy: |sound| {
            let spoil = |purpose, masks: &mut [Fq]| {
                let repeated = (100..masks.len()).filter(|_| purpose == Purpose::PointerMask);
                repeated.for_each(|at| masks[at] = masks[at - 100]);
            };
            Arc::new(Planted { sound, rekey: |key| key, spoil })
        },
        ..REAL
    };
    let keys = format!("{FACTORS}; data.items=3000; protocol.pointer_weight=1");
    assert_eq!(broken(&keys, wrapping), ["row-indices: the run's own pointers"]);
}

#[test]
fn a_message_whose_time_depends_on_the_rows_that_were_seated_is_caught() {
    #[derive(Default)]
    struct Dawdler(Mutex<BTreeMap<UserId, usize>>);
    impl Interceptor for Dawdler {
        fn overhear(&self, confidence: &Confidence) {
            if let Confidence::Drafted(write, _) = confidence {
                self.0.lock().unwrap().insert(write.user, write.seats().unwrap().rows.len());
            }
        }

        fn delay(&self, passage: Passage) -> f64 {
            let seated =
                passage.from.user().and_then(|user| self.0.lock().unwrap().get(&user).copied());
            1e-6 * seated.unwrap_or(0) as f64
        }
    }
    let dawdling = altering(|run| run.interceptors.push(Arc::new(Dawdler::default())));
    assert!(
        broken(FACTORS, dawdling)
            .contains(&"row-indices: the actors, with other secrets".to_owned())
    );
}

#[test]
fn a_constant_challenge_or_a_report_that_leaves_out_the_update_breaks_screening() {
    struct Blindfold;
    impl Interceptor for Blindfold {
        fn tamper_with_reply(&self, _: Passage, reply: &mut Reply) {
            let Reply::Reports(reports) = reply else { return };
            reports
                .iter_mut()
                .for_each(|report| report.symbols[0].as_mut().unwrap().0[1] = Fq::ZERO);
        }
    }
    let screened = "protocol.scheme=basic; protocol.screen=true";
    assert!(audit(screened, 1, REAL).to_string().contains("Promised, and holds: screening."));

    let constant = altering(|run| {
        run.interceptors.push(Arc::new(Tampering(|_, message| {
            if let Message::Database(_, ToDatabase::Challenge(call)) = message {
                call.challenges.coefficients = Seed(4);
            }
        })));
    });
    assert_eq!(broken(screened, constant), ["screening: challenges"]);
    let blind = altering(|run| run.interceptors.push(Arc::new(Blindfold)));
    assert_eq!(
        broken(screened, blind),
        ["screening: writes with each kind of flaw", "screening: writes with one wrong symbol"]
    );
}
