//! The cells of one or several files, column by column, still as text.

use std::collections::HashMap;
use std::path::Path;

use csv::StringRecord;

use super::dialect::{Delimiter, Dialect, SAMPLE, TextRecord, usual_length};
use super::formats::{Converted, Declarations, Form, MOST_COLUMNS};
use super::header::fold;
use super::source::{Column, TableSource};
use super::{formats, header};
use crate::data::formats::files::{Reader, name};
use crate::data::formats::folders::{InputFile, TABLES};
use crate::data::formats::shards::is_parquet;
use crate::data::prepare::partition::Partitioning;
use crate::data::provenance::Provenance;
use crate::error::{Error, Result};
use crate::system::memory;
use crate::system::memory::{Need, product};
use crate::text::{bytes, counted, grouped, some_of};

/// A line of nothing but delimiters takes nine times its length to read.
const LONGEST_LINE: usize = 64_000_000;

#[derive(Default)]
pub(crate) struct Sheet {
    /// Empty without a header.
    headings: Vec<String>,
    /// A record serves as a compact list of strings.
    columns: Vec<StringRecord>,
    /// Each row's file and line.
    origins: Vec<(u32, u32)>,
    files: Vec<SheetFile>,
    /// What any of the files declares.
    pub declarations: Declarations,
    warnings: Vec<String>,
}

struct SheetFile {
    file: InputFile,
    delimiter: Delimiter,
}

impl TableSource {
    /// Reads all of its files.
    pub(super) fn sheet(&self, partitioning: &Partitioning) -> Result<(Sheet, Provenance)> {
        let (mut reader, mut sheet) = (Reader::new(partitioning), Sheet::default());
        let files = match self.brought {
            Some(_) => {
                let path = self.path.clone();
                vec![InputFile { path, stem: "all".into(), is_test: None, partitions: Vec::new() }]
            }
            None => reader.files(&self.path, TABLES)?,
        };
        let mut left = files.len();
        for file in files {
            let converted = match &self.brought {
                Some(brought) => formats::take(&mut reader, &file.path, brought)?,
                None => formats::read(&mut reader, &file, self.sheet.as_ref())?,
            };
            left -= 1;
            // Spark writes shards without rows.
            if converted.text.is_empty() && is_parquet(&file.path) && left + sheet.height() > 0 {
                continue;
            }
            let note = sheet.append(&self.for_form(converted.form), file, converted)?;
            reader.provenance.notes.push(note);
        }
        reader.provenance.warnings.append(&mut sheet.warnings);
        reader.provenance.warnings.extend(sheet.doubt_of_numbers(self));
        Ok((sheet, reader.provenance))
    }

    /// With what need not be guessed of such a file.
    fn for_form(&self, form: Form) -> Self {
        let delimiter = Some(Delimiter::Byte(b','));
        match form {
            Form::Text => self.clone(),
            Form::Workbook => Self { delimiter, ..self.clone() },
            Form::Named { .. } => {
                Self { delimiter, header: Some(true), skip: Some(0), ..self.clone() }
            }
        }
    }
}

