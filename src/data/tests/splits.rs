//! Which rows are held out.

use std::ops::Range;

use parquet::basic::Compression;

use super::arrays::leaf;
use super::formats::parquet;
use super::{assert_refused, load, said};
use crate::data::dataset::Dataset;
use crate::data::prepare::split::Split;
use crate::error::Result;

/// Five users take turns, and no two rows are alike.
fn table(rows: Range<usize>) -> Vec<u8> {
    let row = |n: usize| format!("u{},{}.5,{}\n", n % 5, n * n, n % 2);
    ("who,x,y\n".to_owned() + &rows.map(row).collect::<String>()).into()
}

fn held_out(dataset: &Dataset) -> Vec<usize> {
    let mut rows = Vec::from_iter(dataset.provenance.held_out.iter().map(|(row, _)| *row));
    rows.sort();
    rows
}

#[test]
fn a_given_split_is_kept_however_it_is_given() {
    let (training, test) = (table(0..100), table(100..107));
    for (names, keys) in [
        (["a.csv", "b.csv"], "path='a.csv'; test_path='b.csv'"),
        (["d/a.csv", "d/b.csv"], "path='d'; test_path='d/b.csv'"),
        (["d/train.csv", "d/test.csv"], "path='d'"),
        (["d/KDDTrain.txt", "d/KDDTest.txt"], "path='d'"),
        (["d/trainset.csv", "d/testset.csv"], "path='d'"),
        (["d/datatraining.txt", "d/datatest.txt"], "path='d'"),
        (["d/train_val.csv", "d/test.csv"], "path='d'"),
        (["d/train.csv", "d/validation.csv"], "path='d'"),
        (["d/train/north.csv", "d/val/north.csv"], "path='d'"),
        (["d/train/north.csv", "d/test/north.csv"], "path='d'"),
    ] {
        let files = [(names[0], &training[..]), (names[1], &test)];
        let dataset = load(&files, &format!("label='y'; {keys}")).unwrap();
        assert_eq!(
            (dataset.submodels.len(), dataset.provenance.split),
            (1, Split::Given),
            "{names:?}"
        );
        assert_eq!(held_out(&dataset), Vec::from_iter(100..107), "{names:?}");
    }
    let (training, test) = (leaf(&["u", "v", "w"], None), leaf(&["u"], None));
    let files = [("d/train/a.json", &training[..]), ("d/test/a.json", &test)];
    assert_eq!(held_out(&load(&files, "path='d'").unwrap()), Vec::from_iter(30..40));
    assert_eq!(held_out(&load(&files, "path='d'; split='rows'").unwrap()).len(), 8);
}

fn submodels_and_split(names: &[&str], keys: &str) -> Result<(Vec<String>, Split)> {
    let content = table(0..50);
    let files = Vec::from_iter(names.iter().map(|name| (*name, &content[..])));
    let dataset = load(&files, &format!("path='d'; label='y'; {keys}"))?;
    Ok((dataset.submodels, dataset.provenance.split))
}

#[test]
fn shards_are_one_submodel_and_only_whole_words_give_a_split() {
    let shards = ["d/train-00-of-02.csv", "d/train-01-of-02.csv", "d/test-00-of-01.csv"];
    assert_eq!(submodels_and_split(&shards, "").unwrap(), (vec!["all".into()], Split::Given));
    let sites = [
        "d/s1-train-0-of-2.csv",
        "d/s1-train-1-of-2.csv",
        "d/s2-train-0-of-1.csv",
        "d/s1-test.csv",
    ];
    assert_eq!(submodels_and_split(&sites, "").unwrap().0, ["s1", "s2"]);
    for names in [&["d/strain.csv", "d/latest.csv"][..], &["d/train_val.csv"]] {
        let (submodels, split) = submodels_and_split(names, "").unwrap();
        assert_eq!((submodels.len(), split), (names.len(), Split::Rows));
    }

    let parquet = parquet(Compression::UNCOMPRESSED);
    let parts = [("d/part-0.parquet", &parquet[..]), ("d/part-1.parquet", &parquet)];
    assert_eq!(load(&parts, "path='d'; label=4").unwrap().submodels, ["all"]);
}

#[test]
fn a_test_set_that_no_trained_submodel_serves_is_refused() {
    let error = submodels_and_split(&["d/a.csv", "d/b.csv", "c.csv"], "test_path='c.csv'");
    assert!(
        error
            .unwrap_err()
            .to_string()
            .contains("only in the test set, and would be scored untrained: c.")
    );
}

#[test]
fn whole_users_or_each_users_last_rows_can_be_held_out() {
    let split =
        |keys| load(&[("t.csv", &table(0..100))], &format!("path='t.csv'; label='y'; {keys}"));
    let unseen = split("user='who'; split='users'").unwrap();
    let rows = held_out(&unseen);
    assert!(rows.len() == 20 && rows.iter().all(|row| row % 5 == rows[0] % 5));
    assert_eq!(unseen.users.len(), 4);
    assert_eq!(held_out(&split("user='who'; split='last'").unwrap()), Vec::from_iter(80..100));

    assert_refused(split("split='users'"), &["data.split", "data.user"]);
    assert_refused(split("split='given'"), &["data.test_path"]);
    assert_refused(split("split='last'; test_path='t.csv'"), &["Remove one"]);
}

#[test]
fn test_rows_that_are_also_training_rows_are_pointed_out() {
    let warns = |test| {
        let files = [("a.csv", &table(0..100)[..]), ("b.csv", &table(test))];
        said(&load(&files, "path='a.csv'; test_path='b.csv'; label='y'").unwrap())
    };
    assert!(warns(90..110).contains("10 of 20 test rows are also training rows"));
    assert!(!warns(100..120).contains("also"));
}
