//! No score is flattered, and none is sold short.

use std::fs;

use crate::common::{Expect, chance, pruw, read};
use pruw::{Data, Emulation, Scenario, Summary};

fn run(data: Data, keys: &[(&str, &str)]) -> Summary {
    let scenario = Scenario::builtin("plain").unwrap().set_all(keys).unwrap();
    Emulation::new(&scenario.with_data(data)).unwrap().run().unwrap()
}

fn coin(index: usize) -> bool {
    chance(1_000_000 + index) < 0.5
}

#[test]
fn a_named_user_alone_is_scored_on_its_own_rows() {
    let person = |row: usize| row / 20;
    let features =
        ndarray::Array2::from_shape_fn((1200, 8), |(row, at)| chance(8 * row + at) as f32);
    let data = Data::classes(features, (0..1200).map(|row| coin(person(row))))
        .users((0..1200).map(person));
    assert!(run(data, &[]).quality.alone.unwrap() > 0.95);
}

#[test]
fn copies_of_coin_flips_score_as_coin_flips_under_every_split_that_we_make() {
    let original = |row: usize| if row < 300 { row } else { (row * 7) % 300 };
    let features = ndarray::Array2::from_shape_fn((700, 300), |(row, at)| {
        chance(300 * original(row) + at) as f32
    });
    let data = Data::classes(features, (0..700).map(|row| coin(original(row))));
    let summary = run(data, &[]);
    assert!(
        summary.quality.r#final < 0.66 && summary.quality.test_examples > 90,
        "{:?}",
        summary.quality
    );

    // Each of the last 100 rows is new, and the 100 before them repeat earlier ones.
    let original = |row: usize| if (800..900).contains(&row) { row - 800 } else { row };
    let features = ndarray::Array2::from_shape_fn((1000, 3), |(row, at)| {
        chance(3 * original(row) + at) as f32
    });
    let summary = run(
        Data::classes(features, (0..1000).map(|row| coin(original(row)))),
        &[("data.split", "last")],
    );
    assert_eq!(summary.quality.test_examples, 100);
    assert!(
        summary.warnings.iter().any(|warning| warning.contains("100 of 200 test rows left out"))
    );
}

#[test]
fn rows_that_are_equal_by_chance_are_no_copies() {
    for (columns, label) in [(4, (|row| row % 2 == 0) as fn(usize) -> bool), (8, coin)] {
        let features =
            ndarray::Array2::from_shape_fn((2000, columns), |(row, at)| (row >> at & 1) as f32);
        let summary = run(Data::classes(features, (0..2000).map(label)), &[("rounds", "1")]);
        assert_eq!(summary.quality.test_examples, 400);
    }
}

#[test]
fn any_other_character_is_never_a_hit() {
    let folder = tempfile::tempdir().unwrap();
    let character = |at: usize| {
        if at % 41 == 40 {
            '\n'
        } else {
            char::from_u32(0x4e00 + (chance(at) * 1000.0) as u32).unwrap()
        }
    };
    fs::write(folder.path().join("random.txt"), String::from_iter((0..20_000).map(character)))
        .unwrap();
    let summary: Summary = pruw(
        folder.path(),
        "run plain --json",
        "data.path=random.txt; data.source=text; rounds=10",
    )
    .exits(0)
    .json();
    assert!(
        summary.quality.r#final < 0.01 && summary.quality.baseline.unwrap() < 0.01,
        "{:?}",
        summary.quality
    );
}

#[test]
fn a_sweep_shows_each_key_that_trials_or_defaults_gave_several_values() {
    let folder = tempfile::tempdir().unwrap();
    let keys =
        "rounds=1; data.source=synthetic; data.features=3; data.samples=5; protocol.databases=12";
    let table =
        pruw(folder.path(), "sweep --vary protocol.collusion=1,2 --out grid", keys).exits(0).stdout;
    assert!(table.contains("protocol.redundancy") && !table.contains("users.count"), "{table}");
    let mut points = csv::Reader::from_path(folder.path().join("grid/sweep.csv")).unwrap();
    let column = points
        .headers()
        .unwrap()
        .iter()
        .position(|heading| heading == "protocol.redundancy")
        .unwrap();
    assert_eq!(
        Vec::from_iter(points.records().map(|point| point.unwrap()[column].to_owned())),
        ["1", "2"]
    );
    assert!(read(folder.path().join("grid/report.html")).contains("protocol.redundancy"));
}