impl Sheet {
    /// Adds a file's rows, and says how it was read.
    fn append(
        &mut self,
        table: &TableSource,
        file: InputFile,
        Converted { text, form, declarations }: Converted,
    ) -> Result<String> {
        let path = &file.path.clone();
        if let Some(long) = text.split('\n').position(|line| line.len() > LONGEST_LINE) {
            let limit = bytes(LONGEST_LINE as f64);
            return Err(Error::input(
                path,
                format!("line {} is longer than the limit of {limit}", long + 1),
            ));
        }
        let skip = table.skip.unwrap_or(0);
        let skipped: usize = text.split_inclusive('\n').take(skip).map(str::len).sum();
        let text = "\n".repeat(skip.min(skipped)) + &text[skipped..];
        let mends_quotes = form == Form::Text;
        let mut dialect = Dialect::new(path, &text, table.delimiter, mends_quotes)?;
        self.warnings.extend(dialect.doubts.iter().map(|doubt| format!("{}: {doubt}", name(path))));
        if header::lacks_index(table, &Vec::from_iter(dialect.records().take(SAMPLE))) {
            dialect.indent_first_record();
        }
        let sample: Vec<TextRecord> = dialect.records().take(SAMPLE).collect();
        if sample.is_empty() {
            return Err(Error::input(path, "there are no rows in it"));
        }
        let start = header::find(table, &sample).map_err(|doubt| Error::input(path, doubt))?;
        let header = start.has_header.then(|| &sample[start.junk]);
        let body = &sample[start.junk + usize::from(start.has_header)..];

        // A column without a heading or a value is an empty one that a spreadsheet left behind.
        let usual = usual_length(body).0;
        let used = || {
            dialect
                .records()
                .skip(start.junk)
                .map(|record| record.used())
                .filter(|&used| used <= usual)
                .max()
        };
        let width = header.map_or_else(|| used().unwrap_or(0), TextRecord::used);
        let order = self.align(path, header, width)?;
        for (column, from) in order.iter().enumerate() {
            self.declarations.extend(declarations.get(from).map(|&declared| (column, declared)));
        }
        self.check_room(&text)?;

        let rows_before = self.origins.len();
        let is_header =
            |record: &TextRecord| header.is_some_and(|header| header.cells().eq(record.cells()));
        for record in dialect.records().skip(start.junk).filter(|record| !is_header(record)) {
            if record.len() < width || record.used() > width {
                let (line, cells) = (record.line, counted(record.len(), "cell"));
                let remedy = if self.origins.len() > rows_before + 1 {
                    "Mend the line, or remove it"
                } else {
                    "Mend the line, or set data.delimiter, or data.skip for lines above the table"
                };
                let problem = format!(
                    "line {line} has {cells} between {}, where the table has {width}. {remedy}",
                    dialect.name()
                );
                return Err(Error::input(path, problem));
            }
            self.columns
                .iter_mut()
                .zip(&order)
                .for_each(|(column, &from)| column.push_field(record.cell(from)));
            self.origins.push((
                self.files.len() as u32,
                record.line as u32 - u32::from(form == Form::Named { header_is_added: true }),
            ));
        }
        self.files.push(SheetFile { file, delimiter: dialect.delimiter });

        let rows = self.origins.len() - rows_before;
        if rows == 0 {
            return Err(Error::input(path, "there is a header, and no row under it"));
        }
        if let Form::Named { .. } = form {
            return Ok(format!(
                "{}: {} of {}",
                name(path),
                counted(rows, "row"),
                counted(width, "column")
            ));
        }
        let first = header
            .map_or("no header".to_owned(), |header| format!("the header on line {}", header.line));
        let between =
            if form == Form::Text { format!(" between {}", dialect.name()) } else { String::new() };
        let junk = if start.junk > 0 {
            format!(", {} above it skipped", counted(start.junk, "line"))
        } else {
            String::new()
        };
        Ok(format!(
            "{}: {} of {}{between}, {first}{junk}",
            name(path),
            counted(rows, "row"),
            counted(width, "column"),
        ))
    }

    /// Refuses more `text` if its cells would not fit, first as text and then as numbers.
    fn check_room(&self, text: &str) -> Result<()> {
        const BYTES_A_CELL: usize = 24;
        let rows = self.height() + text.lines().count();
        let bytes = product(&[3, text.len()]) + product(&[rows, self.width(), BYTES_A_CELL]);
        let (what, remedy) = ("reading the table", "Use a sample, or an .npz file");
        memory::check(&[Need { bytes, what, key: "data.path", remedy }])
    }

    /// For each column of the sheet, the file's column that belongs in it.
    fn align(
        &mut self,
        path: &Path,
        header: Option<&TextRecord>,
        width: usize,
    ) -> Result<Vec<usize>> {
        let headings: Vec<String> = header
            .iter()
            .flat_map(|header| header.cells().take(width))
            .map(str::to_owned)
            .collect();
        let Some(SheetFile { file: InputFile { path: first, .. }, .. }) = self.files.first() else {
            let problem = match width {
                0 | 1 => "it has only one column. If that is wrong, set data.delimiter".to_owned(),
                2..=MOST_COLUMNS => {
                    (self.headings, self.columns) = (headings, vec![StringRecord::new(); width]);
                    return Ok((0..width).collect());
                }
                _ => format!(
                    "it has {} columns, and the limit is {}. Use an .npz file",
                    grouped(width),
                    grouped(MOST_COLUMNS)
                ),
            };
            return Err(Error::input(path, problem));
        };

        let differs = |how: String| {
            Error::input(path, format!("its columns are not those of {}: {how}", name(first)))
        };
        let mut places: HashMap<String, usize> =
            headings.iter().map(|heading| fold(heading)).zip(0..).collect();
        let place = |heading: &String| {
            places.remove(&fold(heading)).ok_or_else(|| differs(format!("it lacks {heading:?}")))
        };
        let order =
            match headings.is_empty() || self.headings.is_empty() || headings == self.headings {
                true => (0..width).collect(),
                false => self.headings.iter().map(place).collect::<Result<_>>()?,
            };
        match width == self.width() {
            true => Ok(order),
            false => Err(differs(format!("it has {width}, and not {}", self.width()))),
        }
    }

    pub(crate) fn width(&self) -> usize {
        self.columns.len()
    }

