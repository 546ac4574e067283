//! What a table's columns are taken to mean.

use std::collections::BTreeSet;

use chrono::{Days, NaiveDate};

use super::{assert_refused, examples, load, said};
use crate::data::dataset::Dataset;
use crate::error::Result;

/// A column `c` with these cells, beside a number and a label.
fn with_column(rows: u64, cell: impl Fn(u64) -> String, keys: &str) -> Result<Dataset> {
    let row = |n: u64| format!("\"{}\",{}.5,{}\n", cell(n), n * n % 17, n % 2);
    let text = "c,x,y\n".to_owned() + &(0..rows).map(row).collect::<String>();
    load(&[("t.csv", text.as_bytes())], &format!("path='t.csv'; label='y'; {keys}"))
}

#[test]
fn a_column_that_only_numbers_or_names_the_rows_is_dropped_unless_it_is_kept() {
    let cells: [fn(u64) -> String; 3] =
        [|n| (n + 7).to_string(), |n| format!("row-{n}"), |n| (u64::MAX - n * n).to_string()];
    for cell in cells {
        let dataset = with_column(100, cell, "").unwrap();
        assert!(dataset.features == 1 && said(&dataset).contains("names the rows: c"));
    }
    for keys in ["keep='c'", "keep='*'"] {
        assert_eq!(with_column(100, cells[0], keys).unwrap().features, 2);
    }
    // Amounts may all differ too.
    assert_eq!(with_column(100, |n| (n * n).to_string(), "").unwrap().features, 2);
}

#[test]
fn ids_are_sparse_features_and_a_cap_says_what_it_loses() {
    let id = |n| format!("sku-{}", n % 400);
    let all = with_column(2000, id, "").unwrap();
    assert!(all.features == 401 && all.bytes() < 2000 * 40 && !said(&all).contains("loses"));
    let capped = with_column(2000, id, "categories=100").unwrap();
    assert!(capped.features == 101 && said(&capped).contains("loses 75.0%"));
}

#[test]
fn free_text_becomes_words_and_characters_where_there_are_no_spaces() {
    let dataset = with_column(100, |n| format!("Fine, FINE tea: 好茶 no{n}"), "").unwrap();
    let words =
        dataset.provenance.features.iter().filter_map(|feature| feature.contains.as_deref());
    assert_eq!(BTreeSet::from_iter(words), ["fine", "tea", "好", "茶"].into());
}

fn dated(spelling: &str, step: u64, keys: &str) -> Result<Dataset> {
    let day = |n| NaiveDate::from_ymd_opt(2021, 1, 1).unwrap() + Days::new(n * step);
    let cell = |n| {
        let date = day(n).to_string();
        let month =
            ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
                [date[5..7].parse::<usize>().unwrap() - 1];
        let cell = spelling.replace('Y', &date[..4]).replace('M', &date[5..7]);
        cell.replace('y', &date[2..4]).replace('D', &date[8..]).replace('B', month)
    };
    with_column(if step == 1 { 12 } else { 100 }, cell, keys)
}

#[test]
fn dates_become_a_trend_and_a_calendar_in_any_spelling() {
    let expected = dated("Y-M-D", 9, "").unwrap();
    let kinds = expected.provenance.features.iter().filter_map(|feature| feature.calendar.clone());
    assert_eq!(
        BTreeSet::from_iter(kinds),
        ["days", "weekday", "year-cosine", "year-sine"].map(String::from).into()
    );
    for spelling in [
        "D.M.Y",
        "M/D/Y",
        "D/M/Y",
        "D B Y",
        "B D, Y",
        "YMD",
        "Y年M月D日",
        "Y-M-DT00:00:00Z",
        "D/M/y",
    ] {
        assert!(examples(&dated(spelling, 9, "").unwrap()) == examples(&expected), "{spelling}");
    }
}

#[test]
fn dates_that_read_both_ways_are_refused_until_the_key_settles_them() {
    assert_refused(dated("D/M/Y", 1, ""), &["line 3, column 1", "data.dates"]);
    let iso = examples(&dated("Y-M-D", 1, "").unwrap());
    assert!(examples(&dated("D/M/Y", 1, "dates='day-first'").unwrap()) == iso);
    assert!(examples(&dated("D/M/Y", 1, "dates='month-first'").unwrap()) != iso);
}

#[test]
fn a_short_year_that_comes_first_is_not_taken_for_the_day() {
    assert_refused(dated("y-M-D", 9, ""), &["line 2, column 1", "year-first"]);
    let iso = examples(&dated("Y-M-D", 9, "").unwrap());
    assert!(examples(&dated("y-M-D", 9, "dates='year-first'").unwrap()) == iso);
    let monthly = |n| format!("{}-{:02}-01", 20 + n / 12, n % 12 + 1);
    assert_refused(with_column(60, monthly, ""), &["year-first"]);
    // Nor does one impossible day turn the whole column round.
    let typo = |n| format!("{:02}/02/23", if n == 40 { 31 } else { n % 28 + 1 });
    assert_refused(with_column(60, typo, ""), &["line 42", "no date like the others"]);
}

#[test]
fn a_word_among_dates_is_refused_however_often_it_comes() {
    let cell =
        |n| if n < 150 { "unknown".to_owned() } else { format!("2021-03-{:02}", n % 28 + 1) };
    assert_refused(with_column(400, cell, ""), &["line 2", "no date like the others"]);
    assert!(
        said(&with_column(400, cell, "missing='unknown'").unwrap()).contains("dates and times")
    );
}

#[test]
fn an_index_without_a_heading_is_used_if_it_has_dates_or_is_kept() {
    let features = |cell: fn(u64) -> String, keys: &str| {
        let rows: String =
            (1..=28).map(|n| format!("{},{}.5,{}\n", cell(n), n % 5, n % 2)).collect();
        let text = format!(",x,y\n{rows}");
        load(&[("t.csv", text.as_bytes())], &format!("path='t.csv'; label='y'; {keys}"))
            .unwrap()
            .features
    };
    assert_eq!(["", "keep=1"].map(|keys| features(|n| n.to_string(), keys)), [1, 2]);
    assert_eq!(features(|n| format!("2021-03-{n:02}"), ""), 9);
}

#[test]
fn a_long_tail_is_drawn_in() {
    let count = |n: u64| (1e6 / (1.0 + (n * 37 % 1000) as f64).powi(2)).to_string();
    let farthest = |keys| {
        let all = examples(&with_column(1000, count, keys).unwrap());
        let values = all.iter().flat_map(|each| each.features().column(0).to_vec());
        values.fold(0.0, f32::max)
    };
    assert!(farthest("") < 5.0 && farthest("standardise=false") > 20.0);
}

#[cfg(target_os = "linux")]
#[test]
fn files_whose_names_differ_only_in_bytes_that_are_not_utf8_stay_apart() {
    use std::os::unix::ffi::OsStrExt;

    let folder = super::folder_of(&[]);
    for name in [b"caf\xe9.csv", b"caf\xe8.csv"] {
        let path = folder.path().join(std::ffi::OsStr::from_bytes(name));
        std::fs::write(path, super::tables::clean()).unwrap();
    }
    let dataset = super::load_in(folder.path(), "path='.'; label='yield'").unwrap();
    assert_eq!(dataset.submodels, ["caf\\xe8", "caf\\xe9"]);
}
