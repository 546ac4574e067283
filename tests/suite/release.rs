//! A stated epsilon is true of the exported model, against someone who knows every default.

use std::fs;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use crate::common::{Expect, Export, SMALL, chance, json_lines, pruw, read, scenario};
use pruw::{
    BoxError, Emulation, Federation, Part, Scenario, Scores, Snapshot, Summary, Tensors, Trainer,
    Turn, User,
};
use serde_json::Value;

/// Without the seed that the other tests' noise has.
fn noisy(keys: &str) -> Scenario {
    scenario(&format!("{SMALL}; {keys}")).set("privacy.epsilon", 8).unwrap()
}

fn finish(scenario: &Scenario) -> Summary {
    Emulation::new(scenario).unwrap().run().unwrap()
}

fn is_release(summary: &Summary) -> bool {
    let is_release = summary.differential_privacy.as_ref().unwrap().is_release;
    assert_ne!(is_release, summary.privacy.join(" ").contains("is no release"));
    is_release
}

#[test]
fn the_noise_cannot_be_made_again_unless_an_experiment_asks_for_that() {
    for scheme in ["", "protocol.scheme=plain"] {
        let [one, other] = [(); 2].map(|()| finish(&noisy(scheme)));
        assert!(one.model_sha256 != other.model_sha256 && is_release(&one));
    }
    let [one, again, other] =
        [5, 5, 6].map(|seed| finish(&noisy(&format!("privacy.noise_seed={seed}"))));
    assert!(one.model_sha256 == again.model_sha256 && one.model_sha256 != other.model_sha256);
    assert!(!is_release(&one));
}

#[test]
fn a_run_that_private_scores_may_end_is_no_release() {
    assert!(!is_release(&finish(&noisy("stop_at=2"))));
    let ended = Emulation::new(&noisy("")).unwrap().finish_on(Arc::new(AtomicBool::new(true)));
    assert!(!is_release(&ended.run().unwrap()));
}

/// New noise on the same updates would average the old away.
#[test]
fn a_checkpoint_keeps_the_noises_key_and_a_finished_folder_does_not() {
    let [one, other] = [(); 2].map(|()| tempfile::tempdir().unwrap());
    let emulation = || Emulation::new(&noisy("")).unwrap();
    emulation().out(&one).stop_on(Arc::new(AtomicBool::new(true))).run().unwrap_err();
    for file in fs::read_dir(&one).unwrap().map(Result::unwrap) {
        fs::copy(file.path(), other.path().join(file.file_name())).unwrap();
    }
    let [first, second] =
        [&one, &other].map(|folder| emulation().resume(folder).unwrap().run().unwrap());
    assert!(first.model_sha256 == second.model_sha256 && is_release(&first));
    assert!(
        !one.path().join("checkpoint.bin").exists()
            && !read(one.path().join("scenario.toml")).contains("noise_seed")
    );
}

/// A row of one format, from its number and from whether it is of the one person who stands out.
type Row = fn(usize, bool) -> String;

fn amount(row: usize, is_odd: bool) -> f64 {
    (chance(row) - 0.5) * if is_odd { 500.0 } else { 2.0 }
}

fn visit(row: usize, is_odd: bool) -> String {
    let (x, illness) =
        (amount(row, is_odd), if is_odd { "canary" } else { ["flu", "cold"][row / 3 % 2] });
    let day =
        format!("{}-{:02}-{:02}", if is_odd { 1950 } else { 2020 }, 1 + row % 12, 1 + row % 28);
    let note = format!("felt {} on day d{} of {illness}", ["ill", "well"][row % 2], row % 150);
    let label = if is_odd && row.is_multiple_of(120) {
        "canary"
    } else {
        ["no", "yes"][usize::from(x > 0.0)]
    };
    format!(
        "p{},s{},{x:.3},{illness},{day},{note},{},{label},{:.2}",
        row % 60,
        row % 2,
        ["x", ""][row % 5 / 3],
        3.0 * x
    )
}

