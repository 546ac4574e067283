//! One sheet of an Excel workbook, with the values that its formulas had when it was saved.

use std::collections::{BTreeMap, HashMap};
use std::io::{self, Cursor, Read};

use calamine::{DataRef, Dimensions, Reader, Sheet, SheetType, SheetVisible, Xlsx};
use zip::ZipArchive;

use super::frame::{Frame, MOST_COLUMNS, check_size};
use super::records::of_records;
use crate::data::formats::files::{MOST_BYTES, normalised};
use crate::data::provenance::Provenance;
use crate::data::table::dates::Moment;
use crate::data::table::dialect::TextRecord;
use crate::data::table::series::Cell;
use crate::data::table::source::{Column, TableSource};
use crate::text::{bytes, counted, some_of};

/// A row and a column, from 0.
type Position = (u32, u32);

/// The sheet is by default the first that shows.
pub(super) fn read(
    content: &[u8],
    table: &TableSource,
    provenance: &mut Provenance,
) -> Result<Frame, String> {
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
    let name = match &table.sheet {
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
        let typed = typed(&cell.value, is_1904);
        let length = typed.clone().spelt().len();
        // One shared string may fill every cell.
        size += length;
        if found.len() % 1024 == 0 {
            check_size(size, found.len(), 0)?;
        }
        found.extend(
            (length > 0 && cell.pos.0 as usize >= table.skip.unwrap_or(0))
                .then_some((cell.pos, typed)),
        );
    }
    provenance.warnings.extend((unsaved > 0).then(|| {
        let formulas = counted(unsaved, "formula");
        format!(
            "sheet {name} has no value saved for {formulas}. Open it in a spreadsheet, and save it"
        )
    }));
    if found.is_empty()
        || !table.is_unlabelled && found.iter().all(|((_, column), _)| *column == found[0].0.1)
    {
        return Err(format!(
            "sheet {name} has no table of two columns or more. data.sheet may name any of: {}",
            some_of(&names)
        ));
    }
    let rows = lay_out(found, &merged)?;
    let spelt = |(&line, cells): (&usize, &Vec<Cell>)| TextRecord {
        line,
        cells: cells.iter().map(|cell| normalised(cell.clone().spelt().into_owned())).collect(),
    };
    let records = || rows.iter().map(spelt).filter(|record| record.used() > 0);
    of_records(
        table,
        records,
        |record, column| rows[&record.line][column].clone(),
        "",
        |_| rows.len(),
    )
}

/// The cells of each line. A table may begin in any column. A cell that is merged with those below it counts in each row.
fn lay_out<'a>(
    mut cells: Vec<(Position, Cell<'a>)>,
    merged: &[Dimensions],
) -> Result<BTreeMap<usize, Vec<Cell<'a>>>, String> {
    cells.sort_by_key(|(position, _)| *position);
    let columns = || cells.iter().map(|((_, column), _)| *column as usize);
    let margin = columns().min().unwrap_or(0);
    let width = (columns().max().unwrap_or(0) - margin + 1).min(MOST_COLUMNS + 1);
    let upright = merged.iter().filter(|area| area.start.1 == area.end.1);
    let last_rows = HashMap::<_, _>::from_iter(upright.map(|area| (area.start, area.end.0)));

    let by_row = Vec::from_iter(cells.chunk_by(|(a, _), (b, _)| a.0 == b.0));
    check_size(0, 2 * by_row.len() * width, by_row.len())?;
    let (mut rows, mut in_force) = (BTreeMap::new(), Vec::new());
    for own in by_row {
        let ((row, _), _) = own[0];
        in_force.retain(|&&(position, _)| last_rows.get(&position) >= Some(&row));
        in_force.extend(own);
        let mut filled = vec![Cell::Blank; width];
        for ((_, column), cell) in &in_force {
            filled[(*column as usize - margin).min(width - 1)] = cell.clone();
        }
        rows.insert(row as usize + 1, filled);
    }
    Ok(rows)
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

fn typed(value: &DataRef, is_1904: bool) -> Cell<'static> {
    match value {
        &DataRef::Int(number) => Cell::whole(number),
        &DataRef::Float(number) => Cell::Number(number),
        DataRef::Bool(flag) => Cell::text(flag.to_string()),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            Cell::text(text.clone())
        }
        DataRef::SharedString(text) => Cell::text((*text).to_owned()),
        DataRef::DateTime(span) if span.is_duration() => Cell::Number(span.as_f64()),
        DataRef::DateTime(moment) => {
            // The days from the workbook's day 0 to 1970. Until March 1900, Excel is a day out.
            let days = match moment.as_f64() {
                days if is_1904 => days - 24_107.0,
                days @ 1.0..60.0 => days - 25_568.0,
                days => days - 25_569.0,
            };
            let instant = Moment::of_instant((days * 86_400.0).round() as i64).unwrap_or_default();
            let is_time = (0.0..1.0).contains(&moment.as_f64());
            Cell::Moment(Moment { date: instant.date.filter(|_| !is_time), ..instant })
        }
        DataRef::Error(_) | DataRef::Empty => Cell::Blank,
    }
}
