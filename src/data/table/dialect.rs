//! From a file's text to records: which character separates the cells, and how they are quoted.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::path::Path;

use csv::{ReaderBuilder, StringRecord};

use super::quotes::{Quotes, Tidied};
use crate::error::{Error, Result};
use crate::text::some_of;

/// How many records a guess is based on.
pub(crate) const SAMPLE: usize = 200;

/// What stands between two cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Delimiter {
    Byte(u8),
    /// Two of them.
    Colons,
    /// Any run of spaces and tabs.
    Spaces,
}

pub(crate) struct Dialect<'a> {
    pub delimiter: Delimiter,
    text: Cow<'a, str>,
    /// Warnings of its quotes.
    pub doubts: Vec<String>,
}

/// A row with something in it.
pub(crate) struct TextRecord {
    /// From 1.
    pub line: usize,
    pub cells: StringRecord,
}

impl<'a> Dialect<'a> {
    pub(crate) fn new(
        text: &'a str,
        delimiter: Option<Delimiter>,
        mends_quotes: bool,
    ) -> Result<Self, String> {
        let delimiter = delimiter.unwrap_or_else(|| guess_delimiter(text, mends_quotes));
        let Tidied { text, strays, suspects } = delimiter
            .prepare(text, mends_quotes)
            .map_err(|line| format!("line {line}: a quote opens here and never closes"))?;
        let kinds = [
            (strays, "a stray quote is taken as part of its cell"),
            (
                suspects,
                "a cell in quotes runs over lines that look like rows. If the quote is a stray one, remove it",
            ),
        ];
        let kinds = kinds.into_iter().filter(|(lines, _)| !lines.is_empty());
        let doubts =
            kinds.map(|(lines, doubt)| format!("line {}: {doubt}", some_of(lines))).collect();
        Ok(Self { delimiter, text, doubts })
    }

    pub(crate) fn records(&self) -> impl Iterator<Item = TextRecord> {
        records(&self.text, self.delimiter.byte())
    }

    /// Gives it an empty first cell.
    pub(crate) fn indent_first_record(&mut self) {
        let start = self.text.len() - self.text.trim_start_matches('\n').len();
        self.text.to_mut().insert(start, self.delimiter.byte().into());
    }

    pub(crate) fn name(&self) -> String {
        match self.delimiter {
            Delimiter::Byte(b',') => "commas".to_owned(),
            Delimiter::Byte(b';') => "semicolons".to_owned(),
            Delimiter::Byte(b'\t') => "tabs".to_owned(),
            Delimiter::Byte(other) => format!("{:?}", char::from(other)),
            Delimiter::Colons => "double colons".to_owned(),
            Delimiter::Spaces => "spaces".to_owned(),
        }
    }
}

impl Delimiter {
    /// The one that stands for it in prepared text.
    fn byte(self) -> u8 {
        if let Self::Byte(byte) = self { byte } else { 0x1f }
    }

    /// Makes `text` fit for the CSV reader, or fails with the line of a quote that never closes.
    fn prepare(self, text: &str, mends: bool) -> Result<Tidied<'_>, usize> {
        let quotes = Quotes { delimiter: self.byte(), mends };
        let mark = char::from(self.byte());
        let marked = match self {
            Self::Byte(_) => return quotes.tidy(text),
            Self::Colons => text.replace("::", &mark.to_string()),
            Self::Spaces => {
                let mut marked = String::with_capacity(text.len());
                // numpy writes a header as a comment.
                let is_header = |rest: &&str| rest.starts_with(char::is_alphabetic);
                for line in text.strip_prefix("# ").filter(is_header).unwrap_or(text).lines() {
                    let mut is_quoted = false;
                    let cells = line.split(|c: char| {
                        is_quoted ^= c == '"';
                        !is_quoted && (c == ' ' || c == '\t')
                    });
                    marked += &Vec::from_iter(cells.filter(|cell| !cell.is_empty()))
                        .join(&mark.to_string());
                    marked.push('\n');
                }
                marked
            }
        };
        let Tidied { text, strays, suspects } = quotes.tidy(&marked)?;
        Ok(Tidied { text: text.into_owned().into(), strays, suspects })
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
#[inline]
pub(super) fn trim(cell: &str) -> &str {
    if let [first, .., last] = cell.as_bytes()
        && first.is_ascii_graphic()
        && last.is_ascii_graphic()
    {
        return cell;
    }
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
fn guess_delimiter(text: &str, mends_quotes: bool) -> Delimiter {
    let head = &text[..text.floor_char_boundary(1 << 20)];
    let survey = |delimiter: Delimiter| {
        let tidy = delimiter.prepare(head, mends_quotes).map_or(head.into(), |tidied| tidied.text);
        let sample: Vec<TextRecord> = records(&tidy, delimiter.byte()).take(SAMPLE).collect();
        let (length, count) = usual_length(&sample);
        (if length > 1 { count * SAMPLE / sample.len() } else { 0 }, length)
    };
    let best = [b'|', b',', b';', b'\t']
        .map(Delimiter::Byte)
        .into_iter()
        .max_by_key(|&each| survey(each).0);
    let usual = best.filter(|&delimiter| survey(delimiter).0 > 0).unwrap_or(Delimiter::Byte(b','));
    // Numbers that are aligned with spaces may have one tab among them, before a name.
    let is_aligned =
        usual == Delimiter::Byte(b'\t') && survey(usual).1 == 2 && head.contains("   ");
    let is_regular = |&delimiter: &Delimiter| survey(delimiter).0 * 10 >= SAMPLE * 9;
    let unusual = [Delimiter::Colons, Delimiter::Spaces].into_iter().find(is_regular);
    unusual.filter(|_| is_aligned || survey(usual).0 * 2 < SAMPLE).unwrap_or(usual)
}

/// The rows of a table of users and their groups.
pub(crate) fn pairs(path: &Path, text: &str) -> Result<Vec<(String, String)>> {
    let dialect = Dialect::new(text, None, false).map_err(|problem| Error::input(path, problem))?;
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
