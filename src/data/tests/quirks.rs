//! What files declare or hide, and would be misread without a closer look.

use chrono::{Days, NaiveDate};
use parquet::basic::Compression;
use rust_xlsxwriter::Workbook;

use super::formats::{libsvm, parquet, xlsx};
use super::{assert_refused, gzip, load, said};
use crate::data::dataset::Dataset;

fn table(name: &str, content: impl AsRef<[u8]>) -> Dataset {
    load(&[(name, content.as_ref())], &format!("path='{name}'; label='y'")).unwrap()
}

fn lines(head: &str, count: usize, row: impl Fn(usize) -> String) -> String {
    (0..count).fold(format!("{head}\n"), |text, n| text + &row(n) + "\n")
}

#[test]
fn digits_that_are_declared_to_be_text_are_words() {
    let head = "@attribute shop string\n@attribute y {a,b}\n@data";
    let now = table("t.arff", lines(head, 100, |n| format!("{},{}", n % 7, ["a", "b"][n % 2])));
    assert_eq!(now.features, 7);
    assert!(said(&now).contains("declared as text"));
}

#[test]
fn a_stray_quote_swallows_no_rows() {
    let text = |n: usize| {
        ["\"so it began", "it ended.\" ", "a, b", "c"]
            [[10, 30].iter().position(|&at| at == n).unwrap_or(2 + n % 2)]
    };
    let now = table("t.tsv", lines("text\ty", 60, |n| format!("{}\t{}", text(n), n % 2)));
    assert_eq!(now.examples, 60);
    assert!(said(&now).contains("line 12: a stray quote"));

    // Between commas, a cell may well have such lines.
    let now =
        table("t.csv", lines("text,y", 60, |n| format!("{},{}", text(n).replace(',', ""), n % 2)));
    assert!(now.examples == 40 && said(&now).contains("line 12: a cell in quotes runs over lines"));
    let sound =
        table("t.csv", lines("y,text", 60, |n| format!("{},\"Dear {n},\nwell, bye\"", n % 2)));
    assert!(sound.examples == 60 && !said(&sound).contains("quote"));
}

#[test]
fn a_hidden_sheet_is_not_the_data() {
    let mut workbook = Workbook::new();
    for (rows, is_hidden) in [(20, true), (50, false)] {
        let sheet = workbook.add_worksheet().set_hidden(is_hidden).set_active(!is_hidden);
        sheet.write_row(0, 0, ["x", "y"]).unwrap();
        for row in 1..=rows {
            sheet.write_row(row, 0, [row * row % 7, row % 2]).unwrap();
        }
    }
    assert_eq!(table("t.xlsx", workbook.save_to_buffer().unwrap()).examples, 50);
}

#[test]
fn long_integers_stay_distinct() {
    let text =
        lines("id,y", 60, |n| format!("{},{}", 10usize.pow(17) + n % 3, 10usize.pow(17) + n % 2));
    let now = table("t.csv", text);
    assert_eq!((now.features, now.task.outputs()), (3, 2));
}

#[test]
fn a_calendar_year_has_seasons() {
    let first = NaiveDate::from_ymd_opt(2023, 1, 1).unwrap();
    let year = lines("day,y", 365, |n| format!("{},{}", first + Days::new(n as u64), n % 2));
    let features = table("t.csv", year).provenance.features;
    assert!(features.iter().any(|feature| feature.calendar.as_deref() == Some("year-sine")));
}

#[test]
fn parquet_and_workbooks_are_known_by_their_other_endings_and_in_folders() {
    let file = parquet(Compression::SNAPPY);
    let files = [
        ("d/a.parquet", &file[..]),
        ("d/b.pq", &file),
        ("d/c.parq", &file),
        ("d/e", &file),
        ("d/f.xlsm", &xlsx()),
    ];
    assert_eq!(load(&files, "path='d'; label='crop'").unwrap().examples, 200);

    let parted =
        [("d/year=1/site=a%2Fb/0.parquet", &file[..]), ("d/year=2/site=c/0.parquet", &file)];
    let dataset = load(&parted, "path='d'; label='crop'; submodel='site'").unwrap();
    assert!(dataset.submodels == ["a/b", "c"] && said(&dataset).contains("soil (3), year (2)"));
    assert_refused(load(&[("d/k=1/a.csv", b"")], "path='d'; label=1"), &["a.csv", "only Parquet"]);
}

