//! All that the command can do, done by a program with a trainer of its own.

use std::error::Error as _;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::{fmt, fs};

use crate::common::{Expect, pruw, read, scenario, timeless};
use pruw::{
    BoxError, Emulation, Event, Federation, Part, Plan, Scenario, Scores, Snapshot, Tensors,
    Trainer, Turn, User,
};

/// Each of eight users wants the sum of its three tensors to be a number of its own.
#[derive(Clone)]
struct Sums {
    federation: Federation,
    fails_in: Option<u32>,
}

#[derive(Debug, PartialEq)]
struct OutOfPaper;

impl std::error::Error for OutOfPaper {}

impl fmt::Display for OutOfPaper {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("out of paper")
    }
}

fn federation(users: usize) -> Federation {
    Federation::new(["<even>", "odd"], (0..users).map(|user| User::new(user % 2, 5)))
        .tensor("trunk", &[2, 6], Part::Shared)
        .tensor("taste", &[1], Part::Local)
        .tensor("head", &[12], Part::Submodel)
}

fn sums() -> Sums {
    Sums { federation: federation(8), fails_in: None }
}

fn error(user: usize, tensors: &Tensors) -> f32 {
    tensors.values().iter().sum::<f32>() - user as f32
}

impl Trainer for Sums {
    fn federation(&self) -> Federation {
        self.federation.clone()
    }

    fn initialise(&self, tensors: &mut Tensors, seed: u64) -> Result<(), BoxError> {
        tensors.get_mut("taste")?.fill(2.0 + (seed % 7) as f32);
        Ok(())
    }

    fn train(&self, turn: &Turn, tensors: &mut Tensors) -> Result<Option<f64>, BoxError> {
        if Some(turn.round) == self.fails_in && turn.user >= 2 {
            return Err(OutOfPaper.into());
        }
        let (error, jitter) = (error(turn.user, tensors), (turn.seed % 100) as f32 / 1e4);
        tensors.values_mut().iter_mut().for_each(|value| *value -= (0.01 + jitter) * error);
        tensors.get_mut("taste")?[0] -= 0.5 * error;
        Ok(Some(error.powi(2).into()))
    }

    fn evaluate(&self, model: &Snapshot) -> Result<Scores, BoxError> {
        let errors: Vec<f64> = (0..8)
            .map(|user| Ok(error(user, &model.of_user(user)?).abs().into()))
            .collect::<Result<_, BoxError>>()?;
        let worst = errors.iter().copied().fold(0.0, f64::max);
        Ok(Scores::new("<worst>", worst)
            .with("first", errors[0])
            .with("undefined", f64::NAN)
            .submodels([Some(errors[0])]))
    }
}

fn basic(keys: &str) -> Scenario {
    scenario(&format!("protocol.scheme=basic; rounds=12; checkpoint_every=4; {keys}"))
}

fn emulation(trainer: Sums) -> Emulation {
    Emulation::with_trainer(&basic(""), trainer).unwrap()
}

