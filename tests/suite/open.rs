//! A model in the clear: optimisers, narrow reads, and an opening that is never repeated.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

use pruw::{
    BoxError, Emulation, Federation, Part, Scores, Snapshot, Summary, Tensors, Trainer, Turn, User,
};
use serde_json::Value;

use crate::common::{Expect, FACTORS, PARTS, SMALL, built_in, json_lines, pruw, run, scenario};

const OPEN: &str =
    "protocol.scheme=basic; protocol.open=true; protocol.reshare=true; protocol.redundancy=1";

#[test]
fn the_open_scenario_learns_faster_than_the_default_for_a_third_of_plains_bytes() {
    let open = built_in("open");
    let turn = (open.bytes.up + open.bytes.down) / open.writes.attempted;
    assert!(open.quality.r#final >= 0.311 && turn <= 36_000, "{:?}, {turn}", open.quality);
    assert!(open.warnings.is_empty() && open.privacy.join(" ").contains("The model is open"));
}

#[test]
fn whole_writes_have_the_hash_of_plain_under_each_optimiser_and_width_whatever_is_absent() {
    let faults = "faults.events=[{kind='crash', database=1, round=2}, {kind='wipe', database=4, round=3}, \
                  {kind='lie', database=2, round=3}]";
    let models = [SMALL.to_owned(), format!("{SMALL}; {PARTS}"), FACTORS.to_owned()];
    let optimisers = [
        "server.rate=1",
        "server.rate=2",
        "server.optimizer=momentum",
        "server.optimizer=adam",
        "server.optimizer=yogi",
    ];
    let mut hashes = BTreeSet::new();
    for (case, bits) in (2..=16).enumerate() {
        let reads = if bits < 16 { format!("protocol.read_bits={bits}") } else { String::new() };
        let keys =
            format!("{}; {}; {reads}; protocol.slots=200", models[case % 3], optimisers[case % 5]);
        let plain = run(&format!("{keys}; protocol.scheme=plain")).model_sha256;
        let troubled = run(&format!("{keys}; {OPEN}; {faults}"));
        assert_eq!(
            [&run(&format!("{keys}; {OPEN}")).model_sha256, &troubled.model_sha256],
            [&plain; 2],
            "{keys}"
        );
        assert_eq!(troubled.faults.repaired, [1, 2, 4]);
        hashes.insert(plain);
    }
    assert_eq!(hashes.len(), 15);
}

/// One user, whose change of each value in each round is known.
#[derive(Default)]
struct Scripted {
    /// What the shares rebuild after each round, and what the user was given in each.
    models: Mutex<Vec<Vec<f32>>>,
    reads: Mutex<Vec<Vec<f32>>>,
}

const CHANGES: [[f32; 3]; 4] =
    [[0.5, -0.25, 0.125], [0.25, 0.5, 0.125], [-0.03125, 0.0, 0.125], [0.75, -0.5, 0.125]];

impl Trainer for Scripted {
    fn federation(&self) -> Federation {
        Federation::new(["all"], [User::new(0, 1)]).tensor("w", &[3], Part::Submodel)
    }

    fn train(&self, turn: &Turn, tensors: &mut Tensors) -> Result<Option<f64>, BoxError> {
        self.reads.lock().unwrap().push(tensors.values().to_vec());
        let changes = CHANGES[turn.round as usize - 1];
        tensors.values_mut().iter_mut().zip(changes).for_each(|(value, change)| *value += change);
        Ok(Some(0.0))
    }

    fn evaluate(&self, model: &Snapshot) -> Result<Scores, BoxError> {
        self.models.lock().unwrap().push(model.of_submodel(0).unwrap().values().to_vec());
        Ok(Scores::new("nothing", 0.0))
    }
}

fn scripted(keys: &str) -> Arc<Scripted> {
    let (keys, trainer) =
        (format!("{OPEN}; rounds=4; evaluate_every=1; {keys}"), Arc::new(Scripted::default()));
    Emulation::with_trainer(&scenario(&keys), trainer.clone()).unwrap().run().unwrap();
    trainer
}

#[test]
fn adam_follows_its_formula() {
    let trainer = scripted(
        "server.optimizer=adam; server.rate=0.3; server.beta1=0.8; server.beta2=0.9; server.tau=0.05",
    );
    let models = trainer.models.lock().unwrap();
    for at in 0..3 {
        let (mut value, mut m, mut v) = (0f32, 0f32, 0f32);
        for (changes, model) in CHANGES.iter().zip(&models[1..]) {
            (m, v) = (0.8 * m + 0.2 * changes[at], 0.9 * v + 0.1 * changes[at].powi(2));
            value += 0.3 * m / (v.sqrt() + 0.05);
            assert!((model[at] - value).abs() < 1e-4, "{} for {value}", model[at]);
        }
    }
    assert_eq!(models.len(), 5);
}

#[test]
fn a_user_trains_what_it_read_and_the_model_keeps_all_of_its_digits() {
    let trainer = scripted("protocol.read_bits=2");
    // Two bits have the levels -1, 0 and 1 of the run's largest value.
    assert_eq!(trainer.reads.lock().unwrap().last().unwrap(), &[0.71875, 0.0, 0.71875]);
    assert_eq!(trainer.models.lock().unwrap()[4], [1.46875, -0.25, 0.5]);
}

#[test]
fn a_sum_is_passed_on_or_dropped_and_never_opened_twice() {
    let folder = tempfile::tempdir().unwrap();
    let keys = format!(
        "{SMALL}; {OPEN}; rounds=60; protocol.databases=6; server.optimizer=yogi; faults.message_loss=0.2; faults.database_outage=0.1"
    );
    let run = pruw(folder.path(), "run --json --transcript 2 --out .", &keys).exits(0);
    run.says(&["cannot be opened twice"]);
    assert!(run.json::<Summary>().verified);
    let lines = json_lines(folder.path().join("transcript/database-2.jsonl"));
    let attempts_of = |kind: &str| {
        let alike = lines.iter().filter(|line| line["kind"] == kind);
        BTreeSet::from_iter(alike.map(|line| (line["round"].as_u64(), line["attempt"].as_u64())))
    };
    let rounds_of =
        |kind| BTreeSet::from_iter(attempts_of(kind).into_iter().map(|(round, _)| round)).len();
    assert!(attempts_of("piece").len() > rounds_of("piece") && rounds_of("sum") > 0);
    assert_eq!(attempts_of("relay").len(), rounds_of("relay"));
}

#[test]
fn a_step_beyond_the_field_fails_the_run_and_momentum_shortens_the_step_of_a_noisy_table() {
    let folder = tempfile::tempdir().unwrap();
    pruw(folder.path(), "run plain", &format!("{SMALL}; rounds=1; server.rate=1e9"))
        .exits(1)
        .says(&["server.rate"]);
    let step = |out: &str, server: &str| {
        pruw(
            folder.path(),
            &format!("run plain --out {out}"),
            &format!("{FACTORS}; privacy.epsilon=1; {server}"),
        )
        .exits(0);
        let keys: toml::Table =
            crate::common::read(folder.path().join(out).join("scenario.toml")).parse().unwrap();
        keys["privacy"]["step"].as_float().unwrap()
    };
    let ratio = step("a", "server.optimizer=momentum; server.beta1=0.8")
        / step("b", "server.optimizer=momentum; server.beta1=0.9");
    assert!((1.9..2.1).contains(&ratio), "{ratio}");
}

#[test]
fn the_plan_has_the_bytes_of_narrow_reads() {
    let folder = tempfile::tempdir().unwrap();
    assert!(
        pruw(folder.path(), "plan open --all --rows 1e4 --width 4", "")
            .exits(0)
            .stdout
            .contains("The model is open")
    );
    for (name, scheme) in [("open", "one-time"), ("plain-top-r", "no privacy, top-r")] {
        let keys = format!("{SMALL}; data.features=900; protocol.read_bits=5");
        let summary: Summary =
            pruw(folder.path(), &format!("run {name} --json"), &keys).exits(0).json();
        let plan: Value =
            pruw(folder.path(), &format!("plan {name} --json"), &keys).exits(0).json();
        let planned =
            plan["schemes"].as_array().unwrap().iter().find(|row| row["name"] == scheme).unwrap();
        let turns = summary.writes.attempted;
        assert_eq!(planned["access"]["bytes_down"], summary.bytes.down / turns);
        assert_eq!(planned["access"]["bytes_up"], summary.bytes.up / turns);
        assert!(
            (summary.cost.read.measured / summary.cost.read.formula - 1.0).abs() < 0.02,
            "{:?}",
            summary.cost
        );
    }
}

#[test]
fn what_needs_an_open_model_or_does_not_fit_one_is_refused_by_name() {
    let folder = tempfile::tempdir().unwrap();
    for (name, key, value) in [
        ("private", "server.optimizer", "adam"),
        ("private", "server.rate", "2"),
        ("basic", "protocol.read_bits", "7"),
        ("open", "protocol.coding", "2"),
        ("open", "protocol.positions", "permuted"),
    ] {
        pruw(folder.path(), &format!("run {name}"), &format!("{key}={value}"))
            .exits(2)
            .says(&[key, "protocol.open"]);
    }
    let sparse = "protocol.scheme=random; protocol.read_fraction=0.5";
    pruw(folder.path(), "run open", sparse)
        .exits(2)
        .says(&["protocol.read_fraction", "protocol.open"]);
    let hash = |name, keys| {
        let words = format!("run {name} --json");
        pruw(folder.path(), &words, &format!("{SMALL}; {keys}"))
            .exits(0)
            .json::<Summary>()
            .model_sha256
    };
    assert_eq!(hash("open", "protocol.open=false"), hash("private", "server.optimizer=sgd"));
}
