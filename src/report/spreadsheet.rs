//! CSV that is safe to open.

use serde::Serialize;

/// The `rows` must be equally long.
pub(crate) fn csv_text(rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let mut writer = csv::Writer::from_writer(Vec::new());
    for row in rows {
        writer.write_record(row.into_iter().map(inert)).expect("the rows are alike");
    }
    String::from_utf8(writer.into_inner().expect("memory takes anything"))
        .expect("the cells were text")
}

/// With a column for each field of the `records`, and this heading over the `first`.
pub(crate) fn csv_of_records(first: &str, records: &[impl Serialize]) -> String {
    let mut writer = csv::Writer::from_writer(Vec::new());
    records.iter().try_for_each(|record| writer.serialize(record)).expect("the records are flat");
    let text = writer.into_inner().expect("memory takes anything");
    let reader = csv::ReaderBuilder::new().has_headers(false).from_reader(&text[..]);
    let mut rows: Vec<Vec<String>> = reader.into_deserialize().flatten().collect();
    rows[0][0] = first.to_owned();
    csv_text(rows)
}

/// A spreadsheet would take a cell that starts like a formula for one.
fn inert(cell: String) -> String {
    let is_formula =
        cell.starts_with(['=', '+', '-', '@', '\t', '\r']) && cell.parse::<f64>().is_err();
    if is_formula { format!("'{cell}") } else { cell }
}
