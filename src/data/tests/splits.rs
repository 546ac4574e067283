//! Which rows are held out.

use std::ops::Range;

use super::arrays::leaf;
use super::{assert_refused, load, said};
use crate::data::{Dataset, Split};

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
    assert!(warns(90..110).contains("50% of the test rows are also training rows"));
    assert!(!warns(100..120).contains("also"));
}
