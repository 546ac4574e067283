//! From a file's text to records: which character separates the cells, and how they are quoted.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::path::Path;

use csv::{ReaderBuilder, StringRecord};

use crate::error::{Error, Result};

/// How many records a guess is based on.
pub(crate) const SAMPLE: usize = 200;

pub(crate) struct Dialect<'a> {
    pub delimiter: u8,
    text: Cow<'a, str>,
}

/// A row with something in it.
pub(crate) struct TextRecord {
    /// From 1.
    pub line: usize,
    cells: StringRecord,
}

impl<'a> Dialect<'a> {
    pub(crate) fn new(path: &Path, text: &'a str, delimiter: Option<u8>) -> Result<Self> {
        let delimiter = delimiter.unwrap_or_else(|| guess_delimiter(text));
        let text = tidy_quotes(text, delimiter).map_err(|line| {
            Error::input(path, format!("line {line}: a quote opens here and never closes"))
        })?;
        Ok(Self { delimiter, text })
    }

    pub(crate) fn records(&self) -> impl Iterator<Item = TextRecord> {
        records(&self.text, self.delimiter)
    }

    /// Gives it an empty first cell.
    pub(crate) fn indent_first_record(&mut self) {
        let start = self.text.len() - self.text.trim_start_matches('\n').len();
        self.text.to_mut().insert(start, self.delimiter.into());
    }

    pub(crate) fn name(&self) -> String {
        match self.delimiter {
            b',' => "commas".to_owned(),
            b';' => "semicolons".to_owned(),
            b'\t' => "tabs".to_owned(),
            other => format!("{:?}", char::from(other)),
        }
    }
}

impl TextRecord {
    pub(crate) fn len(&self) -> usize {
        self.cells.len()
    }

    pub(crate) fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", trim)
    }

    pub(crate) fn cells(&self) -> impl Iterator<Item = &str> {
        self.cells.iter().map(trim)
    }

    /// The cells up to the last that is not empty.
    pub(crate) fn used(&self) -> usize {
        (0..self.len()).rfind(|&column| !self.cell(column).is_empty()).map_or(0, |last| last + 1)
    }
}

/// Copying and pasting leaves invisible characters beside the spaces.
fn trim(cell: &str) -> &str {
    cell.trim_matches(|c: char| {
        c.is_whitespace() || matches!(c, '\u{200b}'..='\u{200f}' | '\u{feff}')
    })
}

fn records(text: &str, delimiter: u8) -> impl Iterator<Item = TextRecord> {
    let reader = ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    let records = reader.into_records().map(|cells| {
        let cells = cells.expect("text in memory has no I/O or encoding errors");
        // The reader's position lies before any blank lines that it skipped.
        let start = cells.position().expect("records know their position");
        let blanks = text.as_bytes()[start.byte() as usize..]
            .iter()
            .take_while(|&&byte| byte == b'\n')
            .count();
        TextRecord { line: start.line() as usize + blanks, cells }
    });
    records.filter(|record| record.used() > 0)
}

/// The commonest number of cells in a record, and how many records have it.
pub(crate) fn usual_length<'a>(
    records: impl IntoIterator<Item = &'a TextRecord>,
) -> (usize, usize) {
    let mut counts = BTreeMap::new();
    records.into_iter().for_each(|record| *counts.entry(record.len()).or_insert(0) += 1);
    counts.into_iter().max_by_key(|&(_, count)| count).unwrap_or_default()
}

/// The one that splits the most records alike. Commas lose a tie, since they may be decimal.
fn guess_delimiter(text: &str) -> u8 {
    let head = &text[..text.floor_char_boundary(1 << 20)];
    let regularity = |&delimiter: &u8| {
        let tidy = tidy_quotes(head, delimiter).unwrap_or(head.into());
        let sample: Vec<TextRecord> = records(&tidy, delimiter).take(SAMPLE).collect();
        let (length, count) = usual_length(&sample);
        if length > 1 { count * SAMPLE / sample.len() } else { 0 }
    };
    let best = [b'|', b',', b';', b'\t'].into_iter().max_by_key(regularity);
    best.filter(|delimiter| regularity(delimiter) > 0).unwrap_or(b',')
}

/// Removes spaces before opening quotes, which would hide them from the CSV reader. Fails with the
/// line of a quote that never closes, which would swallow the rest of the file.
fn tidy_quotes(text: &str, delimiter: u8) -> Result<Cow<'_, str>, usize> {
    let (mut tidy, mut copied, mut at) = (String::new(), 0, 0);
    while let Some(found) = text[at..].find('"') {
        let quote = at + found;
        let before = text[..quote].trim_end_matches([' ', '\u{a0}']);
        at = quote + 1;
        if before.bytes().next_back().is_some_and(|last| last != delimiter && last != b'\n') {
            continue;
        }
        if before.len() < quote && delimiter != b' ' {
            tidy.push_str(&text[copied..before.len()]);
            copied = quote;
        }
        loop {
            at += text[at..].find('"').ok_or_else(|| before.matches('\n').count() + 1)? + 1;
            if !text[at..].starts_with('"') {
                break;
            }
            at += 1;
        }
    }
    Ok(if copied == 0 { text.into() } else { (tidy + &text[copied..]).into() })
}

/// The rows of a table of users and their groups.
pub(crate) fn pairs(path: &Path, text: &str) -> Result<Vec<(String, String)>> {
    let dialect = Dialect::new(path, text, None)?;
    if let Some(wide) = dialect.records().skip(1).find(|record| record.used() > 2) {
        return Err(Error::input(
            path,
            format!(
                "line {} has more than a user and a group. Remove the other columns",
                wide.line
            ),
        ));
    }
    let filled = dialect.records().filter(|record| !record.cell(1).is_empty());
    Ok(filled.map(|record| (record.cell(0).to_owned(), record.cell(1).to_owned())).collect())
}
