//! Aligned columns of text.

use std::fmt;

use unicode_width::UnicodeWidthStr;

use crate::text::printable;

/// Text in columns, for a terminal. The first column is set left, and the others right.
pub struct Table {
    rows: Vec<Vec<String>>,
}

impl Table {
    /// Starts with the headings.
    pub fn new<T: ToString>(headings: impl IntoIterator<Item = T>) -> Self {
        let mut table = Self { rows: Vec::new() };
        table.row(headings);
        table
    }

    pub(crate) fn cells(&self) -> (&[String], &[Vec<String>]) {
        (&self.rows[0], &self.rows[1..])
    }

    /// Adds a row.
    pub fn row<T: ToString>(&mut self, cells: impl IntoIterator<Item = T>) {
        self.rows.push(cells.into_iter().map(|cell| printable(&cell.to_string())).collect());
    }
}

impl fmt::Display for Table {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let width = |column: usize| {
            self.rows.iter().filter_map(|row| Some(row.get(column)?.width())).max().unwrap_or(0)
        };
        let widths: Vec<usize> = (0..self.rows[0].len()).map(width).collect();
        self.rows.iter().try_for_each(|row| {
            let cells = row.iter().zip(&widths).enumerate().map(|(column, (cell, &width))| {
                // Some characters take two columns of a terminal.
                let gap = " ".repeat(width - cell.width());
                if column == 0 { format!("{cell}{gap}") } else { format!("  {gap}{cell}") }
            });
            writeln!(formatter, "{}", cells.collect::<String>().trim_end())
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wide_characters_take_two_columns() {
        let mut table = Table::new(["name", "n"]);
        table.row(["東京", "1"]);
        table.row(["Oslo", "2"]);
        assert!(table.to_string().ends_with("東京  1\nOslo  2\n"), "{table}");
    }
}
