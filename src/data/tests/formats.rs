//! Each format of a table, and libsvm's rows.

use std::io::{Cursor, Write, read_to_string};
use std::sync::Arc;

use parquet::basic::Compression;
use parquet::data_type::{ByteArray, ByteArrayType, DoubleType, Int32Type};
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;
use rust_xlsxwriter::{ExcelDateTime, Format, Workbook};
use zip::write::SimpleFileOptions;
use zip::{ZipArchive, ZipWriter};

use super::{assert_refused, examples, gzip, load, said};
use crate::data::dataset::Dataset;
use crate::error::Result;
use crate::text::joined;

/// A word, a number that may be missing, a day of March 2024, and a label.
fn rows() -> impl Iterator<Item = (&'static str, Option<f64>, u8, f64)> {
    (0..40u8).map(|n| {
        let rain = (n % 7 != 3).then(|| f64::from(n % 11) / 10.0 - 0.3);
        (["clay", "grès", "sand"][usize::from(n % 3)], rain, n % 31 + 1, f64::from(n) * 1.25)
    })
}

/// `pattern` with S, R, D and Y filled in for each row.
fn lines(pattern: &str, missing: &str) -> String {
    let line = |(soil, rain, day, crop): (&str, Option<f64>, u8, f64)| {
        let rain = rain.map_or(missing.to_owned(), |rain| rain.to_string());
        let line = pattern.replace('S', soil).replace('R', &rain).replace('Y', &crop.to_string());
        line.replace('D', &format!("2024-03-{day:02}")) + "\n"
    };
    rows().map(line).collect()
}

