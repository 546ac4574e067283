//! Writing cells as CSV, within the limits of a table.

use std::collections::HashMap;

use crate::data::formats::files::{MOST_BYTES, check_room};
use crate::data::table::numbers::Number;
use crate::text::bytes;
use crate::text::grouped;

pub(in crate::data::table) const MOST_COLUMNS: usize = 10_000;
/// Of lists and records within a cell, which become columns of their own.
pub(super) const MOST_NESTING: usize = 8;

/// What a row counts for towards the limit, besides its cells.
const BYTES_A_ROW: usize = 16;

/// Rows may be of any length, and are filled up with blanks in the end.
#[derive(Default)]
pub(super) struct CsvText {
    text: String,
    /// Where each row ends in `text`, and how many cells it has.
    rows: Vec<(usize, usize)>,
    width: usize,
    /// Of the row that is being filled.
    cells: Vec<String>,
    columns: HashMap<String, usize>,
    /// Of all cells and names so far.
    size: usize,
}

impl CsvText {
    pub(super) fn set(&mut self, column: usize, cell: String) -> Result<(), String> {
        if column >= MOST_COLUMNS {
            return Err(format!(
                "it has more columns than the limit of {}. Use an .npz file",
                grouped(MOST_COLUMNS)
            ));
        }
        self.grow(cell.len() + 1)?;
        self.cells.resize(self.cells.len().max(column + 1), String::new());
        self.cells[column] = cell;
        Ok(())
    }

    /// Columns take their order from where their names first come.
    pub(super) fn set_named(&mut self, name: &str, cell: String) -> Result<(), String> {
        let known = self.column(name);
        let column = known.unwrap_or(self.columns.len());
        if known.is_none() {
            self.grow(name.len())?;
            self.columns.insert(name.to_owned(), column);
        }
        if self.cells.get(column).is_some_and(|earlier| !earlier.is_empty()) {
            return Err(format!("{name:?} comes twice in one row"));
        }
        self.set(column, cell)
    }

    pub(super) fn column(&self, name: &str) -> Option<usize> {
        self.columns.get(name).copied()
    }

    /// A file may hold a value once and use it in every row, so its own size says little.
    fn grow(&mut self, bytes: usize) -> Result<(), String> {
        const STEP: usize = 32 << 20;
        let steps_before = self.size / STEP;
        self.size += bytes;
        if self.size / STEP > steps_before {
            check_size(self.size, self.rows.len())
        } else {
            Ok(())
        }
    }

    pub(super) fn rows(&self) -> usize {
        self.rows.len()
    }

    pub(super) fn end_row(&mut self) -> Result<(), String> {
        self.text += &line(&self.cells);
        self.width = self.width.max(self.cells.len());
        self.rows.push((self.text.len(), self.cells.len()));
        self.cells.clear();
        check_limit(self.text.len() + self.rows.len() * (self.width + BYTES_A_ROW))
    }

    /// With a header, if cells were set by name.
    pub(super) fn finish(self) -> String {
        let mut names = Vec::from_iter(self.columns);
        names.sort_by_key(|(_, column)| *column);
        let names = Vec::from_iter(names.into_iter().map(|(name, _)| name));
        let (mut text, mut start) =
            (if names.is_empty() { String::new() } else { line(&names) + "\n" }, 0);
        for (end, cells) in self.rows {
            text += &self.text[std::mem::replace(&mut start, end)..end];
            text.extend(
                std::iter::repeat_n(',', self.width.saturating_sub(cells.max(1))).chain(['\n']),
            );
        }
        text
    }
}

/// Refuses cells of this `size` in so many `rows`, if they pass the limit or would not fit in memory.
pub(super) fn check_size(size: usize, rows: usize) -> Result<(), String> {
    check_limit(size.saturating_add(rows.saturating_mul(BYTES_A_ROW)))?;
    // The text doubles as it grows.
    check_room(size.saturating_mul(2), rows).map_err(|error| error.to_string())
}

fn check_limit(size: usize) -> Result<(), String> {
    if size as u64 <= MOST_BYTES {
        return Ok(());
    }
    Err(format!("its cells pass the limit of {} of text. Use a sample", bytes(MOST_BYTES as f64)))
}

/// A line break in a cell becomes a space, so that lines keep their numbers.
fn line(cells: &[String]) -> String {
    let quoted = |cell: &String| match cell.contains([',', '"', '\n', '\r', '\0']) {
        true => format!("\"{}\"", cell.replace('"', "\"\"").replace(['\n', '\r', '\0'], " ")),
        false => cell.clone(),
    };
    Vec::from_iter(cells.iter().map(quoted)).join(",")
}

/// A file's own number. With one more zero, 1.234 cannot be taken for a thousand and more.
pub(super) fn number(value: impl std::fmt::Display) -> String {
    let cell = value.to_string();
    let is_ambiguous = cell.len() <= 8 && Number::parse(&cell).is_some_and(Number::is_ambiguous);
    if is_ambiguous { cell + "0" } else { cell }
}

/// The name of a field or an item within the column `outer`.
pub(super) fn inner_name(outer: &str, inner: impl std::fmt::Display) -> String {
    if outer.is_empty() { inner.to_string() } else { format!("{outer}.{inner}") }
}
