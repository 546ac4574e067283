//! One sheet of an Excel workbook, with the values that its formulas had when it was saved.

use std::io::{self, Cursor, Read};

use calamine::{DataRef, Reader, Xlsx};
use zip::ZipArchive;

use super::csv_text::CsvText;
use crate::data::files::MOST_BYTES;
use crate::data::table::source::Column;
use crate::text::{bytes, some_of};

/// `wanted` is by default the first.
pub(super) fn to_csv(
    content: &[u8],
    wanted: Option<&Column>,
    notes: &mut Vec<String>,
) -> Result<String, String> {
    let unread = |error: &dyn std::fmt::Display| {
        format!("this is no workbook that can be read ({error}). Save it again, or as CSV")
    };
    if unpacked_size(content).map_err(|error| unread(&error))? > MOST_BYTES {
        return Err(format!(
            "it unpacks to more than the limit of {}. Use a sample",
            bytes(MOST_BYTES as f64)
        ));
    }
    let mut workbook = Xlsx::new(Cursor::new(content)).map_err(|error| unread(&error))?;
    let names = workbook.sheet_names();
    let name = match wanted {
        None => names.first(),
        Some(Column::Number(number)) => names.get(number - 1),
        Some(Column::Name(name)) => names.iter().find(|known| *known == name),
    };
    let name = name.ok_or_else(|| {
        format!("it has no such sheet as data.sheet names. Its sheets are: {}", some_of(&names))
    })?;
    notes.extend(
        (names.len() > 1).then(|| format!("sheet: {name}, of {} (data.sheet)", some_of(&names))),
    );

    let (mut cells, mut csv) = (
        workbook.worksheet_cells_reader(name).map_err(|error| unread(&error))?,
        CsvText::default(),
    );
    // A table may begin in any column.
    let mut found = Vec::new();
    while let Some(cell) = cells.next_cell().map_err(|error| unread(&error))? {
        found.extend(
            Some(text(cell.get_value()))
                .filter(|text| !text.is_empty())
                .map(|text| (cell.get_position(), text)),
        );
    }
    found.sort_by_key(|(position, _)| *position);
    let margin = found.iter().map(|((_, column), _)| *column).min().unwrap_or(0);
    if found.iter().all(|((_, column), _)| *column == margin) {
        return Err(format!(
            "sheet {name} has no table of two columns or more. data.sheet may name any of: {}",
            some_of(&names)
        ));
    }
    for ((row, column), text) in found {
        (csv.rows()..row as usize).try_for_each(|_| csv.end_row())?;
        csv.set((column - margin) as usize, text)?;
    }
    csv.end_row().map(|()| csv.finish())
}

/// Measured, since an archive may state any. That also compares the checksums.
fn unpacked_size(content: &[u8]) -> io::Result<u64> {
    let (mut archive, mut size) = (ZipArchive::new(Cursor::new(content))?, 0);
    for index in 0..archive.len() {
        size +=
            io::copy(&mut archive.by_index(index)?.take(MOST_BYTES + 1 - size), &mut io::sink())?;
    }
    Ok(size)
}

fn text(value: &DataRef) -> String {
    match value {
        DataRef::Int(number) => number.to_string(),
        DataRef::Float(number) => number.to_string(),
        DataRef::Bool(flag) => flag.to_string(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            text.clone()
        }
        DataRef::SharedString(text) => (*text).to_owned(),
        DataRef::DateTime(span) if span.is_duration() => span.as_f64().to_string(),
        DataRef::DateTime(moment) => {
            let (year, month, day, hours, minutes, seconds, _) = moment.to_ymd_hms_milli();
            let date = if moment.as_f64() < 1.0 {
                String::new()
            } else {
                format!("{year}-{month:02}-{day:02} ")
            };
            format!("{date}{hours:02}:{minutes:02}:{seconds:02}")
        }
        DataRef::Error(_) => "#N/A".to_owned(),
        DataRef::Empty => String::new(),
    }
}
