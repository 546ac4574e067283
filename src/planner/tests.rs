use bytesize::ByteSize;
use toml::Value;

use super::advice::Advice;
use super::estimate::{AccessTraffic, Estimate};
use super::plan::Plan;
use super::{Question, Subject};
use crate::protocol::Adversary;
use crate::protocol::Layout;
use crate::scenario::{Scenario, VARIANTS, Variant};
use crate::testing::{FACTORS, small};
use crate::{Emulation, Summary};

fn row<'a>(plan: &'a Plan, name: &str) -> &'a Estimate {
    plan.comparison.schemes.iter().find(|row| row.name == name).unwrap()
}

/// Everyone takes part in every round, so each user makes one first access and three later ones.
/// The cap on r' is below r, so it always binds.
#[test]
fn predicted_counts_equal_those_of_real_messages() {
    for sizes in [
        "protocol.write_fraction=0.25; protocol.read_fraction=0.2; protocol.segment=8",
        "protocol.screen=true; protocol.databases=11; protocol.write_fraction=0.3; protocol.read_fraction=0.15; protocol.segment=all",
        "protocol.databases=15; protocol.collusion=2; protocol.redundancy=1; protocol.write_fraction=0.7; \
         protocol.read_fraction=0.45; protocol.segment=10; data.features=30",
        "protocol.write_fraction=0.25; protocol.read_fraction=0.2; protocol.segment=8; model.hidden=9; \
         model.shared=layer1.*; model.local=layer2.bias",
        "protocol.write_fraction=0.25; protocol.read_fraction=0.2; protocol.segment=4; protocol.reshare=true; data.features=60",
        "protocol.write_fraction=0.25; protocol.read_fraction=0.2; protocol.segment=4; protocol.coding=2; data.features=60",
    ] {
        let scenario = small(&format!("users.count=3; users.per_round=3; {sizes}"));
        let plan = Plan::new(&scenario, None, None).unwrap();
        for Variant { name, keys } in VARIANTS {
            let own = scenario.clone().set_all(keys).unwrap();
            let (run, row) = (Emulation::new(&own).unwrap().run().unwrap(), row(&plan, name));
            let subject = Subject::new(&Question::default(), &own, None).unwrap();
            let forecast = Advice::new(&subject, &own, Default::default()).unwrap().round;
            assert_eq!(forecast.turn_bytes, row.access.bytes(), "{name} with {sizes}");
            let total = |count: fn(&AccessTraffic) -> u128| {
                (3 * count(&row.first_access) + 9 * count(&row.access)) as u64
            };
            let dealt = row.coordinator.setup_bytes / 4;
            assert_eq!(
                [
                    run.symbols.query,
                    run.symbols.answer,
                    run.symbols.update,
                    run.symbols.dealt,
                    run.bytes.up,
                    run.bytes.down
                ],
                [
                    total(|traffic| traffic.query_symbols),
                    total(|traffic| traffic.answer_symbols),
                    total(|traffic| traffic.update_symbols),
                    dealt as u64,
                    total(|traffic| traffic.bytes_up),
                    total(|traffic| traffic.bytes_down),
                ],
                "{name} with {sizes}",
            );
            assert!((run.cost.read.formula - row.cost.read).abs() < 1e-12, "{name} with {sizes}");
            assert!((run.cost.write.formula - row.cost.write).abs() < 1e-12, "{name} with {sizes}");
        }
    }
}

#[test]
fn each_choice_costs_what_its_run_does_and_resharing_saves_from_the_cohort_named() {
    let keys = [
        "",
        "protocol.groups=free",
        "protocol.coding=2",
        "protocol.coding=3",
        "protocol.reshare=true",
        "protocol.reshare=true; protocol.coding=2",
    ];
    for scheme in ["protocol.scheme=basic", "protocol.positions=one-time", FACTORS] {
        let scenario = |more: &str| small(&format!("rounds=1; data.features=99; {scheme}; {more}"));
        let run = |more: &str| Emulation::new(&scenario(more)).unwrap().run().unwrap();
        let plan = Plan::new(&scenario(""), None, None).unwrap();
        let choices = &plan.comparison.beyond_the_paper.last().unwrap().choices;
        assert_eq!(choices.len(), keys.len());
        for (choice, keys) in choices.iter().zip(keys) {
            let Summary { bytes, shape, .. } = run(keys);
            let counted = [bytes.up + bytes.down, bytes.reshare, 4 * shape.stored_symbols];
            let planned = [6 * choice.access.bytes(), choice.backbone_bytes, choice.storage_bytes];
            assert_eq!(counted.map(u128::from), planned, "{scheme}; {keys}");
        }
    }

    let basic = "rounds=1; data.features=99; protocol.scheme=basic; users.count=1000";
    let plan = Plan::new(&small(basic), None, None).unwrap();
    let cohort =
        plan.comparison.beyond_the_paper[0].resharing.as_ref().unwrap().saves_from_cohort.unwrap();
    let saves = |cohort: i128| {
        let [papers, reshared] = [false, true].map(|reshare| {
            let keys = format!("{basic}; users.per_round={cohort}; protocol.reshare={reshare}");
            let bytes = Emulation::new(&small(&keys)).unwrap().run().unwrap().bytes;
            bytes.up + bytes.down + bytes.reshare
        });
        reshared < papers
    };
    assert!(saves(cohort) && !saves(cohort - 1), "{cohort}");
}

