//! `pruw predict` reads new rows as the run read its own.

use std::path::Path;

use pruw::ndarray::Array2;
use pruw::{Data, Emulation, Prediction, Scenario, Summary};
use tempfile::TempDir;

use crate::common::{Expect, Finished, chance, pruw, read};

const HEADINGS: [&str; 11] =
    ["site", "who", "day", "amount", "kind", "shop", "note", "member", "rare", "y", "price"];

/// Dates are day first, amounts have decimal commas and a long tail, and several columns have gaps.
fn visits() -> Vec<Vec<String>> {
    let row = |at: usize| {
        let draw = |salt: usize| chance(at * 13 + salt);
        let pick = |salt, count: usize| (draw(salt) * count as f64) as usize;
        let or_blank = |salt, cell: String| if draw(salt) < 0.1 { String::new() } else { cell };
        let (who, month, kind, shop, word) =
            (at % 30, pick(1, 12), pick(2, 4), pick(3, 80), pick(4, 6));
        let amount = (8.0 * draw(5).powi(8)).exp();
        let price = month as f64 / 6.0
            + amount.ln() / 3.0
            + (kind + shop % 2 + word % 2 + who % 3) as f64
            + draw(6);
        vec![
            ["north", "south"][who % 2].to_owned(),
            format!("p{who}"),
            or_blank(7, format!("{:02}/{:02}/2023", 1 + pick(8, 28), 1 + month)),
            or_blank(9, format!("{amount:.3}").replace('.', ",")),
            or_blank(10, ["a", "b", "NA", "d"][kind].to_owned()),
            format!("s{shop}"),
            format!(
                "it was {} on visit {}",
                ["good", "bad", "fine", "poor", "great", "sad"][word],
                at % 400
            ),
            ["True", "False"][pick(11, 2)].to_owned(),
            if draw(12) < 0.2 { "2,50" } else { "" }.to_owned(),
            if price > 5.2 { "=high" } else { "low" }.to_owned(),
            format!("{price:.2}").replace('.', ","),
        ]
    };
    (0..900).map(row).collect()
}

fn write(path: &Path, headings: &[&str], rows: &[Vec<String>]) {
    let columns = Vec::from_iter(
        headings.iter().map(|name| HEADINGS.iter().position(|own| own == name).unwrap()),
    );
    let line =
        |row: &Vec<String>| Vec::from_iter(columns.iter().map(|&at| &row[at][..])).join(";") + "\n";
    std::fs::write(path, headings.join(";") + "\n" + &String::from_iter(rows.iter().map(line)))
        .unwrap();
}

/// The run is in `run`, and its data is gone. It also gives the test's rows.
fn trained(keys: &str) -> (TempDir, Summary, Vec<Vec<String>>) {
    let (folder, rows) = (tempfile::tempdir().unwrap(), visits());
    write(&folder.path().join("all.csv"), &HEADINGS, &rows);
    let keys = format!(
        "rounds=8; protocol.scheme=plain; training.trials=false; data.path=all.csv; {keys}"
    );
    let summary = pruw(folder.path(), "run --json --out run", &keys).exits(0).json();
    std::fs::remove_file(folder.path().join("all.csv")).unwrap();
    let held_out = read(folder.path().join("run/held_out.csv"));
    let number = |line: &str| line.split(',').next().unwrap().parse::<usize>().unwrap();
    (folder, summary, held_out.lines().skip(1).map(|line| rows[number(line) - 1].clone()).collect())
}

fn predict(folder: &TempDir, headings: &[&str], rows: &[Vec<String>], status: i32) -> Finished {
    write(&folder.path().join("new.csv"), headings, rows);
    pruw(folder.path(), "predict run new.csv", "").exits(status)
}

fn predictions(Finished { stdout, .. }: &Finished) -> Vec<&str> {
    assert!(stdout.starts_with("row,prediction"));
    stdout.lines().skip(1).map(|line| line.split(',').nth(1).unwrap()).collect()
}

fn rmse(output: &Finished, tests: &[Vec<String>]) -> f64 {
    let number = |cell: &str| cell.replace(',', ".").parse::<f64>().unwrap();
    let guesses = predictions(output).into_iter().zip(tests);
    let squares = guesses.map(|(guess, row)| (number(guess) - number(&row[10])).powi(2));
    (squares.sum::<f64>() / tests.len() as f64).sqrt()
}

