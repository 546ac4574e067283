//! Differential privacy: the noise that is really there, the bound, and the turns.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use crate::common::{
    Expect, FACTORS, PARTS, SMALL, built_in, json_lines, pruw, run, run_small, scenario,
};
use pruw::{
    BoxError, Emulation, Event, Federation, Part, Scores, Snapshot, Summary, Tensors, Trainer,
    Turn, User,
};
use serde_json::{Value, from_value};
use tempfile::TempDir;

const VALUES: usize = 40_000;

/// Users of one submodel that change nothing. The other submodel and the table have no writer.
#[derive(Default)]
struct Idle {
    /// The largest value that any turn of the first round was given.
    first_seen: Mutex<f32>,
}

impl Trainer for Idle {
    fn federation(&self) -> Federation {
        Federation::new(["used", "unused"], [User::new(0, 1); 200])
            .tensor("trunk", &[VALUES], Part::Shared)
            .tensor("head", &[VALUES], Part::Submodel)
            .tensor("table", &[VALUES / 4, 4], Part::Rows)
    }

    fn train(&self, turn: &Turn, tensors: &mut Tensors) -> Result<Option<f64>, BoxError> {
        let mut seen = self.first_seen.lock().unwrap();
        *seen = tensors
            .values()
            .iter()
            .filter(|_| turn.round == 1)
            .fold(*seen, |most, value| most.max(value.abs()));
        Ok(Some(0.0))
    }

    fn evaluate(&self, _: &Snapshot) -> Result<Scores, BoxError> {
        Ok(Scores::new("nothing", 0.0))
    }
}

/// After one round, the variance in the model that the shares rebuild, over that which epsilon needs.
fn variances(keys: &str, cohort: usize) -> (Summary, [f64; 4]) {
    let budget = "rounds=1; protocol.slots=4; privacy.epsilon=2; privacy.bound=0.5; privacy.step=3";
    let (scenario, trainer) = (
        scenario(&format!("{budget}; users.per_round={cohort}; {keys}")),
        Arc::new(Idle::default()),
    );
    let mut squares = [0.0; 4];
    let summary = Emulation::with_trainer(&scenario, trainer.clone()).unwrap().run_with(|event| {
        if let Event::Model(model) = event {
            squares =
                [(0, "trunk"), (0, "head"), (0, "table"), (1, "head")].map(|(submodel, name)| {
                    let tensors = model.of_submodel(submodel).unwrap();
                    tensors.get(name).unwrap().iter().map(|&value| f64::from(value).powi(2)).sum()
                });
            let [used, unused] = [0, 1].map(|submodel| model.of_submodel(submodel).unwrap());
            for (tensors, name) in [(&used, "trunk"), (&unused, "head")] {
                let pairs = used.get("head").unwrap().into_iter().zip(tensors.get(name).unwrap());
                let alike = pairs.filter(|(one, other)| *one * *other > 0.0).count();
                assert!(alike.abs_diff(VALUES / 2) < VALUES / 50, "two copies have the same noise");
            }
        }
    });
    assert_eq!(*trainer.first_seen.lock().unwrap(), 0.0, "a read saw the noise of its own round");
    let summary = summary.unwrap();
    let deviation = summary.differential_privacy.as_ref().unwrap().noise_multiplier * 0.5 * 3.0;
    let writers = [cohort, cohort, cohort, 1];
    (
        summary,
        [0, 1, 2, 3]
            .map(|at| squares[at] / VALUES as f64 / (deviation / writers[at] as f64).powi(2)),
    )
}

#[test]
fn every_value_has_the_noise_of_every_dealer_whoever_wrote_and_whoever_is_absent() {
    let crash = |step| {
        format!(
            "protocol.pointer_weight=1; faults.events=[{{kind='crash', database=2, round=1, step='{step}'}}]"
        )
    };
    let two = "protocol.scheme=basic; protocol.databases=11; protocol.collusion=2";
    // With the number of dealers, and of those that may take off their own noise.
    let cases = [
        ("protocol.scheme=plain".to_owned(), 1, 0),
        ("protocol.scheme=random".to_owned(), 10, 1),
        (two.to_owned(), 11, 2),
        (format!("{two}; {}", crash("start")), 10, 2),
        (crash("read"), 9, 1),
        (crash("write"), 10, 1),
        (crash("commit"), 10, 1),
    ];
    for (keys, dealers, colluding) in cases {
        let is_due = |variance: f64, dealt: i32| {
            (variance * f64::from(dealers - colluding) / f64::from(dealt) - 1.0).abs() < 0.03
        };
        let (summary, variances) = variances(&keys, 3);
        assert_eq!(summary.writes.committed, 3, "{keys}");
        assert!(
            variances
                .iter()
                .all(|&variance| is_due(variance, dealers) && !is_due(variance, dealers - 1)),
            "{keys}: {variances:?}"
        );
    }
}