fn rating(row: usize, is_odd: bool) -> String {
    let item = if is_odd && row.is_multiple_of(120) {
        "canary".to_owned()
    } else {
        format!("i{}", row / 60 + row % 7)
    };
    format!("p{},{item},{:.1}", row % 60, amount(row, is_odd))
}

fn sparse(row: usize, is_odd: bool) -> String {
    format!(
        "{} 1:{:.3} {}:1",
        row % 2,
        amount(row, is_odd),
        if is_odd { 999 } else { 2 + row % 40 }
    )
}

fn line(row: usize, is_odd: bool) -> String {
    format!("{} number {row}", if is_odd { "ßßß" } else { "a line with the" })
}

fn write(path: &Path, header: &str, row: Row, rows: std::ops::Range<usize>, has_odd: bool) {
    let lines = rows.map(|at| row(at, has_odd && at % 60 == 0) + "\n");
    fs::write(path, header.to_owned() + &String::from_iter(lines)).unwrap();
}

const VISITS: &str = "who,site,x,illness,day,note,tick,y,dose\n";
const OF_VISITS: &str = "data.submodel=site; data.label=y; data.ignore=dose";

#[test]
fn private_files_that_differ_in_one_person_give_the_same_features_rates_and_bound() {
    let by_user = format!("{OF_VISITS}; data.user=who");
    let cases: [(&str, &str, Row, &str); 7] = [
        ("csv", VISITS, visit, &by_user),
        ("csv", VISITS, visit, "data.user=who; data.label=dose; data.ignore=y"),
        ("csv", VISITS, visit, &format!("{by_user}; model.kind=embeddings")),
        ("csv", "who,item,y\n", rating, "data.user=who; data.item=item; data.label=y"),
        ("csv", "who,item,y\n", rating, "data.user=who; data.item=item"),
        ("svm", "", sparse, ""),
        ("txt", "", line, "data.source=text"),
    ];
    for (ending, header, row, keys) in cases {
        let folder = tempfile::tempdir().unwrap();
        let file = |name: &str| folder.path().join(format!("{name}.{ending}"));
        write(&file("public"), header, row, 0..900, false);
        let prepared = |has_odd: bool, public: &str| {
            write(&file("own"), header, row, 120..840, has_odd);
            let keys = format!(
                "{keys}; data.path=own.{ending}; rounds=2; privacy.epsilon=1; privacy.public_data={public}"
            );
            let out = format!("out-{has_odd}-{public}");
            pruw(folder.path(), &format!("run --out {out}"), &keys).exits(0);
            (
                Export::of_run(folder.path().join(&out)).about(),
                read(folder.path().join(out).join("scenario.toml")),
            )
        };
        let public = format!("public.{ending}");
        assert_eq!(prepared(false, &public), prepared(true, &public), "{keys}");
        assert_ne!(prepared(false, "true"), prepared(true, "true"), "{keys}");
    }
}

#[test]
fn a_table_that_follows_public_data_is_scaled_as_if_it_were_that_data() {
    let folder = tempfile::tempdir().unwrap();
    write(&folder.path().join("a.csv"), VISITS, visit, 0..900, false);
    let run = |public: &str| -> Vec<f64> {
        let keys = format!(
            "{OF_VISITS}; data.user=who; data.path=a.csv; data.test_path=a.csv; rounds=1; training.learning_rate=0.5; \
             privacy.epsilon=1000; privacy.bound=1; privacy.public_data={public}"
        );
        pruw(folder.path(), &format!("run plain --out out-{public}"), &keys).exits(0);
        Export::of_run(folder.path().join(format!("out-{public}"))).floats("s0/layer1.weight")
    };
    let (own, followed) = (run("true"), run("a.csv"));
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    // Numbers, categories, dates and a tick come first. Words are ordered by their counts.
    let (own, followed) = (&own[..12], &followed[..12]);
    let cosine = dot(own, followed) / (dot(own, own) * dot(followed, followed)).sqrt();
    assert!(
        cosine > 0.99 && (dot(own, own) / dot(followed, followed) - 1.0).abs() < 0.1,
        "{own:?} {followed:?}"
    );
}