#[test]
fn numbered_shards_are_one_table_whatever_describes_them() {
    let file = parquet(Compression::SNAPPY);
    let submodels = |names: &[&str]| {
        let names = Vec::from_iter(names.iter().map(|name| format!("d/{name}")));
        let files = Vec::from_iter(names.iter().map(|name| (&name[..], &file[..])));
        let dataset = load(&files, "path='d'; label='crop'").unwrap();
        (dataset.submodels.len(), dataset.examples / 40)
    };
    assert_eq!(
        submodels(&["0000.parquet", "0011.parquet", "0120.parquet", "1000.parquet"]),
        (1, 4)
    );
    assert_eq!(submodels(&["00.parquet", "11.parquet", "_metadata", "_common_metadata"]), (1, 2));
    assert_eq!(submodels(&["2023.parquet", "2024.parquet"]), (2, 2));
}

#[test]
fn leaf_has_its_tweet_in_the_fifth_field_and_its_classes_may_have_gaps() {
    let leaf = |x: &dyn Fn(usize) -> String, y: fn(usize) -> usize| {
        let (x, y) = (Vec::from_iter((0..90).map(x)).join(","), Vec::from_iter((0..90).map(y)));
        let text =
            format!(r#"{{"users": ["u"], "user_data": {{"u": {{"x": [{x}], "y": {y:?}}}}}}}"#);
        load(&[("t.json", text.as_bytes())], "path='t.json'").unwrap()
    };
    let tweets = leaf(
        &|n| {
            format!(
                r#"["1", "Mon", "NO_QUERY", "ann", "so {}", "training"]"#,
                ["glad", "sad"][n % 2]
            )
        },
        |n| n % 2,
    );
    let words = tweets.provenance.features.iter().filter_map(|feature| feature.contains.as_deref());
    assert_eq!(Vec::from_iter(words), ["so", "glad", "sad"]);
    assert_eq!(leaf(&|n| format!("[{n}, NaN]"), |n| 10 + n % 15 * 3).task.outputs(), 15);
}

#[test]
fn libsvm_is_known_behind_a_mark_or_gzip_and_its_t_file_is_the_test() {
    let marked = ["\u{feff}".as_bytes(), &libsvm(3)].concat();
    for (name, content) in [("t.txt", marked), ("a1a.gz", gzip(&libsvm(3)))] {
        assert_eq!(load(&[(name, &content)], &format!("path='{name}'")).unwrap().features, 4);
    }
    let pair = [("d/a1a", &libsvm(3)[..]), ("d/a1a.t", &libsvm(2))];
    assert_eq!(load(&pair, "path='d'").unwrap().provenance.held_out.len(), 200);
}

#[test]
fn a_split_by_last_names_times_that_are_out_of_order() {
    let warns = |time: fn(usize) -> String| {
        let text = lines("who,when,y", 60, |n| format!("{},{},{}", n % 3, time(n), n % 2));
        let keys = "path='t.csv'; label='y'; user='who'; split='last'";
        said(&load(&[("t.csv", text.as_bytes())], keys).unwrap()).contains("times in column when")
    };
    assert!(warns(|n| format!("2024-03-{:02}", n * 7 % 31 + 1)));
    assert!(warns(|n| (1_500_000_000 - n * n).to_string()));
    // Each user's own are in order.
    assert!(!warns(|n| (1_500_000_000 + n % 3 * 1000 + n).to_string()));
}

#[test]
fn a_number_that_is_also_a_heading_gets_a_warning() {
    let text = lines("0,1,2", 60, |n| format!("{},{},{}", n % 7, n % 2, n % 3));
    let dataset =
        load(&[("t.csv", text.as_bytes())], "path='t.csv'; label=2; header=true").unwrap();
    assert!(said(&dataset).contains("which is headed \"1\""));
}

#[test]
fn leaf_nests_numbers_as_deep_as_the_manual_says() {
    let nested = |levels: usize| {
        let x: Vec<_> =
            (0..20).map(|n| format!("{}{n}{}", "[".repeat(levels), "]".repeat(levels))).collect();
        let y = format!("{:?}", [0, 1].repeat(10));
        let text = format!(
            r#"{{"users": ["u"], "user_data": {{"u": {{"x": [{}], "y": {y}}}}}}}"#,
            x.join(",")
        );
        load(&[("t.json", text.as_bytes())], "path='t.json'")
    };
    assert_eq!(nested(123).unwrap().examples, 20);
    assert_refused(nested(124), &["recursion limit"]);
}

#[test]
fn an_endless_line_is_refused_by_its_limit() {
    let line = "a,".repeat(32_000_001);
    assert_refused(
        load(&[("t.csv", line.as_bytes())], "path='t.csv'; label=1"),
        &["line 1", "64.0 MB"],
    );
}