const CLASSES: &str =
    "data.label=y; data.ignore=price; data.submodel=1; data.user=who; data.categorical=kind";
const PRICES: &str = "data.label=price; data.ignore=y; data.submodel=site; data.user=who";
/// Without the labels, and in another order.
const NEW: [&str; 9] = ["rare", "note", "who", "day", "amount", "site", "kind", "shop", "member"];

#[test]
fn on_the_rows_of_its_test_it_repeats_the_score_of_the_run() {
    for keys in [
        "",
        "model.hidden=[6, 5]; model.shared=layer1.*; model.local=layer3.bias",
        "model.kind=embeddings",
        "data.standardise=false",
    ] {
        let (folder, summary, tests) = trained(&format!("{CLASSES}; {keys}"));
        let output = predict(&folder, &NEW, &tests, 0);
        let is_right =
            |(guess, row): &(&str, &Vec<String>)| guess.trim_start_matches('\'') == row[9];
        let hits = predictions(&output).into_iter().zip(&tests).filter(is_right).count();
        assert_eq!(hits as f64 / tests.len() as f64, summary.quality.r#final, "{keys}");
        assert!(!output.stdout.contains(",=high") && output.stderr.is_empty(), "{}", output.stderr);
    }
    let recommender = "data.label=price; data.user=who; data.item=note";
    for keys in
        [PRICES, &format!("{PRICES}; model.kind=embeddings; model.local=layer1.bias"), recommender]
    {
        let (folder, summary, mut tests) = trained(keys);
        tests.dedup();
        let rmse = rmse(&predict(&folder, &NEW, &tests, 0), &tests);
        assert!(
            (rmse / summary.quality.r#final - 1.0).abs() < 1e-5,
            "{keys}: {rmse} for {}",
            summary.quality.r#final
        );
    }
}

#[test]
fn a_row_alone_is_read_as_among_many_although_its_cells_are_ambiguous() {
    let (folder, _, tests) = trained(PRICES);
    let together = predict(&folder, &NEW, &tests, 0);
    let is_ambiguous = |row: &Vec<String>| row[2].starts_with("0") && row[3].len() == 5;
    let alone =
        [tests.iter().position(is_ambiguous), tests.iter().position(|row| row[2].is_empty())];
    for at in alone.map(Option::unwrap) {
        let mut row = tests[at].clone();
        row[7] = row[7].to_uppercase();
        assert_eq!(predictions(&predict(&folder, &NEW, &[row], 0)), [predictions(&together)[at]]);
    }
}

#[test]
fn what_it_cannot_predict_is_named() {
    let (folder, _, mut tests) = trained(CLASSES);
    (tests[1][0], tests[2][4]) = ("west".to_owned(), "e".to_owned());
    let output = predict(&folder, &NEW, &tests[..3], 0);
    assert_eq!(
        Vec::from_iter(predictions(&output).iter().map(|guess| guess.is_empty())),
        [false, true, false]
    );
    output.says(&["1 row without a prediction", "\"west\"", "\"e\" in kind"]);
    predict(&folder, &NEW, &tests[1..2], 2).says(&["no such submodel", "north, south"]);
    predict(&folder, &NEW[1..], &tests, 2).says(&["no column \"rare\""]);

    std::fs::remove_file(folder.path().join("run/users.safetensors")).unwrap();
    predict(&folder, &NEW, &tests, 2).says(&["users.safetensors"]);
    pruw(folder.path(), "run --out made", "data.source=synthetic; rounds=1").exits(0);
    pruw(folder.path(), "predict made new.csv", "").exits(2).says(&["on a table or on arrays"]);
}

#[test]
fn a_table_without_a_header_cannot_be_read_in_the_wrong_columns() {
    let folder = tempfile::tempdir().unwrap();
    let rows = (0..200).map(|row| {
        format!("{},{:.3},{:.3}\n", u8::from(chance(row) > 0.5), chance(row), chance(row + 500))
    });
    std::fs::write(folder.path().join("all.csv"), String::from_iter(rows)).unwrap();
    pruw(
        folder.path(),
        "run plain --out run",
        "rounds=9; data.path=all.csv; data.label=1; data.ignore=3",
    )
    .exits(0);
    for (text, status) in [("0.9,0.1\n", 2), (",0.9,0.1\n,0.1,0.9\n", 0)] {
        std::fs::write(folder.path().join("new.csv"), text).unwrap();
        let output = pruw(folder.path(), "predict run new.csv", "").exits(status);
        assert!(output.stderr.contains("give all 3") || predictions(&output) == ["1", "0"]);
    }
}

#[test]
fn a_program_predicts_without_a_folder_and_from_one_column() {
    let x = Array2::from_shape_fn((200, 1), |(row, _)| chance(row) as f32);
    let data = Data::values(x.clone(), x.iter().map(|x| 3.0 * x + 1.0));
    let scenario = Scenario::builtin("plain").unwrap().with_data(data);
    let predictor =
        Emulation::new(&scenario).unwrap().outcome(|_| {}).unwrap().predictor().unwrap();
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("new.csv"), "x1\n2\n").unwrap();
    let rows = predictor.predict(folder.path().join("new.csv")).unwrap().rows;
    assert!(
        matches!(rows[..], [Some(Prediction::Value(value))] if (value - 7.0).abs() < 0.01),
        "{rows:?}"
    );
}

/// A run of y = 2 x, whose file has this `delimiter` and decimal `mark`.
fn doubling(delimiter: char, mark: &str) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    let rows =
        (0..200).map(|row| format!("{:.2}{delimiter}{:.2}\n", chance(row), 2.0 * chance(row)));
    let text = format!("x{delimiter}y\n") + &String::from_iter(rows).replace('.', mark);
    std::fs::write(folder.path().join("all.csv"), text).unwrap();
    pruw(folder.path(), "run plain --out run", "data.path=all.csv; data.label=y").exits(0);
    folder
}

