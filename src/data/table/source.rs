//! What a scenario says about a table.

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

use bytes::Bytes;
use serde::Deserialize;

use super::dates::DateOrder;
use super::dialect::Delimiter;
use super::numbers::Decimal;

/// The keys that say how to read a table.
#[derive(Clone, Debug)]
pub(crate) struct TableSource {
    pub path: PathBuf,
    /// Then `path` only names it.
    pub brought: Option<Brought>,
    pub label: Option<Column>,
    /// Whether its rows are to be predicted. One column may then be all that it has.
    pub is_unlabelled: bool,
    pub submodel: Option<Column>,
    pub user: Option<Column>,
    pub item: Option<Column>,
    pub ignore: Vec<Column>,
    pub categorical: Vec<Column>,
    /// Columns to use as they are, even if they seem to be dates or to number the rows.
    pub keep: Vec<Column>,
    /// The most features of one column of words.
    pub categories: usize,
    pub dates: Option<DateOrder>,
    /// Of a workbook.
    pub sheet: Option<Column>,
    /// Beyond the usual spellings.
    pub missing: Vec<String>,
    pub delimiter: Option<Delimiter>,
    pub decimal: Option<Decimal>,
    pub header: Option<bool>,
    /// Lines above the table.
    pub skip: Option<usize>,
}

/// A table that a program has in memory.
#[derive(Clone, Debug)]
pub(crate) enum Brought {
    Csv(Arc<str>),
    Parquet(Bytes),
}

#[derive(Clone, Debug, Deserialize)]
#[serde(untagged)]
pub(crate) enum Column {
    /// From 1.
    Number(usize),
    Name(String),
}

impl TableSource {
    pub(super) fn fewest_columns(&self) -> usize {
        if self.is_unlabelled { 1 } else { 2 }
    }
}

impl fmt::Display for Column {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Number(number) => number.fmt(formatter),
            Self::Name(name) => write!(formatter, "{name:?}"),
        }
    }
}