#[test]
fn a_round_of_several_waves_gets_its_noise_once_and_no_wave_sees_it() {
    let (_, variances) = variances("protocol.scheme=basic; protocol.databases=4", 70);
    assert!(variances.iter().all(|variance| (variance * 0.75 - 1.0).abs() < 0.03), "{variances:?}");
}

#[test]
fn whatever_fails_no_round_has_writes_without_noise() {
    let folder = tempfile::tempdir().unwrap();
    let keys = format!(
        "{SMALL}; rounds=60; privacy.epsilon=8; faults.message_loss=0.22; faults.database_outage=0.05"
    );
    pruw(folder.path(), "run basic --transcript 1 --out .", &keys)
        .exits(0)
        .says(&["since its resharing did"]);
    let mut kinds = BTreeMap::new();
    for line in json_lines(folder.path().join("transcript/changes.jsonl")) {
        let change: Vec<Vec<u32>> = from_value(line["change"].clone()).unwrap();
        let moved = change.concat().into_iter().filter(|&value| value != 0).count();
        assert!(moved == 0 || moved > 175, "{moved} of 180");
        *kinds.entry((line["cohort"] != Value::Array(Vec::new()), moved > 0)).or_insert(0) += 1;
    }
    assert!(
        !kinds.contains_key(&(true, false))
            && kinds[&(true, true)] > 10
            && kinds[&(false, false)] > 3,
        "{kinds:?}"
    );
}

/// One tensor that nobody changes. It keeps the model that the shares rebuild after each round.
#[derive(Default)]
struct Watched(Mutex<Vec<Vec<f32>>>);

impl Trainer for Watched {
    fn federation(&self) -> Federation {
        Federation::new(["all"], [User::new(0, 1); 12]).tensor("w", &[VALUES], Part::Submodel)
    }

    fn train(&self, _: &Turn, _: &mut Tensors) -> Result<Option<f64>, BoxError> {
        Ok(Some(0.0))
    }

    fn evaluate(&self, model: &Snapshot) -> Result<Scores, BoxError> {
        self.0.lock().unwrap().push(model.of_submodel(0).unwrap().values().to_vec());
        Ok(Scores::new("nothing", 0.0))
    }
}

fn mean_product(first: &[f64], second: &[f64]) -> f64 {
    first.iter().zip(second).map(|(a, b)| a * b).sum::<f64>() / VALUES as f64
}

#[test]
fn each_rounds_z_is_as_large_as_epsilon_takes_and_independent_whatever_fails() {
    let crash = |database, round, step| {
        format!("{{kind='crash', database={database}, round={round}, step='{step}'}}")
    };
    let events = [
        crash(2, 3, "start"),
        crash(3, 4, "start"),
        crash(1, 7, "start"),
        crash(2, 7, "start"),
        "{kind='wipe', database=5, round=10}".to_owned(),
        crash(1, 12, "reshare"),
    ];
    let keys = format!(
        "rounds=14; evaluate_every=1; users.per_round=3; protocol.databases=5; privacy.epsilon=2; privacy.bound=0.5; \
         privacy.step=3; privacy.correlation=0.75; privacy.noise_seed=1; faults.events=[{}]",
        events.join(", ")
    );
    // For each round its dealers, and whether it takes back some of the round before.
    let rounds = "5 5+ 4 4 5 5+ 0 5 5+ 5 5+ 0 5 5+";
    for design in ["", "users.team=3", "protocol.write_fraction=0.1"] {
        let trainer = Arc::new(Watched::default());
        let emulation =
            Emulation::with_trainer(&scenario(&format!("{keys}; {design}")), trainer.clone());
        let claim = emulation.unwrap().run().unwrap().differential_privacy.unwrap();
        assert_eq!((claim.turns, claim.separation, claim.correlation), (4, 4, 0.75));
        // Another accountant gives epsilon 2 for a Gaussian mechanism with this multiplier.
        assert!(
            (claim.noise_multiplier / claim.sensitivity / 2.149 - 1.0).abs() < 0.002,
            "{claim:?}"
        );

        let (models, mut recovered) = (trainer.0.lock().unwrap(), Vec::<Vec<f64>>::new());
        assert_eq!(models.len(), 15);
        for (round, (pair, due)) in (1..).zip(models.windows(2).zip(rounds.split(' '))) {
            let dealers: f64 = due.trim_end_matches('+').parse().unwrap();
            if dealers == 0.0 {
                assert_eq!(pair[0], pair[1], "{design}: round {round}");
                continue;
            }
            // Each writer divides by 3, and any one dealer may take off its own.
            let deviation = claim.noise_multiplier * 0.5 * (dealers / (dealers - 1.0)).sqrt();
            let mut z = Vec::from_iter(
                pair[1].iter().zip(&pair[0]).map(|(new, old)| f64::from(new - old) / deviation),
            );
            if due.ends_with('+') {
                z.iter_mut()
                    .zip(recovered.last().unwrap())
                    .for_each(|(now, before)| *now += 0.75 * before);
            }
            assert!((mean_product(&z, &z) - 1.0).abs() < 0.03, "{design}: round {round}");
            assert!(
                recovered.iter().all(|before| mean_product(&z, before).abs() < 0.025),
                "{design}: round {round}"
            );
            recovered.push(z);
        }
    }
}

