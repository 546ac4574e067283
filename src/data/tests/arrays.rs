use std::io::{Cursor, Write};

use serde_json::json;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use super::{assert_refused, examples, load, said};
use crate::data::dataset::{Dataset, Task};
use crate::data::examples::Labels;
use crate::error::Result;

fn npy(
    descr: &str,
    shape: &str,
    fortran: bool,
    data: impl IntoIterator<Item = Vec<u8>>,
) -> Vec<u8> {
    let order = if fortran { "True" } else { "False" };
    let header =
        format!("{{'descr': '{descr}', 'fortran_order': {order}, 'shape': ({shape}), }}\n");
    let start =
        [b"\x93NUMPY\x01\0", &(header.len() as u16).to_le_bytes()[..], header.as_bytes()].concat();
    start.into_iter().chain(data.into_iter().flatten()).collect()
}

/// Twenty rows, with `x` as given.
pub(crate) fn npz(x: Vec<u8>, method: CompressionMethod) -> Vec<u8> {
    let y = npy("<i8", "20,", false, (0..20i64).map(|row| (row % 3).to_le_bytes().into()));
    let submodel =
        npy("<U2", "20,", false, (0..20).map(|row| vec![b'a' + row % 2, 0, 0, 0, 0, 0, 0, 0]));
    zipped([("x", x), ("y", y), ("submodel", submodel)], method)
}