#[test]
fn a_trainer_gets_a_folder_with_its_scores_model_transcript_and_page() {
    let (folder, mut model) = (tempfile::tempdir().unwrap(), None);
    let run = emulation(sums()).out(&folder).transcript([2]).unwrap().run_with(|event| {
        if let Event::Model(snapshot) = event {
            model = Some(snapshot.clone());
        }
    });
    let quality = run.unwrap().quality;
    assert!(quality.initial > 2.0 && quality.r#final < 0.01 && quality.metric == "<worst>");
    assert_eq!(Vec::from_iter(quality.metrics.keys()), ["first"]);
    assert_eq!(
        [quality.submodels[0].r#final, quality.submodels[1].r#final],
        [Some(quality.metrics["first"]), None]
    );
    assert!(error(7, &model.as_ref().unwrap().of_user(7).unwrap()).abs() < 0.01);
    assert!(model.unwrap().of_user(8).unwrap_err().to_string().contains("8 users"));

    for (file, name, shape) in [
        ("model", "shared/trunk", &[2, 6][..]),
        ("model", "odd/head", &[12]),
        ("users", "local/taste", &[9, 1]),
    ] {
        let bytes = fs::read(folder.path().join(format!("{file}.safetensors"))).unwrap();
        let tensors = safetensors::SafeTensors::deserialize(&bytes).unwrap();
        assert_eq!(tensors.tensor(name).unwrap().shape(), shape);
    }
    assert_eq!(read(folder.path().join("transcript/secrets.jsonl")).lines().count(), 12 * 8);
    let page = read(folder.path().join("report.html"));
    assert!(
        page.contains("&lt;worst&gt;") && !page.contains("<worst>") && !page.contains("<even>")
    );
    pruw(folder.path(), "report . --out again.html", "").exits(0);
}

#[test]
fn each_part_takes_the_average_over_the_users_that_write_it() {
    struct AddsItsIndex;
    impl Trainer for AddsItsIndex {
        fn federation(&self) -> Federation {
            federation(8)
        }
        fn train(&self, turn: &Turn, tensors: &mut Tensors) -> Result<Option<f64>, BoxError> {
            tensors.values_mut().iter_mut().for_each(|value| *value += turn.user as f32);
            Ok(Some(0.0))
        }
        fn evaluate(&self, model: &Snapshot) -> Result<Scores, BoxError> {
            let (tensors, scores) = (model.of_user(5)?, Scores::new("none", 0.0));
            let first = |name| tensors.get(name).unwrap().first().copied().unwrap().into();
            Ok(["head", "taste", "trunk"]
                .into_iter()
                .fold(scores, |scores, name| scores.with(name, first(name))))
        }
    }
    let summary = Emulation::with_trainer(&basic("rounds=1"), AddsItsIndex).unwrap().run().unwrap();
    assert_eq!(Vec::from_iter(summary.quality.metrics.into_values()), [4.0, 5.0, 3.5]);
}

#[test]
fn a_trainers_error_names_the_user_and_the_round_and_the_run_resumes() {
    for round in [2, 7] {
        let folder = tempfile::tempdir().unwrap();
        let failure =
            emulation(Sums { fails_in: Some(round), ..sums() }).out(&folder).run().unwrap_err();
        assert_eq!(
            failure.to_string(),
            format!("the trainer failed for user 3 in round {round}: out of paper")
        );
        assert_eq!(failure.source().unwrap().downcast_ref(), Some(&OutOfPaper));
        assert!(
            !failure.is_bad_input()
                && read(folder.path().join("failure.txt")).contains("out of paper")
        );

        pruw(folder.path(), "resume .", "").exits(2).says(&["from that program"]);
        let resumed = emulation(sums()).resume(&folder).unwrap().run().unwrap();
        assert_eq!(timeless(resumed.clone()), timeless(emulation(sums()).run().unwrap()));
        assert_eq!(emulation(sums()).resume(&folder).unwrap().run().unwrap(), resumed);
    }
}

#[test]
fn a_run_stops_after_the_round_that_its_watcher_chooses_and_resumes_only_as_it_was() {
    let (folder, stop) = (tempfile::tempdir().unwrap(), Arc::new(AtomicBool::new(false)));
    let stopped = emulation(sums()).out(&folder).stop_on(stop.clone()).run_with(|event| {
        stop.store(matches!(event, Event::Round(report) if report.round == 6), Ordering::Relaxed)
    });
    assert_eq!(stopped.unwrap_err().to_string(), "interrupted after round 6");

    let refusal = |keys, federation| {
        let emulation =
            Emulation::with_trainer(&basic(keys), Sums { federation, ..sums() }).unwrap();
        emulation.resume(&folder).err().unwrap().to_string()
    };
    assert!(refusal("seed=2", federation(8)).contains("seed has changed"));
    assert!(refusal("users.per_round=8", federation(9)).contains("a user has changed"));
    assert!(refusal("", federation(8).tensor("more", &[1], Part::Local)).contains("a tensor"));
    assert!(refusal("", federation(8).fingerprint("v2")).contains("data has changed"));

    let mut rounds = Vec::new();
    let stored = Scenario::from_file(folder.path().join("scenario.toml")).unwrap();
    let resumed = Emulation::with_trainer(&stored, sums())
        .unwrap()
        .resume(&folder)
        .unwrap()
        .run_with(|event| {
            rounds.extend(if let Event::Round(report) = event { Some(report.round) } else { None })
        });
    assert_eq!(timeless(resumed.unwrap()), timeless(emulation(sums()).run().unwrap()));
    assert_eq!(rounds, [7, 8, 9, 10, 11, 12]);
}

#[test]
fn a_trainer_gets_the_log_lines_only_if_it_asks() {
    struct Lines(Mutex<Vec<String>>);
    impl log::Log for Lines {
        fn enabled(&self, _: &log::Metadata) -> bool {
            true
        }
        fn log(&self, record: &log::Record) {
            self.0.lock().unwrap().push(record.args().to_string());
        }
        fn flush(&self) {}
    }
    static LINES: Lines = Lines(Mutex::new(Vec::new()));
    log::set_logger(&LINES).unwrap();
    log::set_max_level(log::LevelFilter::Info);

    emulation(sums()).run().unwrap();
    assert!(LINES.0.lock().unwrap().is_empty());
    Emulation::with_trainer(&basic("training.epochs=2"), sums()).unwrap().logged().run().unwrap();
    let lines = LINES.0.lock().unwrap().join("\n");
    for phrase in [
        "shared: 12 parameters in trunk",
        "round 12/12  writes 8/8",
        "<worst> 0.0",
        "training.epochs is ignored: a trainer of your own",
    ] {
        assert!(lines.contains(phrase), "{phrase:?} is not in:\n{lines}");
    }
}

#[test]
fn a_trainer_gets_the_plan_and_the_audit() {
    let plan = serde_json::to_value(emulation(sums()).plan().unwrap()).unwrap();
    let summary = emulation(sums()).run().unwrap();
    assert_eq!(plan["schemes"][2]["name"], "basic");
    assert_eq!(
        plan["schemes"][2]["access"]["bytes_up"],
        summary.bytes.up / summary.writes.committed
    );
    let huge = Sums {
        federation: federation(8).tensor("base", &[1 << 20, 1 << 20], Part::Shared),
        ..sums()
    };
    assert!(Plan::with_trainer(&basic(""), &huge).unwrap().to_string().contains("TB"));
    assert!(
        Emulation::with_trainer(&basic(""), huge).err().unwrap().to_string().contains("memory")
    );

    let folder = tempfile::tempdir().unwrap();
    let audit = emulation(sums()).out(&folder).audit(None).unwrap();
    assert!(
        audit.promises_hold()
            && read(folder.path().join("audit.json")).contains("in the shared part")
    );
    assert!(
        emulation(sums()).audit(Some(2)).unwrap().to_string().contains("submodel-index: leaks")
    );
}

#[test]
fn a_federation_that_makes_no_sense_is_refused_by_name() {
    let bare = |submodels: &[&str], users: &[usize]| {
        Federation::new(submodels, users.iter().map(|&at| User::new(at, 1)))
    };
    for (federation, phrase) in [
        (bare(&["a"], &[]).tensor("w", &[1], Part::Shared), "no users"),
        (bare(&["a"], &[0, 1]).tensor("w", &[1], Part::Shared), "the user at index 1"),
        (bare(&["a", "a"], &[0]).tensor("w", &[1], Part::Shared), "two submodels"),
        (bare(&["a"], &[0]), "no parameters"),
        (federation(8).tensor("head", &[1], Part::Local), "two tensors are called \"head\""),
        (federation(8).tensor("vast", &[usize::MAX; 3], Part::Local), "more parameters than"),
    ] {
        let error =
            Emulation::with_trainer(&basic(""), Sums { federation, ..sums() }).err().unwrap();
        assert!(error.is_bad_input() && error.to_string().contains(phrase), "{error}");
    }
    let misspelt =
        Sums { federation: bare(&["a"], &[0]).tensor("tastes", &[1], Part::Shared), ..sums() };
    let error = Emulation::with_trainer(&basic(""), misspelt).err().unwrap().to_string();
    assert!(error.contains("to initialise") && error.contains("The tensors are tastes"), "{error}");
    assert!(emulation(sums()).transcript([11]).is_err());
    assert!(
        emulation(sums())
            .transcript([1])
            .unwrap()
            .run()
            .unwrap_err()
            .to_string()
            .contains("folder")
    );
}

/// Each user with examples sets the level to 2.
struct Level(Federation);

impl Trainer for Level {
    fn federation(&self) -> Federation {
        self.0.clone()
    }

    fn train(&self, turn: &Turn, tensors: &mut Tensors) -> Result<Option<f64>, BoxError> {
        tensors.values_mut().fill(2.0);
        Ok((turn.user < 2).then_some(0.0))
    }

    fn evaluate(&self, model: &Snapshot) -> Result<Scores, BoxError> {
        Ok(Scores::new("level", model.of_submodel(0)?.values()[0].into()))
    }
}

#[test]
fn a_user_without_examples_weighs_nothing() {
    let users = [2, 2, 0, 0, 0, 0].map(|examples| User::new(0, examples));
    let federation = Federation::new(["all"], users).tensor("level", &[1], Part::Submodel);
    let keys = scenario("rounds=1; protocol.scheme=basic");
    let emulation = Emulation::with_trainer(&keys, Level(federation)).unwrap();
    assert_eq!(emulation.run().unwrap().quality.r#final, 2.0);
}