pub(super) fn json_lines() -> Vec<u8> {
    lines(r#"{"soil": "S", "rain": {"mm": [R]}, "day": "D", "crop": Y}"#, "null").into()
}

pub(super) fn arff() -> Vec<u8> {
    let head = "% Harvests\n@RELATION h\n@attribute soil {clay, 'grès', sand}\n@attribute 'rain mm' REAL\n\
                @attribute day date yyyy-MM-dd\n@attribute crop numeric\n\n@data\n";
    (head.to_owned() + &lines("'S', R, D,Y % checked", "?")).into()
}

pub(super) fn parquet(compression: Compression) -> Vec<u8> {
    let schema = "message h { required binary soil (STRING); optional double rain; \
                  required int32 day (DATE); required double crop; }";
    let properties = WriterProperties::builder().set_compression(compression).build();
    let schema = Arc::new(parse_message_type(schema).unwrap());
    let mut file = SerializedFileWriter::new(Vec::new(), schema, properties.into()).unwrap();
    let mut group = file.next_row_group().unwrap();
    macro_rules! column {
        ($type:ty, $values:expr, $present:expr) => {
            let mut column = group.next_column().unwrap().unwrap();
            column.typed::<$type>().write_batch(&Vec::from_iter($values), $present, None).unwrap();
            column.close().unwrap();
        };
    }
    let has_rain = Vec::from_iter(rows().map(|row| i16::from(row.1.is_some())));
    column!(ByteArrayType, rows().map(|row| ByteArray::from(row.0)), None);
    column!(DoubleType, rows().filter_map(|row| row.1), Some(&has_rain));
    column!(Int32Type, rows().map(|row| 19_782 + i32::from(row.2)), None);
    column!(DoubleType, rows().map(|row| row.3), None);
    group.close().unwrap();
    file.into_inner().unwrap()
}

/// The table starts in B3, under a title, and its dates are serial numbers.
pub(super) fn xlsx() -> Vec<u8> {
    let mut workbook = Workbook::new();
    let sheet = workbook.add_worksheet().write(0, 1, "Harvests").unwrap();
    sheet.write_row(2, 1, ["soil", "rain", "day", "crop"]).unwrap();
    for ((soil, rain, day, crop), row) in rows().zip(3..) {
        let date = ExcelDateTime::from_ymd(2024, 3, day).unwrap();
        sheet
            .write(row, 1, soil)
            .unwrap()
            .write(row, 2, rain)
            .unwrap()
            .write(row, 4, crop)
            .unwrap();
        sheet.write_with_format(row, 3, &date, &Format::new().set_num_format("d/m/yy")).unwrap();
    }
    workbook.add_worksheet().set_name("Notes").unwrap().write(0, 0, "none").unwrap();
    workbook.save_to_buffer().unwrap()
}

fn table(name: &str, content: impl AsRef<[u8]>, keys: &str) -> Result<Dataset> {
    load(&[(name, content.as_ref())], &format!("path='{name}'; label=4; {keys}"))
}

#[test]
fn one_table_gives_the_same_examples_in_every_format() {
    let csv = "soil,rain,day,crop\n".to_owned() + &lines("S,R,D,Y", "");
    let expected = table("t.csv", &csv, "").unwrap();
    assert!(said(&expected).contains("dates and times: day"));
    for (name, content) in [
        ("t.jsonl", json_lines()),
        ("t.jsonl.gz", gzip(&json_lines())),
        ("nan.jsonl", String::from_utf8(json_lines()).unwrap().replace("null", "NaN").into()),
        ("t.arff", arff()),
        ("plain.parquet", parquet(Compression::UNCOMPRESSED)),
        ("snappy.parquet", parquet(Compression::SNAPPY)),
        ("zstd.parquet", parquet(Compression::ZSTD(Default::default()))),
        ("t.xlsx", xlsx()),
        ("colons.dat", lines("S::R::D::Y", "").into()),
        ("spaces.data", lines("  S   R\tD  Y ", "?").into()),
        ("numpy.txt", ("# soil rain day crop\n".to_owned() + &lines("S R D Y", "nan")).into()),
        ("padded.csv.gz", [gzip(csv.as_bytes()), vec![0; 512]].concat()),
        ("wide.csv", csv.replace('1', "１").replace("clay", "ｃｌａｙ").into()),
    ] {
        let dataset = table(name, content, "").unwrap_or_else(|error| panic!("{error}"));
        assert!(examples(&dataset) == examples(&expected), "{name}: {}", said(&dataset));
    }
}

#[test]
fn a_bad_file_is_refused_with_its_line_or_its_limit() {
    let head = "@attribute a real\n@attribute b real\n@data\n";
    let cases: [(&str, String, &[&str]); 8] = [
        ("t.jsonl", "{\"a\": 1}\n\n{\"a\": nan}".into(), &["line 3", "one object"]),
        ("t.jsonl", "{\"a\": 1, \"a\": 2}".into(), &["line 1", "twice"]),
        ("t.jsonl", format!("{{\"a\": {}1}}", "[".repeat(500)), &["nested deeper", "8"]),
        ("t.jsonl", format!("{{\"a\": {:?}}}", [0; 10_001]), &["limit of 10,000"]),
        ("t.arff", format!("{head}1,2\n3"), &["line 5", "1 value for 2"]),
        ("t.arff", format!("{head}{{2 1}}"), &["line 4", "no attribute's index"]),
        ("t.parquet", "a,b\n1,2\n".into(), &["no Parquet file"]),
        ("t.xls", "a,b\n1,2\n".into(), &[".xls is not read"]),
    ];
    for (name, content, phrases) in cases {
        assert_refused(table(name, content, ""), phrases);
    }
    assert_refused(table("t.xlsx", xlsx(), "sheet='Data'"), &["data.sheet", "Sheet1, Notes"]);
    assert_refused(
        table("t.xlsx", xlsx(), "sheet=2"),
        &["t.xlsx", "Notes has no table", "data.sheet"],
    );
}

#[test]
fn a_files_own_numbers_keep_their_decimal_point_beside_text_with_commas() {
    let rows = |line: &str| String::from_iter((10..50).map(|n| line.replace('N', &n.to_string())));
    let typed = table("t.jsonl", rows("{\"a\": 5.N1, \"b\": \"0,N\", \"c\": 1, \"y\": N}\n"), "");
    let plain = table("t.csv", rows("5.N1,0.N,1,N\n"), "");
    assert!(examples(&typed.unwrap()) == examples(&plain.unwrap()));
}

#[test]
fn what_an_arff_file_declares_is_kept_to() {
    let codes = joined(0..20, ",");
    let head = format!(
        "@attribute region {{NA, '?', EU}}\n@attribute code {{1,2,30}}\n\
         @attribute day date \"MM.dd.yyyy\"\n@attribute y {{{codes}}}\n@data\n"
    );
    let row = |n: usize| {
        let (region, code) = (["NA", "'?'", "EU", "?"][n % 4], [1, 2, 30][n % 3]);
        format!("{region}\t{code},01.0{}.2024,{}\n", n % 7 + 1, n % 20)
    };
    let text = head + &String::from_iter((0..100).map(row));
    let dataset = table("t.arff", &text, "").unwrap();
    let words = dataset.provenance.features.iter().filter_map(|feature| feature.equals.as_deref());
    assert_eq!(Vec::from_iter(words.take(6)), ["?", "EU", "NA", "1", "2", "30"]);
    // The days are one week in January, and not the first of seven months.
    assert_eq!((dataset.features, dataset.task.outputs()), (6 + 1 + 7, 20));
    assert_eq!(table("t.arff", &text, "task='regress'").unwrap().task.outputs(), 1);
    assert_refused(
        table("t.arff", text + "E,1,?,0", ""),
        &["line 106", "E is not among", "region"],
    );
}

#[test]
fn merged_cells_old_dates_and_unsaved_formulas_of_a_workbook_are_not_lost_in_silence() {
    let mut workbook = Workbook::new();
    let sheet = workbook.add_worksheet().set_name("2024").unwrap();
    sheet.write_row(0, 0, ["farm", "day", "sum", "y"]).unwrap();
    sheet.set_formula_result_default("");
    let (date, mut csv) = (Format::new().set_num_format("d/m/yy"), "farm,day,sum,y\n".to_owned());
    for (first, farm) in [(1, "north"), (11, "south")] {
        sheet.merge_range(first, 0, first + 9, 0, farm, &Format::new()).unwrap();
        for row in first..first + 10 {
            sheet.write_with_format(row, 1, -f64::from(row), &date).unwrap();
            sheet.write_formula(row, 2, "=1+1").unwrap().write(row, 3, row % 2).unwrap();
            csv += &format!("{farm},1899-12-{},,{}\n", 30 - row, row % 2);
        }
    }
    let saved = workbook.save_to_buffer().unwrap();
    let dataset = table("t.xlsx", &saved, "sheet=2024").unwrap();
    assert!(examples(&dataset) == examples(&table("t.csv", csv, "").unwrap()));
    assert!(!said(&dataset).contains("formulas"));

    // As openpyxl writes them: the results are not empty text, but not there.
    let (mut old, mut new) =
        (ZipArchive::new(Cursor::new(saved)).unwrap(), ZipWriter::new(Cursor::new(Vec::new())));
    for index in 0..old.len() {
        let part = old.by_index(index).unwrap();
        new.start_file(part.name().unwrap(), SimpleFileOptions::default()).unwrap();
        new.write_all(read_to_string(part).unwrap().replace(" t=\"str\"", "").as_bytes()).unwrap();
    }
    let unsaved = table("t.xlsx", new.finish().unwrap().into_inner(), "").unwrap();
    assert!(said(&unsaved).contains("no value saved for 20 formulas"));
}

/// Each row has two of 3 * `spread` features.
pub(super) fn libsvm(spread: usize) -> Vec<u8> {
    let row = |n: usize| {
        format!("{:+} qid:1 {}:0.5 900:{n} # seen\n", n as i32 % 2 * 2 - 1, n % spread + 1)
    };
    (1..=200).map(row).collect::<String>().into()
}

#[test]
fn libsvm_rows_are_dense_or_sparse_as_they_need_and_are_known_without_an_ending() {
    for (name, spread, is_sparse) in [("t.svm", 3, false), ("a9", 50, true)] {
        let dataset = load(&[(name, &libsvm(spread))], &format!("path='{name}'")).unwrap();
        assert_eq!(
            (dataset.examples, dataset.features, dataset.task.outputs()),
            (200, spread + 1, 2)
        );
        assert_eq!(dataset.tests[0].examples.tokens().is_some(), is_sparse);
        assert_eq!(dataset.provenance.features[spread].column, "900");
    }
    let commented = [b"# Made by a program\n\n1 \n", &libsvm(3)[..]].concat();
    assert_eq!(load(&[("t.txt", &commented)], "path='t.txt'").unwrap().examples, 201);
    for (text, phrase) in [("1 2:1\n0 2:1 2:3", "line 2: index 2"), ("1,2 3:1", "1,2 is not one")] {
        assert_refused(load(&[("t.svm", text.as_bytes())], "path='t.svm'"), &[phrase]);
    }
}
