use super::{assert_refused, examples, gzip, load, said};
use crate::data::dataset::{Dataset, Task};
use crate::data::examples::Inputs;
use crate::error::Result;

const BY_NAME: &str = "label='yield'; submodel='farm'";
const BY_NUMBER: &str = "label=5; submodel=1";

/// Column 3 is in the thousands, and column 4 has gaps.
pub(crate) fn clean() -> String {
    let row = |n: usize| {
        let (farm, soil) = (["Bræk", "Côte"][n % 2], ["clay", "loam", "sand"][n % 3]);
        let rain = if n % 7 == 3 { "NA".to_owned() } else { format!("{}.25", n % 11) };
        format!("{farm},{soil},{}.5,{rain},{}.75\n", 1000 + 37 * n, n * n % 19)
    };
    "farm,soil,area,rain,yield\n".to_owned() + &(0..40).map(row).collect::<String>()
}

fn table(content: impl AsRef<[u8]>, keys: &str) -> Result<Dataset> {
    load(&[("farms.csv", content.as_ref())], &format!("path='farms.csv'; {keys}"))
}

fn each_line(text: &str, change: impl Fn(&str) -> String) -> String {
    text.lines().map(|line| change(line) + "\n").collect()
}

#[test]
fn a_table_gives_the_same_examples_however_it_was_saved() {
    let clean = clean();
    let (header, body) = clean.split_once('\n').unwrap();
    let thousands = |mark: &str| {
        each_line(&clean, |line| {
            let mut cells: Vec<String> =
                line.split(',').map(|cell| format!("\"{cell}\"")).collect();
            if line != header {
                cells[2].insert_str(2, mark);
            }
            cells.join(", ")
        })
    };
    let forms: Vec<(&str, Vec<u8>)> = vec![
        ("a byte-order mark", format!("\u{feff}{clean}").into()),
        ("UTF-16", format!("\u{feff}{clean}").encode_utf16().flat_map(u16::to_le_bytes).collect()),
        ("a separate accent", clean.replacen('ô', "o\u{302}", 3).into()),
        (
            "a row index",
            clean
                .lines()
                .enumerate()
                .map(|(n, line)| {
                    format!("{},{line}\n", if n == 0 { String::new() } else { n.to_string() })
                })
                .collect::<String>()
                .into(),
        ),
        (
            "R's short header",
            format!("{header}\n{}", each_line(body, |line| format!("r{},{line}", line.len())))
                .into(),
        ),
        ("CRLF", clean.replace('\n', "\r\n").into()),
        ("no last newline", clean.trim_end().into()),
        ("gzip", gzip(clean.as_bytes())),
        ("tabs", clean.replace(',', "\t").into()),
        ("decimal commas", clean.replace(',', ";").replace('.', ",").into()),
        ("thousands", thousands(",").into()),
        ("thousands with spaces", thousands("\u{a0}").into()),
        ("spaces", clean.replace(',', " ,  ").into()),
        ("upper case", format!("{}\n{body}", header.to_uppercase()).into()),
        ("a title", format!("Harvest, spring survey\n\n{clean}").into()),
        ("a padded title", format!("Harvest,,,,\nsaved,today,,,\n{clean}").into()),
        ("empty rows", clean.replace("\nC", "\n\n,,,,\nC").into()),
        ("empty columns", each_line(&clean, |line| format!("{line},,")).into()),
        ("a repeated header", clean.replacen("\nC", &format!("\n{header}\nC"), 1).into()),
        ("question marks", clean.replace("NA", "?").into()),
        ("blanks", clean.replace("NA", "").into()),
    ];
    let expected = table(&clean, BY_NAME).unwrap();
    for ((form, content), keys) in
        forms.iter().flat_map(|form| [(form, BY_NAME), (form, BY_NUMBER)])
    {
        // An index column moves the others along.
        let keys = if form.contains("index") || form.starts_with("R's") { BY_NAME } else { keys };
        let dataset = table(content, keys).unwrap_or_else(|error| panic!("{form}: {error}"));
        assert!(examples(&dataset) == examples(&expected), "{form} with {keys}");
        assert_eq!(dataset.submodels, ["Bræk", "Côte"], "{form}");
    }
    for headless in [body.to_owned(), format!("Harvest\n{body}")] {
        assert!(examples(&table(headless, BY_NUMBER).unwrap()) == examples(&expected));
    }
}

