//! The table of one file, which its format fills within the limits.

use std::collections::HashMap;

use crate::data::formats::files::{MOST_BYTES, check_room, normalised};
use crate::data::table::dialect::trim;
use crate::data::table::series::{Cell, Series, Typed};
use crate::digest::sha256;
use crate::text::{bytes, grouped};

pub(super) const MOST_COLUMNS: usize = 10_000;
/// Of lists and records within a cell, which become columns of their own.
pub(super) const MOST_NESTING: usize = 8;
/// The limits are checked each time that so many more bytes are held.
const CHECK_EVERY: usize = 32 << 20;

#[derive(Default)]
pub(in crate::data::table) struct Frame {
    /// Empty without a header.
    pub headings: Vec<String>,
    pub columns: Vec<Series>,
    /// Of each row, from 1.
    pub lines: Vec<u32>,
    /// Whether it is written as spreadsheets with decimal commas write.
    pub may_have_decimal_commas: bool,
    /// How it was read, for the log.
    pub manner: String,
    pub doubts: Vec<String>,
    by_name: HashMap<String, usize>,
    text_bytes: usize,
    checked_bytes: usize,
}

impl Frame {
    pub(super) fn add_column(&mut self, heading: Option<&str>) -> Result<usize, String> {
        if self.columns.len() == MOST_COLUMNS {
            return Err(format!(
                "it has more columns than the limit of {}. Use an .npz file",
                grouped(MOST_COLUMNS)
            ));
        }
        self.text_bytes += heading.map_or(0, str::len);
        self.headings.extend(heading.map(|heading| normalised(trim(heading).to_owned())));
        self.columns.push(Series::default());
        Ok(self.columns.len() - 1)
    }

    /// Columns take their order from where their names first come.
    pub(super) fn column(&mut self, name: &str) -> Result<usize, String> {
        if let Some(&known) = self.by_name.get(name) {
            return Ok(known);
        }
        self.by_name.insert(name.to_owned(), self.columns.len());
        self.add_column(Some(name))
    }

    /// A column's cells must come in the order of their rows. Those that are left out are blank.
    pub(super) fn set(&mut self, row: usize, column: usize, cell: Cell) -> Result<(), String> {
        if self.columns[column].len() > row {
            return Err(format!("{:?} comes twice in one row", self.headings[column]));
        }
        self.text_bytes += if let Cell::Text(text) = &cell { text.len() } else { 0 };
        self.make_room(row + 1)?;
        let series = &mut self.columns[column];
        series.fill_up_to(row);
        match &cell {
            Cell::Text(text) => series.push(match trim(text) {
                "" => Cell::Blank,
                ascii if ascii.is_ascii() => Cell::text(ascii),
                other => Cell::text(normalised(other.to_owned())),
            }),
            _ => series.push(cell),
        }
        Ok(())
    }

    /// With a row for each of these `lines`.
    pub(super) fn finish(mut self, lines: Vec<u32>) -> Result<Self, String> {
        self.make_room(lines.len())?;
        self.columns.iter_mut().for_each(|series| series.fill_up_to(lines.len()));
        Ok(Self { lines, ..self })
    }

    /// Of its cells, and so the same whichever library packed them.
    pub(super) fn digest(&self) -> String {
        let of_series = |series: &Series| match &series.cells {
            Typed::Numbers(numbers) => {
                numbers.iter().flat_map(|number| number.to_le_bytes()).collect()
            }
            _ => (0..series.len())
                .flat_map(|row| format!("{}\0", series.get(row).spelt()).into_bytes())
                .collect(),
        };
        sha256(
            self.headings
                .iter()
                .cloned()
                .map(String::into_bytes)
                .chain(self.columns.iter().map(of_series)),
        )
    }

    /// A file may hold a value once and use it in every row, so its own size says little.
    fn make_room(&mut self, rows: usize) -> Result<(), String> {
        let cells = rows.saturating_mul(self.columns.len());
        let held = self.text_bytes + 8 * cells;
        if held < self.checked_bytes + CHECK_EVERY {
            return Ok(());
        }
        self.checked_bytes = held;
        check_size(self.text_bytes, cells, rows)
    }
}

/// Refuses so many `cells` with so much `text`, if they pass the limit or would not fit in memory.
pub(super) fn check_size(text: usize, cells: usize, rows: usize) -> Result<(), String> {
    if text.saturating_add(cells) as u64 > MOST_BYTES {
        return Err(format!(
            "its cells pass the limit of {} of text. Use a sample",
            bytes(MOST_BYTES as f64)
        ));
    }
    check_room(text + 6 * cells, rows).map_err(|error| error.to_string())
}

/// The name of a field or an item within the column `outer`.
pub(super) fn inner_name(outer: &str, inner: impl std::fmt::Display) -> String {
    if outer.is_empty() { inner.to_string() } else { format!("{outer}.{inner}") }
}
