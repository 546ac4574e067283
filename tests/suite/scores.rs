//! Scores that do not mislead, and defaults that train well, on tables made from a seed.

use std::fs;

use crate::common::{Expect, Export, pruw, read, scenario};
use pruw::ndarray::Array2;
use pruw::{Data, Emulation, Summary};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

fn normal(rows: usize, columns: usize) -> Array2<f32> {
    let mut dice = ChaCha8Rng::seed_from_u64(1);
    Array2::from_shape_simple_fn((rows, columns), || dice.sample(StandardNormal))
}

fn run(data: &Data, keys: &str) -> Summary {
    let scenario = scenario(&format!("protocol.scheme=basic; {keys}")).with_data(data.clone());
    Emulation::new(&scenario)
        .and_then(Emulation::run)
        .unwrap_or_else(|error| panic!("{keys}: {error}"))
}

fn warns(summary: &Summary, word: &str) -> bool {
    summary.warnings.iter().any(|warning| warning.contains(word))
}

/// Two features, and the class of their sum's sign unless a row is `flipped`.
fn halves(rows: usize, flipped: impl Fn(usize) -> bool) -> Data {
    let x = normal(rows, 2);
    let y = Vec::from_iter((0..rows).map(|row| (x.row(row).sum() > 0.0) != flipped(row)));
    Data::classes(x, y)
}

#[test]
fn a_score_that_the_commonest_class_would_get_is_pointed_out() {
    let x = normal(4000, 2);
    let is_rare = x.outer_iter().map(|row| 0.5 * row[0] + row[1] > 2.2);
    let rare = run(&Data::classes(x.select(pruw::ndarray::Axis(1), &[0]), is_rare), "");
    let quality = &rare.quality;
    assert!(quality.r#final > 0.95 && (quality.baseline.unwrap() - quality.r#final).abs() < 0.005);
    assert!(
        quality.metrics["balanced_accuracy"] < 0.55 && quality.metrics["auc"] > 0.7,
        "{quality:?}"
    );
    assert!(warns(&rare, "baseline") && !warns(&run(&halves(500, |_| false), ""), "baseline"));
}

#[test]
fn users_weigh_by_their_examples() {
    let owner = |row: usize| if row < 2700 { row % 5 } else { row / 2 };
    let data = halves(3000, |row| row >= 2700).users((0..3000).map(owner));
    let accuracy = |keys| {
        run(&data, &format!("training.batch=1000; users.per_round=100; {keys}")).quality.r#final
    };
    assert!(accuracy("") > 0.8 && accuracy("training.weighting=equal") < 0.3, "{}", accuracy(""));
}

#[test]
fn shares_of_an_average_that_are_below_the_fixed_points_step_still_add_up() {
    let keys = "protocol.scheme=plain; users.count=2000; users.per_round=2000; rounds=5; training.learning_rate=0.001";
    let accuracy = run(&halves(10_000, |_| false), keys).quality.r#final;
    assert!(accuracy > 0.93, "{accuracy}");
}

#[test]
fn trials_find_the_steps_that_correlated_features_need_and_an_unfinished_run_names_rounds() {
    let noise = normal(3000, 6);
    let x = Array2::from_shape_fn((3000, 4), |(row, column)| {
        noise[[row, 4]] + 0.2 * noise[[row, column]]
    });
    let y = (0..3000).map(|row| 10.0 * (x[[row, 0]] - x[[row, 1]]) + 0.3 * noise[[row, 5]]);
    let data = Data::values(x.clone(), y);
    let [tuned, rough] = ["rounds=100", "training.trials=false"].map(|keys| run(&data, keys));
    assert!(tuned.quality.r#final < 0.35 && !warns(&tuned, "rounds"), "{:?}", tuned.quality);
    assert!(rough.quality.r#final > 1.0 && warns(&rough, "Raise rounds"), "{:?}", rough.quality);
}

#[test]
fn the_proximal_term_and_the_cosine_schedule_hold_training_back() {
    let data = Data::values(normal(500, 1), normal(500, 1));
    let keys = "rounds=4; training.learning_rate=0.02; training.epochs=10";
    let rmse = |more| run(&data, &format!("{keys}; {more}")).quality.r#final;
    assert!(rmse("") * 1.2 < rmse("training.proximal=20").min(rmse("training.schedule=cosine")));
}

/// Reviews whose third word gives the label, each with a product and a day.
fn reviews(rows: std::ops::Range<usize>, flipped: bool) -> String {
    let row = |n: usize| {
        let (filler, clue) = (n * n % 101, n * 7 % 60);
        let (product, label) = (n * 13 % 97, (clue % 2 == 0) != flipped);
        format!("The w{filler} c{clue} w{},p{product},{label}\n", n % 89)
    };
    "review,product,liked\n".to_owned() + &rows.map(row).collect::<String>()
}

#[test]
fn text_and_ids_are_learnt_as_sparse_inputs_or_as_rows_and_a_stored_scenario_repeats_the_trials() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("t.csv"), reviews(0..3000, false)).unwrap();
    let run = |words: &str, keys: &str| -> Summary {
        let keys = format!("data.path=t.csv; data.label=liked; {keys}");
        pruw(folder.path(), words, &keys)
            .exits(0)
            .says(&["free text: review", "(baseline 0."])
            .json()
    };
    let linear = run("run basic --json --out linear", "");
    let (mlp, rows) = (
        run("run basic --json", "model.hidden=8"),
        run("run basic --json", "model.kind=embeddings"),
    );
    assert!([&linear, &mlp, &rows].iter().all(|summary| summary.quality.r#final > 0.95));
    assert!(rows.rows.unwrap().count > 60 + 97);
    assert_eq!(run("run linear/scenario.toml --json", "").model_sha256, linear.model_sha256);
    assert!(read(folder.path().join("linear/report.html")).contains("baseline"));

    // The export says which word each weight is for.
    let export = Export::of_run(folder.path().join("linear"));
    let (about, weights) = (export.about(), export.floats("all/layer1.weight"));
    let liking = |word: &str| {
        let features = about["features"].as_array().unwrap();
        let at = features.iter().position(|feature| feature["contains"] == word).unwrap();
        weights[2 * at + 1] - weights[2 * at]
    };
    assert!(liking("c4") > 0.1 && liking("c5") < -0.1);
}

#[test]
fn a_test_set_unlike_the_training_set_gives_a_low_score_and_no_failure() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("train.csv"), reviews(0..2000, false)).unwrap();
    fs::write(folder.path().join("test.csv"), reviews(2000..2333, true)).unwrap();
    let run = pruw(folder.path(), "run basic --json", "data.path=.; data.label=liked").exits(0);
    let quality = run.says(&["check that the test is like the training"]).json::<Summary>().quality;
    assert!(quality.r#final < 0.1 && quality.test_examples == 333, "{quality:?}");
    assert_eq!(quality.split.as_deref(), Some("given"));
}

#[test]
fn a_cap_on_steps_ends_a_turn_and_its_time_on_the_clock() {
    let run = |keys: &str| {
        let fixed = "training.batch=1; training.learning_rate=0.1; network.example_ms=1000";
        let summary = crate::common::run_small(&format!("{fixed}; {keys}"));
        (summary.model_sha256, summary.seconds.simulated)
    };
    let capped = run("training.epochs=1; training.steps=2");
    assert_eq!(capped, run("training.epochs=5; training.steps=2"));
    let (whole, uncapped) =
        (run("training.epochs=1"), run("training.epochs=1; training.steps=9999"));
    assert!(whole == uncapped && whole.0 != capped.0 && whole.1 > 2.0 * capped.1);
}
