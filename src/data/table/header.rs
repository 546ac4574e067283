//! Where a table starts, and whether its first row names the columns.

use unicode_normalization::UnicodeNormalization;

use super::dialect::{TextRecord, usual_length};
use super::numbers::Number;
use super::source::{Column, TableSource};
use crate::text::caseless;

pub(crate) struct Start {
    /// Records above the table: titles, comments and the like.
    pub junk: usize,
    pub has_header: bool,
}

/// Letter case and the kind of space make no difference to a name.
pub(crate) fn fold(name: &str) -> String {
    caseless(name).nfkc().collect()
}

/// `sample` is the first records of a file, and there is at least one. The error is a doubt that
/// `data.header` settles.
pub(crate) fn find(table: &TableSource, sample: &[TextRecord]) -> Result<Start, String> {
    let length = usual_length(sample).0;
    let width =
        sample[sample.len() / 2..].iter().map(TextRecord::used).max().unwrap_or(0).min(length);
    let spans_table = |record: &TextRecord| {
        let filled = record.cells().filter(|cell| !cell.is_empty()).count();
        record.len() >= width && (record.used() * 2 > width || filled > 2)
    };

    // The surest sign of the header is a name that the scenario uses.
    let has_name = |record: &TextRecord| spans_table(record) && has_name(table, record, length);
    let header = sample.iter().position(has_name).filter(|_| table.header != Some(false));
    let junk = match table.skip {
        Some(_) => 0,
        None => header.or_else(|| sample.iter().position(spans_table)).unwrap_or(0),
    };

    let has_header = match table.header {
        Some(given) => given,
        None => header.is_some() || looks_like_header(table, &sample[junk], &sample[junk + 1..])?,
    };
    Ok(Start { junk, has_header })
}

/// Whether the first record is a header as R writes it, with no cell above the rows' names.
pub(crate) fn lacks_index(table: &TableSource, sample: &[TextRecord]) -> bool {
    let [first, below @ ..] = sample else { return false };
    below.iter().all(|record| record.len() == first.len() + 1)
        && below.iter().any(|record| record.used() > first.len())
        && has_name(table, first, first.len())
}

fn has_name(table: &TableSource, record: &TextRecord, columns: usize) -> bool {
    let name =
        [&table.label, &table.submodel, &table.user, &table.item].into_iter().find_map(|column| {
            match column {
                Some(Column::Name(name))
                    if !name.parse().is_ok_and(|number: usize| number <= columns) =>
                {
                    Some(fold(name))
                }
                _ => None,
            }
        });
    record.cells().any(|cell| Some(fold(cell)) == name)
}

fn looks_like_header(
    table: &TableSource,
    first: &TextRecord,
    below: &[TextRecord],
) -> Result<bool, String> {
    let doubt = |why: &str| {
        Err(format!(
            "line {} may be a header or data: {why}. Set data.header to true or false",
            first.line
        ))
    };
    let counts_from = |start: usize| {
        (start..)
            .zip(first.cells().take(first.used()).skip(usize::from(first.cell(0).is_empty())))
            .all(|(n, cell)| cell == n.to_string())
    };
    if first.used() > 2 && (counts_from(0) || counts_from(1)) {
        return doubt("it counts the columns");
    }

    let (mut words_on_numbers, mut numbers_on_numbers, mut recurring) = (0, 0, 0);
    for (column, top) in first.cells().enumerate().filter(|(_, top)| !table.is_missing(top)) {
        let cells = || {
            below.iter().map(|record| record.cell(column)).filter(|cell| !table.is_missing(cell))
        };
        let numbers = cells().filter(|cell| Number::parse(cell).is_some()).count();
        match (numbers * 2 > cells().count(), Number::parse(top)) {
            (true, Some(_)) => numbers_on_numbers += 1,
            (true, None) => words_on_numbers += 1,
            (false, _) => recurring += usize::from(cells().any(|cell| cell == top)),
        }
    }
    match (words_on_numbers, numbers_on_numbers) {
        (0, 0) => Ok(recurring == 0),
        (0, _) => Ok(false),
        (_, 0) => Ok(true),
        _ => doubt("it has both words and numbers above columns of numbers"),
    }
}
