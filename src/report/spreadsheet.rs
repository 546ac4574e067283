//! CSV that is safe to open.

/// The `rows` must be equally long.
pub(crate) fn csv_text(rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let mut writer = csv::Writer::from_writer(Vec::new());
    for row in rows {
        writer.write_record(row.into_iter().map(inert)).expect("the rows are alike");
    }
    String::from_utf8(writer.into_inner().expect("memory takes anything"))
        .expect("the cells were text")
}

/// A spreadsheet would take a cell that starts like a formula for one.
fn inert(cell: String) -> String {
    let is_formula =
        cell.starts_with(['=', '+', '-', '@', '\t', '\r']) && cell.parse::<f64>().is_err();
    if is_formula { format!("'{cell}") } else { cell }
}
