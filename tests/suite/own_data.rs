//! From a user's own files and model to trained submodels.

use std::fs;
use std::process::Command;

use crate::common::{Expect, finish, pruw, read, run_small, scenario};
use pruw::ndarray::Array2;
use pruw::{Data, Emulation, Examples, Model, Summary};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use safetensors::SafeTensors;
use serde_json::Value;

/// Features far from the unit scale that move together, and a slope that differs by submodel.
fn regression(submodels: &[usize]) -> (Array2<f32>, Vec<f32>) {
    let mut dice = ChaCha8Rng::seed_from_u64(1);
    let mut x =
        Array2::from_shape_simple_fn((submodels.len(), 6), || dice.random_range(0.0..1000.0f32));
    x += &x.column(0).to_owned().insert_axis(pruw::ndarray::Axis(1));
    let slope = |submodel: usize| if submodel.is_multiple_of(2) { 0.05 } else { -0.05 };
    let y = x
        .rows()
        .into_iter()
        .zip(submodels)
        .map(|(row, &submodel)| 300.0 + slope(submodel) * (row[1] - 1000.0));
    (x.clone(), y.collect())
}

#[test]
fn default_rates_work_for_lopsided_and_for_many_submodels() {
    let lopsided: Vec<usize> = (0..4000).map(|row| usize::from(row % 10 == 0)).collect();
    let many: Vec<usize> = (0..8000).map(|row| row % 50).collect();
    for submodels in [lopsided, many] {
        let (x, y) = regression(&submodels);
        let classes = Data::classes(x.clone(), y.iter().map(|&y| y > 300.0)).submodels(&submodels);
        let values = Data::values(x, y).submodels(&submodels);
        // `plain` trains the very model of `basic`, at a fraction of the work.
        for keys in [
            "protocol.scheme=plain",
            "protocol.scheme=top-r",
            "protocol.scheme=plain; model.hidden=[16, 8]",
        ] {
            let [classes, values] = [&classes, &values]
                .map(|data| finish(&scenario(keys).with_data(data.clone())).unwrap().quality);
            assert!(classes.r#final > 0.85, "{keys}: {}", classes.r#final);
            assert!(
                values.r#final < values.initial * 0.6,
                "{keys}: {} from {}",
                values.r#final,
                values.initial
            );
        }
    }
}

#[test]
fn top_r_does_not_overshoot_when_users_converge_on_their_own() {
    let (x, y) = regression(&[0; 8000]);
    let scenario = scenario("users.count=4").with_data(Data::values(x, y));
    let quality = Emulation::new(&scenario).unwrap().run().unwrap().quality;
    assert!(quality.r#final < quality.initial / 100.0, "{quality:?}");
}

#[test]
fn the_model_file_alone_reproduces_the_reported_score() {
    let submodels: Vec<usize> = (0..500).map(|row| row % 2).collect();
    let (x, y) = regression(&submodels);
    let row = |at: usize| {
        format!(
            "{},{},{},{}\n",
            ["=east", "<west>"][at % 2],
            x[[at, 1]],
            ["a", "b", "?"][at % 3],
            y[at]
        )
    };
    let folder = tempfile::tempdir().unwrap();
    fs::create_dir(folder.path().join("study")).unwrap();
    let table = "site,dose,arm,effect\n".to_owned() + &(0..500).map(row).collect::<String>();
    fs::write(folder.path().join("study/trial.csv"), &table).unwrap();
    fs::write(
        folder.path().join("study/mine.toml"),
        "[data]\npath = 'trial.csv'\nlabel = 'effect'\nsubmodel = 'site'",
    )
    .unwrap();
    let run = pruw(folder.path(), "run study/mine.toml --out out --json", "").exits(0);
    let summary: Summary =
        run.says(&["500 rows of 4 columns", "categories: arm (2)", "regression"]).json();

    let bytes = fs::read(folder.path().join("out/model.safetensors")).unwrap();
    let (tensors, (_, header)) =
        (SafeTensors::deserialize(&bytes).unwrap(), SafeTensors::read_metadata(&bytes).unwrap());
    let about: Value = serde_json::from_str(&header.metadata().as_ref().unwrap()["pruw"]).unwrap();
    let number = |value: &Value| value.as_f64().unwrap();
    let squared_error = |row: &str| {
        let cells: Vec<&str> =
            table.lines().nth(row.parse().unwrap()).unwrap().split(',').collect();
        let tensor = |name| -> Vec<f64> {
            let view = tensors.tensor(&format!("{}/layer1.{name}", cells[0])).unwrap();
            view.data().as_chunks().0.iter().map(|&word| f32::from_le_bytes(word).into()).collect()
        };
        let inputs = about["features"].as_array().unwrap().iter().map(|feature| {
            let value = match feature["equals"].as_str() {
                None => cells[1].parse().unwrap(),
                Some(_) if cells[2] == "?" => number(&feature["fill"]),
                Some(word) => f64::from(cells[2] == word),
            };
            (value - number(&feature["mean"])) / number(&feature["scale"])
        });
        let output =
            inputs.zip(tensor("weight")).map(|(input, weight)| input * weight).sum::<f64>()
                + tensor("bias")[0];
        (output * number(&about["task"]["scale"]) + number(&about["task"]["mean"])
            - cells[3].parse::<f64>().unwrap())
        .powi(2)
    };
    let errors: Vec<f64> =
        read(folder.path().join("out/held_out.csv")).lines().skip(1).map(squared_error).collect();
    assert_eq!(errors.len(), 100);
    assert!(((errors.iter().sum::<f64>() / 100.0).sqrt() - summary.quality.r#final).abs() < 1e-3);

    // Without its summary it runs again, and keeps its checkpoint since the page cannot be written.
    for name in ["out/summary.json", "out/report.html"] {
        fs::remove_file(folder.path().join(name)).unwrap();
    }
    fs::create_dir(folder.path().join("out/report.html")).unwrap();
    pruw(folder.path(), "resume out", "").exits(1).says(&["report.html"]);
    fs::write(folder.path().join("study/trial.csv"), table.replacen(",a,", ",b,", 1)).unwrap();
    pruw(folder.path(), "resume out", "").exits(2).says(&["data.path", "has changed"]);
}

#[test]
fn label_skew_changes_who_holds_what_and_ends_at_any_alpha() {
    let even = run_small("");
    for keys in
        ["users.dirichlet=0.001", "users.dirichlet=1000", "users.dirichlet=0.001; data.samples=2"]
    {
        let skewed = run_small(keys);
        assert!(
            skewed.quality.r#final.is_finite() && skewed.model_sha256 != even.model_sha256,
            "{keys}"
        );
    }
}

/// One weight, which becomes NaN for a user that holds the outlier.
struct Brittle;

impl Model for Brittle {
    fn tensors(&self) -> Vec<(String, Vec<usize>)> {
        vec![("weight".to_owned(), vec![1])]
    }

    fn predict(&self, parameters: &[f32], examples: &Examples) -> Array2<f32> {
        &examples.features() * parameters[0]
    }

    fn descend(&self, parameters: &mut [f32], batch: &Examples, learning_rate: f32) -> f32 {
        let mut gradient = self.predict(parameters, batch);
        let loss = batch.loss(&mut gradient);
        let is_sound = batch.features().iter().all(|&x| x < 3.0);
        parameters[0] -=
            if is_sound { learning_rate * (gradient * batch.features()).sum() } else { f32::NAN };
        loss
    }
}

#[test]
fn an_update_that_is_not_finite_goes_as_zeros_and_is_counted() {
    let x = Array2::from_shape_fn((200, 1), |(row, _)| if row < 10 { 1000.0 } else { row as f32 });
    let data = Data::values(x.clone(), x).users((0..200).map(|row| row / 10));
    let emulation = Emulation::with_model(
        &scenario("rounds=5; protocol.scheme=basic").with_data(data),
        |_, _| Brittle,
    );
    let summary = emulation.unwrap().run().unwrap();
    assert_eq!(summary.writes.committed, 100);
    assert!(
        summary.warnings.iter().any(|warning| warning.starts_with("5 updates came out not finite"))
    );
    assert!(summary.quality.r#final < summary.quality.initial);
}

#[test]
fn a_users_model_that_misbehaves_gives_an_error() {
    let two_columns = Data::values(Array2::from_shape_fn((50, 2), |(row, _)| row as f32), 0..50);
    let wrong_width = Emulation::with_model(&scenario("").with_data(two_columns), |_, _| Brittle);
    assert!(wrong_width.err().unwrap().to_string().contains("predict gave 2 columns"));
    let short = Data::values(Array2::zeros((5, 2)), [1.0, 2.0]);
    assert!(
        Emulation::new(&scenario("").with_data(short))
            .err()
            .unwrap()
            .to_string()
            .contains("2 entries")
    );
}

#[test]
fn the_custom_model_binary_learns_the_radii() {
    let output = Command::new(env!("CARGO_BIN_EXE_pruw-custom-model")).exits(0).stdout;
    for row in output.lines().skip(1).take(3) {
        let figures: Vec<f64> =
            row.split_whitespace().skip(1).map(|cell| cell.parse().unwrap()).collect();
        assert!(
            (figures[0] - figures[1]).abs() < 0.1 && figures[2] > 0.95 && figures[3] < 0.9,
            "{row}"
        );
    }
}