fn predict_text(folder: &TempDir, text: &str, keys: &str, status: i32) -> Finished {
    std::fs::write(folder.path().join("new.csv"), text).unwrap();
    pruw(folder.path(), "predict run new.csv", keys).exits(status)
}

#[test]
fn the_decimal_mark_of_the_run_is_not_forced_on_a_file_of_another_kind() {
    let (english, german) = ("id,x\na,1.125\n", "id;x\na;1,125\n");
    for (folder, alike, other) in
        [(doubling(';', ","), german, english), (doubling(',', "."), english, german)]
    {
        assert!(predictions(&predict_text(&folder, alike, "", 0))[0].starts_with("2.2"));
        predict_text(&folder, other, "", 2).says(&["data.decimal"]);
    }
}

#[test]
fn an_empty_row_and_a_key_of_no_use_are_named() {
    let folder = doubling(',', ".");
    let output = predict_text(&folder, "id,x\n\"a\nb\",1\n,\nc,3\n", "", 0);
    assert_eq!(predictions(&output).len(), 2);
    output.says(&["line 4: a row without values"]);
    predict_text(&folder, "x\n1\n", "model.hidden=3", 2).says(&["model.hidden", "trained already"]);
}

#[test]
fn users_that_the_run_made_up_go_by_their_numbers() {
    let (folder, summary, tests) =
        trained("data.label=price; data.ignore=[\"y\", \"who\"]; model.local=*.bias");
    let held_out = read(folder.path().join("run/held_out.csv"));
    let users = held_out.lines().map(|line| line.split_once(',').unwrap().1);
    write(&folder.path().join("new.csv"), &NEW, &tests);
    let rows = read(folder.path().join("new.csv"));
    let text =
        String::from_iter(rows.lines().zip(users).map(|(row, user)| format!("{row};{user}\n")));
    let error = rmse(&predict_text(&folder, &text, "", 0), &tests);
    assert!((error / summary.quality.r#final - 1.0).abs() < 1e-5, "{error}");
}

#[test]
fn flags_that_two_programs_spelt_are_one_feature() {
    let folder = tempfile::tempdir().unwrap();
    for (name, flags) in [("train.csv", ["False", "True"]), ("test.csv", ["false", "true"])] {
        let rows = (0..100).map(|row| format!("{},{}\n", flags[row % 2], row % 2));
        std::fs::write(folder.path().join(name), "flag,y\n".to_owned() + &String::from_iter(rows))
            .unwrap();
    }
    let keys = "data.path=train.csv; data.test_path=test.csv; data.label=y";
    let summary: Summary = pruw(folder.path(), "run plain --json", keys).exits(0).json();
    assert_eq!(summary.quality.r#final, 1.0);
}