#[test]
fn numbers_are_standardised_on_the_training_rows_and_words_are_one_hot() {
    let dataset = table(clean(), BY_NAME).unwrap();
    let features = &dataset.provenance.features;
    let names: Vec<&str> = features
        .iter()
        .map(|feature| &feature.equals.as_ref().unwrap_or(&feature.column)[..])
        .collect();
    assert_eq!(names, ["clay", "loam", "sand", "area", "rain"]);
    assert!(matches!(dataset.task, Task::Regress { .. }));
    assert!(said(&dataset).contains("6 missing values"), "{}", said(&dataset));

    let training = &examples(&dataset)[..dataset.users.len()];
    let areas = training.iter().flat_map(|user| user.features().column(3).to_vec());
    let areas = ndarray::Array1::from_iter(areas);
    assert_eq!(areas.len(), 32);
    assert!(areas.mean().unwrap().abs() < 1e-5 && (areas.std(0.0) - 1.0).abs() < 1e-5);
}

#[test]
fn a_code_page_has_to_be_named() {
    let (clean, keys) = (clean(), "label='yield'; submodel='farm'");
    let latin = encoding_rs::WINDOWS_1252.encode(&clean).0;
    assert_refused(table(&latin, keys), &["line ", "not UTF-8", "data.encoding"]);
    let named = table(&latin, &format!("{keys}; encoding='latin1'")).unwrap();
    assert_eq!(named.provenance.fingerprint, table(&clean, keys).unwrap().provenance.fingerprint);
    assert_refused(table(&latin, "encoding='klingon'"), &["data.encoding", "windows-1252"]);
}

#[test]
fn ticks_signs_and_large_values_keep_their_information() {
    let rows: String = (0..40)
        .map(|n| {
            format!("{},{},{},{}\n", ["x", ""][n % 2], ["+", "-"][n % 2], 1_700_000_000 + n % 2, n)
        })
        .collect();
    let dataset = table(format!("tick,sign,time,y\n{rows}"), "label='y'").unwrap();
    let spread = dataset.tests[0].examples.features().std_axis(ndarray::Axis(0), 0.0);
    assert!(spread.len() == 4 && spread.iter().all(|&spread| spread > 0.3), "{spread}");
    assert!((dataset.provenance.features[3].mean - 1_700_000_000.5).abs() < 0.2);
}

#[test]
fn each_file_of_a_folder_has_its_own_decimal_mark() {
    let german = clean().replace(',', ";").replace('.', ",").replace(",25", ",250");
    let folder = |second: &str| {
        load(
            &[("all/a.csv", clean().as_bytes()), ("all/b.csv", second.as_bytes())],
            "path='all'; label='yield'",
        )
        .unwrap()
    };
    assert!(examples(&folder(&german)) == examples(&folder(&clean())));
}

#[test]
fn a_row_of_totals_is_pointed_out() {
    let (clean, total) = (clean() + &clean().repeat(9), "Côte,clay,688600,1900,3500\n");
    assert!(!said(&table(&clean, BY_NAME).unwrap()).contains("far from"));
    assert!(said(&table(clean + total, BY_NAME).unwrap()).contains("row 401 lies far from"));
}

#[test]
fn a_total_of_the_labels_alone_is_pointed_out() {
    let dataset = table(clean() + "Côte,clay,,,350\n", BY_NAME).unwrap();
    assert!(said(&dataset).contains("row 41 lies far from all others, most of all in its label"));
}