#[test]
fn the_largest_model_is_planned_without_overflow() {
    let scenario =
        small("protocol.segment=all; protocol.write_fraction=1e-15; protocol.read_fraction=3e-14");
    let plan = Plan::new(&scenario, Some(Layout::LONGEST), Some(Layout::LONGEST)).unwrap();
    assert_eq!(row(&plan, "basic").cost.read, 2.5);
}

#[test]
fn queries_are_blamed_only_when_they_undo_the_saving() {
    let blamed = |submodels, length| {
        let plan =
            Plan::new(&Scenario::builtin("top-r").unwrap(), Some(submodels), Some(length)).unwrap();
        plan.comparison.notes.iter().any(|note| {
            note.starts_with("basic") && note.contains("cost more than the scheme saves")
        })
    };
    assert!(blamed(10_000, 12));
    assert!(!blamed(10_000, 1_000_000));
    assert!(!blamed(1, 1_000_000));
}

#[test]
fn schemes_that_do_not_fit_are_listed_with_what_they_need() {
    let plan = Plan::new(&small("protocol.databases=5"), None, None).unwrap();
    assert!(
        plan.comparison
            .unfit
            .iter()
            .any(|line| line.starts_with("top-r wide") && line.contains("at least 6"))
    );
    assert!(Plan::new(&small("protocol.databases=2"), None, None).unwrap_err().is_bad_input());
}

/// Every design that these keys can make, whether or not the search thinks it worth a try.
fn all_designs(subject: &Subject, most_databases: i64) -> Vec<Advice> {
    let choices: [Vec<Vec<(&str, Value)>>; 6] = [
        (1..=most_databases).map(|count| vec![("protocol.databases", count.into())]).collect(),
        (1..=most_databases).map(|coding| vec![("protocol.coding", coding.into())]).collect(),
        (0..=2).map(|spare| vec![("protocol.redundancy", spare.into())]).collect(),
        ["basic", "top-r"].map(|scheme| vec![("protocol.scheme", scheme.into())]).into(),
        [false, true].map(|proves| vec![("protocol.prove_bound", proves.into())]).into(),
        vec![
            vec![("protocol.reshare", false.into()), ("protocol.groups", "free".into())],
            vec![("protocol.reshare", true.into())],
            vec![("protocol.open", true.into())],
            vec![("protocol.open", true.into()), ("protocol.read_bits", 7.into())],
        ],
    ];
    let all = choices.iter().fold(vec![Vec::new()], |all, choice| {
        all.iter()
            .flat_map(|keys| choice.iter().map(move |more| [&keys[..], more].concat()))
            .collect()
    });
    all.into_iter()
        .flat_map(|keys| Advice::new(subject, &subject.scenario, keys.into_iter().collect()))
        .collect()
}

#[test]
fn no_design_beats_the_advice() {
    use Adversary::*;
    let sized = Question {
        submodels: Some(20),
        length: Some(2_000_000),
        users: Some(5000),
        ..Question::default()
    };
    let subject = Subject::new(&sized, &Scenario::default(), None).unwrap();
    let designs = all_designs(&subject, 8);
    for (against, most_databases, most_turn) in [
        (vec![Listener], 8, u64::MAX),
        (vec![Reader, Liar], 7, u64::MAX),
        (vec![Reader, Cheat], 8, 16_000_000),
        (vec![Liar, Cheat], 5, u64::MAX),
    ] {
        let is_allowed = |own: &&Advice| {
            against.iter().all(|feared| own.holds_against.contains(feared))
                && own.databases <= most_databases
                && own.round.turn_bytes <= most_turn.into()
        };
        let question = Question {
            against: against.clone(),
            max_databases: Some(most_databases),
            max_turn: Some(ByteSize(most_turn)),
            ..sized.clone()
        };
        let advice = Plan::of(&subject, &question).unwrap().advice;
        assert!(advice.iter().all(|own| is_allowed(&own)), "{against:?}");
        let best_for =
            |end: &str| advice.iter().find(|own| own.best_for.contains(&end)).unwrap().round;
        let others = Vec::from_iter(designs.iter().filter(is_allowed));
        assert!(others.len() > 10, "{against:?}");
        for Advice { round, gives_up, keys, .. } in others {
            assert!(round.seconds >= best_for("time").seconds, "{keys:?}");
            assert!(round.turn_bytes >= best_for("a turn").turn_bytes, "{keys:?}");
            assert!(round.total_bytes >= best_for("all bytes").total_bytes, "{keys:?}");
            let is_as_careful = gives_up.is_subset(&advice[0].gives_up);
            assert!(!is_as_careful || round.seconds >= advice[0].round.seconds, "{keys:?}");
        }
    }
}
