//! Text and workbooks, which do not say where their table starts or whether it has a header.

use super::frame::{Frame, check_size};
use crate::data::table::dialect::{Delimiter, Dialect, SAMPLE, TextRecord, usual_length};
use crate::data::table::header;
use crate::data::table::series::Cell;
use crate::data::table::source::TableSource;
use crate::text::{bytes, counted, some_of};

/// A line of nothing but delimiters takes nine times its length to read.
const LONGEST_LINE: usize = 64_000_000;

pub(super) fn of_text(table: &TableSource, mut text: String) -> Result<Frame, String> {
    let mut lines = 0;
    if let Some(long) =
        text.split('\n').inspect(|_| lines += 1).position(|line| line.len() > LONGEST_LINE)
    {
        return Err(format!(
            "line {} is longer than the limit of {}",
            long + 1,
            bytes(LONGEST_LINE as f64)
        ));
    }
    // Skipped lines are blanked, so that the others keep their numbers.
    let skip = table.skip.unwrap_or(0);
    let skipped: usize = text.split_inclusive('\n').take(skip).map(str::len).sum();
    text.replace_range(..skipped, &"\n".repeat(skip.min(skipped)));

    let mut dialect = Dialect::new(&text, table.delimiter, table.brought.is_none())?;
    if header::lacks_index(table, &Vec::from_iter(dialect.records().take(SAMPLE))) {
        dialect.indent_first_record();
    }
    let between = format!(" between {}", dialect.name());
    let mut frame = of_records(
        table,
        || dialect.records(),
        |record, at| Cell::text(record.cell(at)),
        &between,
        |width| lines.min(text.len() / width),
    )?;
    frame.may_have_decimal_commas =
        matches!(dialect.delimiter, Delimiter::Byte(byte) if byte != b',');
    frame.doubts.extend(dialect.doubts);
    Ok(frame)
}

/// The table among the `records`, each of whose cells `cell` gives in its own type. `most_rows` gives
/// how many it can have at some width.
pub(super) fn of_records<Records: Iterator<Item = TextRecord>>(
    table: &TableSource,
    records: impl Fn() -> Records,
    cell: impl Fn(&TextRecord, usize) -> Cell,
    between: &str,
    most_rows: impl Fn(usize) -> usize,
) -> Result<Frame, String> {
    let sample: Vec<TextRecord> = records().take(SAMPLE).collect();
    if sample.is_empty() {
        return Err("there are no rows in it".to_owned());
    }
    let start = header::find(table, &sample)?;
    let header = start.has_header.then(|| &sample[start.junk]);
    // A column without a heading or a value is an empty one that a spreadsheet left behind.
    let usual = usual_length(&sample[start.junk + usize::from(start.has_header)..]).0;
    let used = || {
        records().skip(start.junk).map(|record| record.used()).filter(|&used| used <= usual).max()
    };
    let width = header.map_or_else(|| used().unwrap_or(0), TextRecord::used);
    if width < table.fewest_columns() {
        return Err("it has only one column. If that is wrong, set data.delimiter".to_owned());
    }
    // Blank lines count too, so a table that seems too large may yet fit.
    let expected = Some(most_rows(width))
        .filter(|&rows| check_size(0, rows * width, rows).is_ok())
        .unwrap_or(0);
    let (mut frame, mut lines) = (Frame::default(), Vec::new());
    for column in 0..width {
        frame.add_column(header.map(|header| header.cell(column)))?;
        frame.columns[column].expected = expected;
    }

    let is_header =
        |record: &TextRecord| header.is_some_and(|header| header.cells().eq(record.cells()));
    let (mut next_line, mut gaps) = (header.map(|header| header.line + 1), Vec::new());
    for record in records().skip(start.junk).filter(|record| !is_header(record)) {
        // Predictions are laid beside their rows, where a row that is left out would shift the rest.
        if table.is_unlabelled {
            gaps.extend(next_line.filter(|&line| line < record.line));
            next_line = Some(record.line + 1 + record.cells.as_slice().matches('\n').count());
        }
        if record.len() < width || record.used() > width {
            let remedy = match lines.len() {
                0 | 1 => {
                    "Mend the line, or set data.delimiter, or data.skip for lines above the table"
                }
                _ => "Mend the line, or remove it",
            };
            let (line, cells) = (record.line, counted(record.len(), "cell"));
            return Err(format!(
                "line {line} has {cells}{between}, where the table has {width}. {remedy}"
            ));
        }
        (0..width).try_for_each(|column| frame.set(lines.len(), column, cell(&record, column)))?;
        lines.push(record.line as u32);
    }
    frame.doubts.extend((!gaps.is_empty()).then(|| {
        format!(
            "line {}: a row without values gets no prediction, and is not counted",
            some_of(gaps)
        )
    }));
    let first = header
        .map_or("no header".to_owned(), |header| format!("the header on line {}", header.line));
    frame.manner = format!("{between}, {first}");
    frame.manner.extend(
        (start.junk > 0).then(|| format!(", {} above it skipped", counted(start.junk, "line"))),
    );
    frame.finish(lines)
}