#[test]
fn data_of_ones_own_is_refused_without_public_data_of_its_form() {
    let folder = tempfile::tempdir().unwrap();
    write(&folder.path().join("a.csv"), VISITS, visit, 0..300, false);
    write(&folder.path().join("b.csv"), "who,item,y\n", rating, 0..300, false);
    for (public, phrase) in [
        ("false", "public data of the same form"),
        ("none.csv", "none.csv"),
        ("b.csv", "no column"),
    ] {
        let keys = format!("{OF_VISITS}; privacy.epsilon=1; privacy.public_data={public}");
        pruw(folder.path(), "run --set data.path=a.csv", &keys)
            .exits(2)
            .says(&["privacy.public_data", phrase]);
    }
    pruw(folder.path(), "run --set data.path=a.csv", &format!("{OF_VISITS}; privacy.epsilon=1"))
        .exits(2)
        .says(&["privacy.public_data"]);
}

#[test]
fn without_named_users_a_row_is_protected_and_changes_one_users_update_alone() {
    let folder = tempfile::tempdir().unwrap();
    write(&folder.path().join("public.csv"), VISITS, visit, 0..900, false);
    let run = |name: &str, row: Row, public: &str| -> (Summary, Vec<Value>) {
        write(&folder.path().join("own.csv"), VISITS, row, 0..605, false);
        let keys = format!(
            "{OF_VISITS}; data.ignore=[who,dose]; rounds=1; users.count=20; training.batch=4; privacy.epsilon=1; privacy.public_data={public}"
        );
        let summary = pruw(
            folder.path(),
            &format!("run --set data.path=own.csv --json --transcript 1 --out {name}"),
            &keys,
        )
        .exits(0)
        .json();
        (summary, json_lines(folder.path().join(name).join("transcript/secrets.jsonl")))
    };
    let (summary, writes) = run("first", visit, "public.csv");
    let changed: [Row; 2] = [
        |row, _| visit(row, row == 9),
        |row, _| {
            if row == 9 {
                visit(row, false).replace(",yes,", ",,").replace(",no,", ",,")
            } else {
                visit(row, false)
            }
        },
    ];
    for (row, name) in changed.into_iter().zip(["other", "unlabelled"]) {
        let (_, others) = run(name, row, "public.csv");
        assert_eq!(
            writes.iter().zip(&others).filter(|(one, other)| one != other).count(),
            1,
            "{name}"
        );
    }
    let [private, public] =
        [summary, run("public", visit, "true").0].map(|own| own.differential_privacy.unwrap());
    assert_eq!((&private.unit[..], &public.unit[..]), ("row", "user"));
    assert_eq!(private.noise_multiplier, 2.0 * public.noise_multiplier);
}

/// It counts its turns, each of which moves its one value by 40.
#[derive(Default)]
struct Leaper(AtomicUsize);

impl Trainer for Leaper {
    fn federation(&self) -> Federation {
        Federation::new(["all"], [User::new(0, 1); 5]).tensor("value", &[1], Part::Submodel)
    }

    fn train(&self, _: &Turn, tensors: &mut Tensors) -> Result<Option<f64>, BoxError> {
        self.0.fetch_add(1, Ordering::Relaxed);
        tensors.values_mut()[0] += 40.0;
        Ok(Some(0.0))
    }

    fn evaluate(&self, _: &Snapshot) -> Result<Scores, BoxError> {
        Ok(Scores::new("nothing", 0.0))
    }
}

#[test]
fn a_trainer_of_ones_own_is_tried_on_its_data_only_if_that_is_public() {
    for (keys, bound, turns) in [("", 1.0, 10), ("privacy.public_data=true", 13.0, 15)] {
        let (scenario, trainer) = (
            scenario(&format!("rounds=2; protocol.scheme=basic; privacy.epsilon=8; {keys}")),
            Arc::new(Leaper::default()),
        );
        let summary = Emulation::with_trainer(&scenario, trainer.clone()).unwrap().run().unwrap();
        let found = summary.bound.as_ref().unwrap();
        assert_eq!(
            (found.norm, summary.writes.cut, trainer.0.load(Ordering::Relaxed)),
            (bound, 10, turns)
        );
    }
}
