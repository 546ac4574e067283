//! `data.validation` scores a fifth of the training rows, and leaves the test unseen.

use std::collections::BTreeSet;

use pruw::Summary;

use crate::common::{Expect, FACTORS, SMALL, chance, pruw, read, run};

const ROWS: usize = 1000;

/// With the rows that were scored. The labels of the `spoilt` ones are wrong.
fn scored(keys: &str, spoilt: &BTreeSet<usize>) -> (Summary, BTreeSet<usize>) {
    let folder = tempfile::tempdir().unwrap();
    let line = |row: usize| {
        let y = if spoilt.contains(&row) { 1.0 - chance(row) } else { chance(row) };
        format!("u{},i{},{:.6},{y:.6}\n", row % 50, row / 20, chance(row))
    };
    let write = |name, rows: &mut dyn Iterator<Item = usize>| {
        std::fs::write(
            folder.path().join(name),
            "who,what,x,y\n".to_owned() + &String::from_iter(rows.map(line)),
        )
        .unwrap()
    };
    write("all.csv", &mut (1..=ROWS));
    write("first.csv", &mut (1..=800));
    write("rest.csv", &mut (801..=ROWS));
    let keys = format!("rounds=2; data.path=all.csv; data.label=y; data.user=who; {keys}");
    let summary = pruw(folder.path(), "run plain --json --out run", &keys).exits(0).json();
    let held_out = read(folder.path().join("run/held_out.csv"));
    (
        summary,
        held_out
            .lines()
            .skip(1)
            .map(|line| line.split(',').next().unwrap().parse().unwrap())
            .collect(),
    )
}

#[test]
fn under_every_split_the_labels_of_the_test_change_nothing() {
    let splits = [
        "data.split=rows",
        "data.split=users",
        "data.split=last",
        "data.path=first.csv; data.test_path=rest.csv",
    ];
    for (split, model) in
        splits.into_iter().flat_map(|split| [(split, ""), (split, "data.item=what")])
    {
        let keys = format!("{split}; {model}");
        let (tested, test) = scored(&keys, &BTreeSet::new());
        assert_ne!(scored(&keys, &test).0.quality.r#final, tested.quality.r#final, "{keys}");

        let keys = format!("{keys}; data.validation=true");
        let [(clean, validation), (spoilt, _)] =
            [&BTreeSet::new(), &test].map(|spoilt| scored(&keys, spoilt));
        assert!(validation.is_disjoint(&test), "{keys}");
        assert!(validation.len().abs_diff(160) <= 10, "{keys}: {}", validation.len());
        // A user has every fiftieth row, and 20 in all.
        let users = BTreeSet::from_iter(validation.iter().map(|row| row % 50));
        assert_eq!(users.len() * 20 == validation.len(), split.ends_with("users"), "{keys}");
        assert_eq!(validation.iter().all(|&row| row > 650), split.ends_with("last"), "{keys}");
        assert_eq!(
            (&clean.quality, &clean.model_sha256),
            (&spoilt.quality, &spoilt.model_sha256),
            "{keys}"
        );
        assert_eq!(
            (clean.shape.examples, clean.quality.split.as_deref()),
            (800, Some("validation")),
            "{keys}"
        );
    }
}

#[test]
fn the_built_in_tasks_give_up_their_test_too() {
    for task in [&format!("{SMALL}; data.samples=50"), FACTORS, "rounds=1; users.per_round=2"] {
        let [usual, validated] =
            [false, true].map(|flag| run(&format!("{task}; data.validation={flag}")));
        let training = (usual.shape.examples - usual.quality.test_examples) as f64;
        assert_eq!(validated.shape.examples as f64, training, "{task}");
        assert!((validated.quality.test_examples as f64 / training - 0.2).abs() < 0.02, "{task}");
    }
}