fn zipped<'a>(
    arrays: impl IntoIterator<Item = (&'a str, Vec<u8>)>,
    method: CompressionMethod,
) -> Vec<u8> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in arrays {
        zip.start_file(
            format!("{name}.npy"),
            SimpleFileOptions::default().compression_method(method),
        )
        .unwrap();
        zip.write_all(&content).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

pub(crate) fn bytes_x() -> Vec<u8> {
    npy("|i1", "20, 4", false, (0..80).map(|at| vec![value(at) as u8]))
}

fn value(at: usize) -> i8 {
    (at * at % 23) as i8 - 9
}

fn archive(x: Vec<u8>) -> Result<Dataset> {
    load(&[("set.npz", &npz(x, CompressionMethod::Deflated))], "path='set.npz'")
}

#[test]
fn every_type_rank_and_order_of_an_array_gives_the_same_examples() {
    let expected =
        load(&[("set.npz", &npz(bytes_x(), CompressionMethod::Stored))], "path='set.npz'").unwrap();
    assert_eq!(
        (expected.features, expected.task.outputs(), &expected.submodels[..]),
        (4, 3, &["a", "b"].map(String::from)[..])
    );

    let values = || (0..80).map(value);
    for x in [
        npy("<f2", "20, 4", false, values().map(|v| half::f16::from(v).to_le_bytes().into())),
        npy("<f4", "20, 2, 2", false, values().map(|v| f32::from(v).to_le_bytes().into())),
        npy(">f8", "20, 1, 4, 1", false, values().map(|v| f64::from(v).to_be_bytes().into())),
        npy(">i2", "20, 4", false, values().map(|v| i16::from(v).to_be_bytes().into())),
        npy(
            "<i4",
            "20, 4",
            true,
            (0..80).map(|at| i32::from(value(at % 20 * 4 + at / 20)).to_le_bytes().into()),
        ),
    ] {
        assert!(examples(&archive(x).unwrap()) == examples(&expected));
    }
}

#[test]
fn a_bad_array_is_refused_by_name() {
    assert_refused(archive(npy("|O", "20,", false, [])), &["array x", "asarray"]);
    assert_refused(
        archive(npy("<f8", "9999999999, 9999999999", false, [])),
        &["array x", "damaged"],
    );
    assert_refused(
        archive(npy("|u1", "3,", false, [vec![1, 2, 3]])),
        &["y has 20 entries and x has 3 rows"],
    );
    let infinite = (0..20).map(|row| (1.0 / (row as f32 - 6.0)).to_le_bytes().into());
    assert_refused(archive(npy("<f4", "20,", false, infinite)), &["row 7, column 1"]);
    assert_refused(load(&[("set.npz", b"x,y\n")], "path='set.npz'"), &["numpy.savez"]);
}

#[test]
fn an_archive_keeps_its_own_split_and_drops_rows_whose_word_is_missing() {
    let word = |row: usize| {
        ["cat", "dog", "cat", "nan"][row % 4].bytes().flat_map(|byte| [byte, 0, 0, 0]).collect()
    };
    let y = npy("<U3", "20,", false, (0..20).map(word));
    for names in [
        ["x_train", "y_train", "x_test", "y_test"],
        ["x", "y", "x_test", "y_test"],
        ["train_images", "train_labels", "test_images", "test_labels"],
    ] {
        let arrays = names.into_iter().zip([bytes_x(), y.clone(), bytes_x(), y.clone()]);
        let dataset =
            load(&[("a.npz", &zipped(arrays, CompressionMethod::Stored))], "path='a.npz'").unwrap();
        assert_eq!((dataset.examples, dataset.task.outputs(), dataset.submodels.len()), (30, 2, 1));
        let held_out = &dataset.provenance.held_out;
        assert!(held_out.len() == 15 && held_out.iter().all(|&(row, _)| row >= 20 && row % 4 != 3));
        assert!(said(&dataset).contains("10 rows dropped"));
    }
}

#[test]
fn a_folder_may_have_an_archive_for_each_side_if_they_are_alike() {
    let folder = |test_x| {
        let [training, test] = [bytes_x(), test_x].map(|x| npz(x, CompressionMethod::Stored));
        load(&[("d/train.npz", &training), ("d/test.npz", &test)], "path='d'")
    };
    assert_eq!(folder(bytes_x()).unwrap().provenance.held_out.len(), 20);
    let narrow = npy("|i1", "20, 3", false, (0..60).map(|at| vec![value(at) as u8]));
    assert_refused(folder(narrow), &["test.npz", "a row of x has 4 and 3 values"]);
}

pub(crate) fn leaf(users: &[&str], hierarchies: Option<&[&str]>) -> Vec<u8> {
    let samples = json!({ "x": (0..10).map(|n| [[n, 1], [n * n, -n]]).collect::<Vec<_>>(), "y": ([0.0, 1.0, 2.0, 1.0, 0.0].repeat(2)) });
    let user_data: serde_json::Map<_, _> =
        users.iter().map(|&user| (user.to_owned(), samples.clone())).collect();
    let counts = vec![10; users.len()];
    json!({ "users": users, "num_samples": counts, "hierarchies": hierarchies, "user_data": user_data }).to_string().into()
}

#[test]
fn leaf_groups_come_from_hierarchies_or_a_mapping_or_there_is_one() {
    let users = ["u1", "u2", "u3"];
    let grouped =
        load(&[("a.json", &leaf(&users, Some(&["x", "y", "x"])))], "path='a.json'").unwrap();
    assert_eq!((grouped.federation(Vec::new()).head_counts(), grouped.features), (vec![2, 1], 4));
    assert_eq!(grouped.task, Task::Classify { classes: ["0", "1", "2"].map(String::from).into() });

    let (first, second) = (leaf(&users[..2], None), leaf(&users[2..], None));
    let split = |mapping: &str, content: &str| {
        let files =
            [("all/1.json", &first[..]), ("all/2.json", &second), (mapping, content.as_bytes())];
        load(&files, &format!("path='all'; groups='{mapping}'"))
    };
    assert!(
        examples(&split("groups.csv", "user,group\nu1,x\nu2,y\nu3,x").unwrap())
            == examples(&grouped)
    );
    assert!(
        examples(&split("groups.json", r#"{"u1": "x", "u2": "y", "u3": "x"}"#).unwrap())
            == examples(&grouped)
    );
    assert_refused(split("groups.csv", "u1,x\nu2,y"), &["groups.csv", "no group: u3"]);

    let alone = load(&[("a.json", &first)], "path='a.json'").unwrap();
    assert!(alone.submodels.len() == 1 && said(&alone).contains("only one"));
}

#[test]
fn leaf_numbers_in_quotes_are_numbers() {
    let file = |x: fn(usize) -> serde_json::Value| {
        let samples = json!({ "x": Vec::from_iter((0..20).map(x)), "y": ([0, 1].repeat(10)) });
        let data = json!({ "users": ["u"], "user_data": { "u": samples } });
        examples(&load(&[("a.json", data.to_string().as_bytes())], "path='a.json'").unwrap())
    };
    assert!(
        file(|n| json!([n.to_string(), format!("{}.5", n % 3)]))
            == file(|n| json!([n, (n % 3) as f64 + 0.5]))
    );
}

#[test]
fn leaf_strings_make_one_example_each_of_the_next_character() {
    let file = |y: &str| {
        let data = json!({ "users": ["u"], "user_data": { "u": { "x": ["to be o", "o be or"], "y": ["r", y] } } });
        load(&[("a.json", data.to_string().as_bytes())], "path='a.json'")
    };
    let dataset = file(" ").unwrap();
    let Task::Classify { classes } = &dataset.task else { unreachable!() };
    let mut labels = examples(&dataset)
        .into_iter()
        .map(|examples| match examples.labels {
            Labels::Classes(labels) => {
                labels.iter().map(|&class| &classes[class as usize][..]).collect::<String>()
            }
            Labels::Values(_) => unreachable!(),
        })
        .collect::<Vec<_>>();
    labels.sort();
    assert_eq!(labels, [" ", "r"]);
}

#[test]
fn leaf_sentences_with_labels_are_classified_and_stale_counts_only_warn() {
    let file = |x: fn(usize) -> serde_json::Value| {
        let samples = json!({ "x": Vec::from_iter((0..60).map(x)), "y": (["0", "4"].repeat(30)) });
        let data = json!({ "users": ["u"], "num_samples": [109], "user_data": { "u": samples } });
        load(&[("a.json", data.to_string().as_bytes())], "path='a.json'")
    };
    let sentences = file(|n| json!((["fine day", "poor day"][n % 2]))).unwrap();
    assert_eq!((sentences.examples, sentences.features, sentences.task.outputs()), (60, 3, 2));
    assert!(said(&sentences).contains("num_samples is wrong for 1 user"));
    let tweets =
        file(|n| json!(["7", "Mon Apr 06", "NO_QUERY", "u", (["fine day", "poor day"][n % 2])]));
    assert!(examples(&tweets.unwrap()) == examples(&sentences));
    assert_refused(file(|n| json!(format!("{n}.jpg"))), &["CelebA"]);
    assert_refused(file(|_| json!([["a", "b"]])), &["Reddit"]);
}
