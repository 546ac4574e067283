//! Does it still learn? The default task, at full size.

use std::num::NonZeroUsize;

use crate::common::{PRIVATE_SCHEMES, SMALL, built_in, run, run_small, scenario, timeless};
use pruw::Emulation;

#[test]
fn top_r_learns_the_languages_as_well_as_basic_does() {
    let (top_r, basic) = (built_in("top-r").quality, built_in("basic").quality);
    assert!(top_r.initial < 0.2 && top_r.r#final >= 0.30, "{top_r:?}");
    assert!((top_r.r#final - basic.r#final).abs() <= 0.01, "{top_r:?} against {basic:?}");
    assert!(top_r.submodels.iter().all(|language| language.r#final > Some(0.24)), "{top_r:?}");
}

#[test]
fn random_sparsification_learns_within_its_budget_and_better_with_the_largest() {
    let largest = run("protocol.scheme=random; protocol.select=largest");
    for (select, summary, least) in
        [("random", built_in("random"), 0.25), ("largest", largest, 0.285)]
    {
        assert!(summary.quality.r#final >= least, "{select}: {:?}", summary.quality);
        let distortion = summary.distortion.unwrap().write;
        assert!(distortion.measured > 0.5 && distortion.measured <= distortion.budget);
    }
}

#[test]
fn the_default_task_still_learns_through_faults() {
    let summary = built_in("faults");
    assert!(summary.verified && summary.quality.r#final >= 0.29, "{:?}", summary.quality);
    let faults = summary.faults;
    assert!(
        faults.vanished > 300 && faults.absences > 10 && faults.lost_messages > 300,
        "{faults:?}"
    );
}

#[test]
fn basic_trains_exactly_the_model_that_plain_does() {
    let hash = |keys| run_small(keys).model_sha256;
    let plain = hash("protocol.scheme=plain");
    for basic in [
        "protocol.scheme=basic",
        "protocol.scheme=basic; protocol.databases=5",
        "protocol.scheme=basic; protocol.databases=13; protocol.noise={storage=9, query=2, update=3}",
    ] {
        assert_eq!(hash(basic), plain, "{basic}");
    }
    assert_ne!(hash("protocol.scheme=plain; seed=2"), plain);
}

#[test]
fn one_seed_gives_one_result_on_any_number_of_threads_with_faults_or_without() {
    let faults = "rounds=8; faults.user_dropout=0.2; faults.database_outage=0.05; \
                  faults.message_loss=0.1; network.spread=0.5; network.deadline_s=2";
    for (scheme, world) in
        PRIVATE_SCHEMES.into_iter().flat_map(|scheme| [(scheme, ""), (scheme, faults)])
    {
        let scenario = scenario(&format!("{SMALL}; {scheme}; {world}"));
        let [one, two, eight] = [1, 2, 8].map(|threads| {
            let emulation = Emulation::new(&scenario).unwrap();
            timeless(emulation.threads(NonZeroUsize::new(threads).unwrap()).run().unwrap())
        });
        assert_eq!((&one, &one), (&two, &eight), "{scheme}; {world}");
    }
}

#[test]
fn error_feedback_makes_up_for_what_top_r_leaves_out() {
    let accuracy = |feedback| {
        let keys =
            "rounds=30; data.samples=200; protocol.write_fraction=0.05; training.error_feedback";
        run_small(&format!("{keys}={feedback}")).quality.r#final
    };
    assert!(accuracy(true) > accuracy(false) + 0.02, "{} {}", accuracy(true), accuracy(false));
}
