//! One sheet of an Excel workbook, with the values that its formulas had when it was saved.

use std::collections::HashMap;
use std::io::{self, Cursor, Read};

use calamine::{DataRef, Dimensions, Reader, Sheet, SheetType, SheetVisible, Xlsx};
use chrono::{NaiveDate, NaiveTime, TimeDelta};
use zip::ZipArchive;

use super::csv_text::{CsvText, check_size, number};
use crate::data::formats::files::MOST_BYTES;
use crate::data::provenance::Provenance;
use crate::data::table::source::Column;
use crate::text::{bytes, counted, some_of};

/// A row and a column, from 0.
type Position = (u32, u32);

/// `wanted` is by default the first that shows.
pub(super) fn to_csv(
    content: &[u8],
    wanted: Option<&Column>,
    provenance: &mut Provenance,
) -> Result<String, String> {
    if unpacked_size(content).map_err(unread)? > MOST_BYTES {
        return Err(format!(
            "it unpacks to more than the limit of {}. Use a sample",
            bytes(MOST_BYTES as f64)
        ));
    }
    let mut workbook = Xlsx::new(Cursor::new(content)).map_err(unread)?;
    let names = workbook.sheet_names();
    let shows = |sheet: &&Sheet| {
        sheet.visible == SheetVisible::Visible && sheet.typ == SheetType::WorkSheet
    };
    let first_shown = workbook.sheets_metadata().iter().find(shows).map(|sheet| sheet.name.clone());
    let called = |name: &str| names.iter().find(|known| *known == name);
    let name = match wanted {
        None => first_shown.as_ref().or(names.first()),
        Some(Column::Number(number)) => names.get(number - 1).or(called(&number.to_string())),
        Some(Column::Name(name)) => called(name),
    };
    let name = name.ok_or_else(|| {
        format!("it has no such sheet as data.sheet names. Its sheets are: {}", some_of(&names))
    })?;
    provenance.notes.extend(
        (names.len() > 1).then(|| format!("sheet: {name}, of {} (data.sheet)", some_of(&names))),
    );

    let (merged, is_1904) =
        (workbook.merge_cells_by_sheet_name(name).map_err(unread)?, workbook.has_1904_epoch());
    let mut cells = workbook.worksheet_cells_reader(name).map_err(unread)?;
    let mut found = Vec::new();
    let mut unsaved = 0;
    let mut size = 0;
    while let Some(cell) = cells.next_cell_with_formula_metadata().map_err(unread)? {
        unsaved += usize::from(cell.formula.is_some() && cell.value == DataRef::Empty);
        let text = text(&cell.value, is_1904);
        if text.is_empty() {
            continue;
        }
        // One shared string may fill every cell.
        size += text.len();
        if found.len() % 1024 == 0 {
            check_size(size, 0)?;
        }
        found.push((cell.pos, text));
    }
    provenance.warnings.extend((unsaved > 0).then(|| {
        let formulas = counted(unsaved, "formula");
        format!(
            "sheet {name} has no value saved for {formulas}. Open it in a spreadsheet, and save it"
        )
    }));
    if found.iter().all(|((_, column), _)| *column == found[0].0.1) {
        return Err(format!(
            "sheet {name} has no table of two columns or more. data.sheet may name any of: {}",
            some_of(&names)
        ));
    }
    lay_out(found, &merged)
}

/// A table may begin in any column. A cell that is merged with those below it counts in each row.
fn lay_out(mut cells: Vec<(Position, String)>, merged: &[Dimensions]) -> Result<String, String> {
    cells.sort_by_key(|(position, _)| *position);
    let margin = cells.iter().map(|((_, column), _)| *column).min().unwrap_or(0);
    let upright = merged.iter().filter(|area| area.start.1 == area.end.1);
    let last_rows = HashMap::<_, _>::from_iter(upright.map(|area| (area.start, area.end.0)));
    let (mut csv, mut in_force) = (CsvText::default(), Vec::new());
    for own in cells.chunk_by(|(a, _), (b, _)| a.0 == b.0) {
        let ((row, _), _) = own[0];
        (csv.rows()..row as usize).try_for_each(|_| csv.end_row())?;
        in_force.retain(|&&(position, _)| last_rows.get(&position) >= Some(&row));
        in_force.extend(own);
        for ((_, column), text) in &in_force {
            csv.set((column - margin) as usize, text.clone())?;
        }
    }
    csv.end_row().map(|()| csv.finish())
}

fn unread(error: impl std::fmt::Display) -> String {
    format!("this is no workbook that can be read ({error}). Save it again, or as CSV")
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

fn text(value: &DataRef, is_1904: bool) -> String {
    match value {
        DataRef::Int(value) => value.to_string(),
        DataRef::Float(value) => number(value),
        DataRef::Bool(flag) => flag.to_string(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            text.clone()
        }
        DataRef::SharedString(text) => (*text).to_owned(),
        DataRef::DateTime(span) if span.is_duration() => number(span.as_f64()),
        // Excel has no dates before its day 0, but other programs write them.
        DataRef::DateTime(moment) if moment.as_f64() < 0.0 => {
            let (year, month, day) = if is_1904 { (1904, 1, 1) } else { (1899, 12, 30) };
            let zero = NaiveDate::from_ymd_opt(year, month, day).expect("it is a date");
            let before = TimeDelta::seconds((moment.as_f64().max(-1e6) * 86_400.0).round() as i64);
            (zero.and_time(NaiveTime::MIN) + before).to_string()
        }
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