#[test]
fn words_that_look_alike_are_pointed_out() {
    let dataset = table(clean().replacen("loam", "Loam", 1), BY_NAME).unwrap();
    assert!(said(&dataset).contains(r#"column soil has both "Loam" and "loam""#));
}

#[test]
fn a_stray_word_is_refused_with_its_place_and_can_be_declared_missing() {
    let stray = clean().replacen('\n', "\n\n", 1).replace("1074.5", "lost");
    assert_refused(
        table(&stray, BY_NAME),
        &["farms.csv", "line 5, column 3 (area)", "\"lost\"", "data.missing"],
    );
    assert_eq!(table(&stray, &format!("{BY_NAME}; missing=['lost']")).unwrap().features, 5);
    assert_eq!(table(&stray, &format!("{BY_NAME}; categorical=['area']")).unwrap().features, 44);
}

#[test]
fn what_is_ambiguous_is_refused_with_the_key_that_settles_it() {
    let rows = |first: &str, mark: &str| {
        format!(
            "{first}\n{}",
            (0..30)
                .map(|n| format!("{};{}{mark}{n}00;{}\n", n % 5, n + 1, n % 2))
                .take(10)
                .collect::<String>()
        )
    };
    assert_refused(table(rows("a;b;y", ","), "label='y'"), &["line 2, column 2", "data.decimal"]);
    let mean = |decimal| {
        table(rows("a;b;y", ","), &format!("label='y'; decimal='{decimal}'"))
            .unwrap()
            .provenance
            .features[1]
            .mean
    };
    assert!((mean("point") / mean("comma") - 1000.0).abs() < 0.01);

    assert_refused(table(rows("a;2019;y", "0"), "label=3"), &["line 1", "data.header"]);
    assert_eq!(table(rows("a;2019;y", "0"), "label=3; header=true").unwrap().examples, 10);
}

#[test]
fn a_broken_table_or_a_wrong_name_is_explained() {
    let clean = clean();
    assert_refused(
        table(&clean, "label='yeild'"),
        &["data.label", "farm, soil, area, rain, yield"],
    );
    assert_refused(table(&clean, ""), &["data.label", "farm, soil"]);
    assert_refused(table(&clean, "label=6"), &["no column 6"]);
    assert_refused(table(&clean, "label='soil'; task='regress'"), &["data.task", "\"clay\""]);
    assert_refused(table(clean.replace("1074.5,", ""), BY_NAME), &["line 4 has 4 cells"]);
    assert_refused(
        table(clean.replace("1074.5", "\"1074.5"), BY_NAME),
        &["line 4", "never closes"],
    );
    assert_refused(
        table(clean.replace("1074.5", "1e300"), BY_NAME),
        &["line 4, column 3", "too large"],
    );
    assert_refused(table("", BY_NAME), &["no rows"]);
    assert_refused(table(["x"; 10_001].join(","), "label=1"), &["limit of 10,000"]);
    let identifiers: String = (0..10_001).map(|n| format!("{n},id{n}\n")).collect();
    assert_refused(table(identifiers, "label=2"), &["10,001 classes"]);
}

#[test]
fn rows_without_a_label_are_dropped_and_users_of_two_submodels_are_split() {
    let dataset = table(clean(), "label='rain'; submodel='farm'; user='soil'").unwrap();
    assert_eq!((dataset.examples, dataset.users.len()), (34, 6));
    assert!(
        said(&dataset).contains("6 rows dropped")
            && said(&dataset).contains("3 users make 6 users")
    );
    // The dropped rows keep their numbers.
    assert!(dataset.provenance.held_out.iter().all(|(row, _)| row % 7 != 3));
}

#[test]
fn a_folder_is_one_submodel_for_each_file_and_columns_are_matched_by_name() {
    let reversed = each_line(&clean(), |line| line.rsplit(',').collect::<Vec<_>>().join(","));
    let folder = |second: &str| {
        let clean = clean();
        let files = [
            ("all/north.csv", clean.as_bytes()),
            ("all/south.csv.gz", &gzip(second.as_bytes())),
            ("all/notes.pdf", b""),
        ];
        load(&files, "path='all'; label='yield'")
    };
    let dataset = folder(&reversed).unwrap();
    assert_eq!(dataset.submodels, ["north", "south"]);
    assert!(examples(&dataset) == examples(&folder(&clean()).unwrap()));
    assert!(said(&dataset).contains("skipped: notes.pdf"));
    assert_refused(folder(&clean().replace("soil", "dirt")), &["south.csv.gz", "lacks \"soil\""]);
}

#[test]
fn text_is_a_submodel_for_each_file_or_sub_folder() {
    let (line, book) = ("The cat sat.\n".repeat(20), "word ".repeat(1000));
    let files = [
        ("all/cats.txt", line.as_bytes()),
        ("all/books/1.txt", book.as_bytes()),
        ("all/books/2.txt", b"Hi"),
    ];
    let dataset = load(&files, "path='all'").unwrap();
    assert_eq!(dataset.submodels, ["books", "cats"]);
    assert_eq!(dataset.examples, 20 * 12 + 4999 + 2);
    assert!(dataset.tests.iter().all(
        |test| test.examples.len() > 0 && matches!(test.examples.inputs, Inputs::OneHot { .. })
    ));
}