    pub(crate) fn height(&self) -> usize {
        self.origins.len()
    }

    pub(crate) fn cell(&self, row: usize, column: usize) -> &str {
        &self.columns[column][row]
    }

    /// Its heading, or else its number.
    pub(crate) fn name(&self, column: usize) -> String {
        let heading = self.headings.get(column).filter(|heading| !heading.is_empty());
        heading.cloned().unwrap_or_else(|| (column + 1).to_string())
    }

    pub(crate) fn stem_of(&self, row: usize) -> &str {
        &self.files[self.file_of(row)].file.stem
    }

    /// Whether each of `rows` is from a test file, if there are any.
    pub(crate) fn given_tests(&self, rows: &[usize]) -> Option<Vec<bool>> {
        rows.iter().map(|&row| self.files[self.file_of(row)].file.is_test).collect()
    }

    pub(crate) fn file_of(&self, row: usize) -> usize {
        self.origins[row].0 as usize
    }

    /// Whether this row's file has a delimiter that no spreadsheet with decimal commas would write.
    pub(crate) fn favours_points(&self, row: usize) -> bool {
        !matches!(self.files[self.file_of(row)].delimiter, Delimiter::Byte(byte) if byte != b',')
    }

    /// The first column, if it is the one in which pandas and R number or name the rows.
    pub(crate) fn index_column(&self) -> Option<usize> {
        self.headings
            .first()
            .filter(|heading| ["", "Unnamed: 0"].contains(&heading.as_str()))
            .map(|_| 0)
    }

    pub(crate) fn find(&self, key: &str, column: &Column) -> Result<usize> {
        let matching = |same: &dyn Fn(&str) -> bool| {
            Vec::from_iter((0..self.width()).filter(|&at| same(&self.name(at))))
        };
        let found = match column {
            Column::Number(number) => {
                Vec::from_iter(number.checked_sub(1).filter(|&at| at < self.width()))
            }
            Column::Name(name) => match matching(&|heading| heading == name) {
                exact if exact.is_empty() => matching(&|heading| fold(heading) == fold(name)),
                exact => exact,
            },
        };
        match found[..] {
            [only] => Ok(only),
            [] => {
                Err(Error::setting(key, format!("there is no column {column}. {}", self.listing())))
            }
            _ => {
                let numbers = some_of(found.iter().map(|at| at + 1));
                Err(Error::setting(
                    key,
                    format!("columns {numbers} are all called {column}. Use a number"),
                ))
            }
        }
    }

    /// Where headings are numbers, a key's number may have been meant as one of them.
    fn doubt_of_numbers(&self, table: &TableSource) -> Option<String> {
        let roles = [&table.label, &table.submodel, &table.user, &table.item].into_iter().flatten();
        roles.chain(&table.ignore).chain(&table.categorical).find_map(|column| {
            let Column::Number(number) = column else { return None };
            let headed = self.headings.iter().position(|heading| *heading == number.to_string())?;
            (headed + 1 != *number && *number <= self.width()).then(|| {
                let taken = self.name(number - 1);
                format!(
                    "{number} means column number {number}, which is headed {taken:?}. For the one \
                     headed \"{number}\", write that in quotes"
                )
            })
        })
    }

    pub(crate) fn find_all(&self, key: &str, columns: &[Column]) -> Result<Vec<usize>> {
        columns.iter().map(|column| self.find(key, column)).collect()
    }

    pub(crate) fn find_any(&self, key: &str, column: &Option<Column>) -> Result<Option<usize>> {
        column.as_ref().map(|column| self.find(key, column)).transpose()
    }

    /// `request` is what to say if `key` is not given.
    pub(crate) fn require(
        &self,
        key: &str,
        column: &Option<Column>,
        request: &str,
    ) -> Result<usize> {
        self.find_any(key, column)?
            .ok_or_else(|| Error::setting(key, format!("{request}. {}", self.listing())))
    }

    fn listing(&self) -> String {
        match self.headings.is_empty() {
            true => format!(
                "The table has no header (data.header), so use a number from 1 to {}",
                self.width()
            ),
            false => format!(
                "The columns are: {}",
                some_of((0..self.width()).map(|column| self.name(column)))
            ),
        }
    }

    /// An error that says where a cell is and what it holds.
    pub(crate) fn blame(&self, row: usize, column: usize, problem: &str) -> Error {
        let (file, line) = self.origins[row];
        let heading =
            self.headings.get(column).map_or(String::new(), |heading| format!(" ({heading})"));
        let cell: String = self.cell(row, column).chars().take(40).collect();
        Error::input(
            &self.files[file as usize].file.path,
            format!("line {line}, column {}{heading}: {cell:?} {problem}", column + 1),
        )
    }
}
