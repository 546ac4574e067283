//! Aligned columns of text.

use std::fmt;

use comfy_table::CellAlignment;
use comfy_table::presets::NOTHING;

use crate::text::{bytes, printable};

/// Text in columns, for a terminal. The first column is set left, and the others right.
pub struct Table {
    rows: Vec<Vec<String>>,
}

/// A table with a row for each of some items, which is made column by column.
pub(crate) struct Columns<'a, Item> {
    items: &'a [Item],
    table: Table,
}

impl Table {
    /// Starts with the headings.
    pub fn new<T: ToString>(headings: impl IntoIterator<Item = T>) -> Self {
        let mut table = Self { rows: Vec::new() };
        table.row(headings);
        table
    }

    pub(crate) fn of<Item>(items: &[Item]) -> Columns<'_, Item> {
        Columns { items, table: Self { rows: vec![Vec::new(); 1 + items.len()] } }
    }

    pub(crate) fn cells(&self) -> (&[String], &[Vec<String>]) {
        (&self.rows[0], &self.rows[1..])
    }

    /// Adds a row.
    pub fn row<T: ToString>(&mut self, cells: impl IntoIterator<Item = T>) {
        self.rows.push(cells.into_iter().map(|cell| printable(&cell.to_string())).collect());
    }
}

impl<'a, Item> Columns<'a, Item> {
    pub(crate) fn column<T: ToString>(
        mut self,
        heading: &str,
        cell: impl Fn(&'a Item) -> T,
    ) -> Self {
        let cells = self.items.iter().map(|item| cell(item).to_string());
        for (row, text) in
            self.table.rows.iter_mut().zip([heading.to_owned()].into_iter().chain(cells))
        {
            row.push(printable(&text));
        }
        self
    }

    /// With a dash where there is no `amount`.
    pub(crate) fn bytes<T: Into<Option<u128>>>(
        self,
        heading: &str,
        amount: impl Fn(&Item) -> T,
    ) -> Self {
        self.column(heading, |item| {
            amount(item).into().map_or("-".to_owned(), |own| bytes(own as f64))
        })
    }

    pub(crate) fn finish(self) -> Table {
        self.table
    }
}

impl fmt::Display for Table {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let mut table = comfy_table::Table::new();
        table.load_style(NOTHING).add_rows(&self.rows);
        for (column, index) in table.column_iter_mut().zip(0..) {
            let (gap, side) =
                if index == 0 { (0, CellAlignment::Left) } else { (2, CellAlignment::Right) };
            column.set_padding((gap, 0)).set_cell_alignment(side);
        }
        writeln!(formatter, "{}", table.trim_fmt())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wide_characters_take_two_columns() {
        let mut table = Table::new(["name", "n"]);
        table.row(["東京", "1"]);
        table.row(["Oslo", "22"]);
        assert_eq!(table.to_string(), "name   n\n東京   1\nOslo  22\n");
    }
}