#[test]
fn a_round_takes_back_only_noise_that_was_committed_however_many_attempts_failed() {
    let keys = "rounds=100; evaluate_every=1; users.per_round=3; protocol.databases=5; privacy.epsilon=2; privacy.bound=0.5; \
                privacy.step=3; privacy.correlation=0.75; faults.message_loss=0.17";
    let trainer = Arc::new(Watched::default());
    let summary = Emulation::with_trainer(&scenario(keys), trainer.clone()).unwrap().run().unwrap();
    let deviation = 0.5 * summary.differential_privacy.unwrap().noise_multiplier;
    // That of three to five dealers.
    let is_one_z = |z: &Vec<f64>| (1.2..1.56).contains(&mean_product(z, z));
    let (mut last, mut follows) = (vec![0.0; VALUES], 0);
    for pair in trainer.0.lock().unwrap().windows(2).filter(|pair| pair[0] != pair[1]) {
        let fresh = Vec::from_iter(
            pair[1].iter().zip(&pair[0]).map(|(new, old)| f64::from(new - old) / deviation),
        );
        let following =
            Vec::from_iter(fresh.iter().zip(&last).map(|(now, before)| now + 0.75 * before));
        follows += usize::from(!is_one_z(&fresh));
        last = [fresh, following].into_iter().find(is_one_z).expect("neither is one z");
    }
    assert!(follows > 3, "{follows}");
}

#[test]
fn residues_of_correlated_noise_are_even_so_that_they_hide_an_update() {
    let folder = tempfile::tempdir().unwrap();
    let keys = format!(
        "{SMALL}; rounds=1; data.features=400; privacy.epsilon=8; privacy.correlation=0.75; users.per_round=1"
    );
    pruw(folder.path(), "run plain --transcript 1 --out .", &keys).exits(0);
    let change = &json_lines(folder.path().join("transcript/changes.jsonl"))[0]["change"];
    for copy in from_value::<Vec<Vec<i64>>>(change.clone()).unwrap() {
        let multiples =
            copy.iter().filter(|&&symbol| symbol.min((1 << 31) - 1 - symbol) % 4 == 0).count();
        assert!(multiples * 3 < copy.len(), "{multiples} of {}", copy.len());
    }
}

/// Of the update that became these `symbols` of the `run` when it was divided by `divisor`.
fn norm(run: &TempDir, symbols: &[i64], divisor: f64) -> f64 {
    let step = json_lines(run.path().join("transcript/public.json"))[0]["step"].as_f64().unwrap();
    let real = |&symbol: &i64| symbol.min((1 << 31) - 1 - symbol) as f64 * step * divisor;
    symbols.iter().map(real).fold(0.0, f64::hypot)
}

#[test]
fn the_integers_that_a_user_sends_keep_the_bound_and_no_user_exceeds_its_turns() {
    for scheme in ["protocol.scheme=basic", "protocol.write_fraction=0.3", "protocol.scheme=random"]
    {
        let folder = tempfile::tempdir().unwrap();
        let keys = format!(
            "{SMALL}; {PARTS}; {scheme}; rounds=9; users.per_round=5; training.epochs=2; privacy.epsilon=0.1; privacy.bound=0.0002; privacy.step=2"
        );
        let summary: Summary =
            pruw(folder.path(), "run --json --transcript 1 --out .", &keys).exits(0).json();
        let (mut turns, mut longest) = (BTreeMap::new(), 0f64);
        for write in json_lines(folder.path().join("transcript/secrets.jsonl")) {
            let [own, shared] = [("delta", 1.0 + 4.0 * 3.0 / 11.0), ("shared_delta", 5.0)].map(
                |(part, writers)| {
                    norm(
                        &folder,
                        &from_value::<Vec<i64>>(write[part].clone()).unwrap(),
                        writers / 2.0,
                    )
                },
            );
            longest = longest.max(own.hypot(shared));
            *turns.entry(write["user"].to_string()).or_insert(0) += 1;
        }
        assert!((0.00018..0.000_200_001).contains(&longest), "{scheme}: {longest}");
        assert_eq!(
            (turns.into_values().max(), summary.differential_privacy.unwrap().turns),
            (Some(4), 4)
        );
    }
}

#[test]
fn the_bound_covers_rows_too() {
    let folder = tempfile::tempdir().unwrap();
    let keys = format!("{FACTORS}; privacy.epsilon=1; privacy.bound=0.01; privacy.step=1");
    pruw(folder.path(), "run basic --transcript 1 --out .", &keys).exits(0);
    let norms =
        json_lines(folder.path().join("transcript/secrets.jsonl")).into_iter().map(|write| {
            let rows: Vec<Vec<i64>> = from_value(write["row_delta"].clone()).unwrap();
            norm(&folder, &rows.concat(), 6.0)
        });
    let longest = norms.fold(0.0, f64::max);
    assert!((0.009..0.010_000_1).contains(&longest), "{longest}");
}

#[test]
fn epsilon_and_what_it_leaves_out_stand_in_the_log_the_summary_the_plan_and_the_report() {
    let (folder, keys) = (tempfile::tempdir().unwrap(), format!("{SMALL}; privacy.epsilon=8"));
    let run = pruw(folder.path(), "run top-r --out out", &keys).exits(0);
    run.says(&["10 databases that reshare", "the noise will drown the updates", "users.per_round"]);
    assert!(run.stderr.find("drown") < run.stderr.find("round 1/4"));
    let plan = pruw(folder.path(), "plan --all", &keys).exits(0).stdout;
    for text in
        [run.stderr, run.stdout, plan, crate::common::read(folder.path().join("out/report.html"))]
    {
        assert!(
            text.contains("epsilon 8, delta 1e-5") && text.contains("Outside epsilon"),
            "{text}"
        );
    }
    let again: Summary = pruw(folder.path(), "run --json out/scenario.toml", "").exits(0).json();
    assert!(
        crate::common::read(folder.path().join("out/summary.json")).contains(&again.model_sha256)
    );
}

#[test]
fn a_person_who_is_several_users_keeps_to_the_bound_with_all_of_them_together() {
    let folder = tempfile::tempdir().unwrap();
    // Half of the people are at both sites, so each site has 15 users, and all of them write.
    let site = |person: usize, visit: usize| if person < 10 { visit % 2 } else { person % 2 };
    let rows =
        (0..480).map(|n| format!("p{},s{},{}.5,{}\n", n % 20, site(n % 20, n / 20), n % 7, n % 3));
    std::fs::write(
        folder.path().join("visits.csv"),
        "who,site,x,y\n".to_owned() + &String::from_iter(rows),
    )
    .unwrap();
    let keys = "data.path=visits.csv; data.user=1; data.submodel=2; data.label=4; rounds=1; \
                privacy.epsilon=8; privacy.public_data=true; privacy.bound=0.001; privacy.step=1";
    pruw(folder.path(), "run --transcript 1 --out out", keys).exits(0);
    std::fs::rename(folder.path().join("out/transcript"), folder.path().join("transcript"))
        .unwrap();
    let writes = json_lines(folder.path().join("transcript/secrets.jsonl")).into_iter();
    let norms = Vec::from_iter(writes.map(|write| {
        norm(&folder, &from_value::<Vec<i64>>(write["delta"].clone()).unwrap(), 15.0)
    }));
    let held_to =
        |bound: f64| norms.iter().filter(|norm| (0.9 * bound..=bound).contains(*norm)).count();
    assert_eq!([held_to(0.0005), held_to(0.001)], [20, 10], "{norms:?}");
}

#[test]
fn an_infinite_epsilon_is_a_run_without_noise() {
    assert_eq!(run_small("privacy.epsilon=inf").model_sha256, run_small("").model_sha256);
}

#[test]
fn what_would_break_epsilon_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    for (keys, phrase) in
        [("protocol.positions=permuted", "one-time"), ("users.sampling=uniform", "passes")]
    {
        pruw(folder.path(), "run", &format!("{SMALL}; privacy.epsilon=8; {keys}"))
            .exits(2)
            .says(&[phrase]);
    }
}

#[test]
fn a_crowd_still_learns_at_epsilon_8() {
    let summary = built_in("dp");
    assert!(
        summary.quality.r#final >= 0.289 && summary.warnings.is_empty(),
        "{:?} {:?}",
        summary.quality,
        summary.warnings
    );
}

#[test]
fn slight_noise_costs_little_accuracy() {
    let accuracy =
        |budget: &str| run(&format!("protocol.scheme=plain; rounds=20{budget}")).quality.r#final;
    let (without, with) = (accuracy(""), accuracy("; privacy.epsilon=10000"));
    assert!(with > without - 0.01, "{with} for {without}");
}
