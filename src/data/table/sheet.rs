//! The tables of one or several files, joined into one, and finding its columns by name.

use std::borrow::Cow;
use std::collections::HashMap;

use super::formats;
use super::formats::frame::Frame;
use super::header::fold;
use super::series::Series;
use super::source::{Column, TableSource};
use crate::data::formats::files::{Reader, name};
use crate::data::formats::folders::{InputFile, TABLES};
use crate::data::formats::shards::is_parquet;
use crate::data::prepare::partition::Partitioning;
use crate::data::provenance::Provenance;
use crate::error::{Error, Result};
use crate::system::memory::{self, Need, product};
use crate::text::{counted, some_of};

#[derive(Default)]
pub(crate) struct Sheet {
    /// Empty without a header.
    headings: Vec<String>,
    pub(super) columns: Vec<Series>,
    /// Each row's file and line.
    origins: Vec<(u32, u32)>,
    files: Vec<SheetFile>,
}

struct SheetFile {
    file: InputFile,
    may_have_decimal_commas: bool,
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
            let frame = formats::read(&mut reader, self, &file)?;
            left -= 1;
            // Spark writes shards without rows.
            if frame.lines.is_empty() && is_parquet(&file.path) && left + sheet.height() > 0 {
                continue;
            }
            let (name, provenance) = (name(&file.path), &mut reader.provenance);
            let (rows, columns) =
                (counted(frame.lines.len(), "row"), counted(frame.columns.len(), "column"));
            provenance.notes.push(format!("{name}: {rows} of {columns}{}", frame.manner));
            provenance.warnings.extend(frame.doubts.iter().map(|doubt| format!("{name}: {doubt}")));
            sheet.append(file, frame, self.fewest_columns())?;
        }
        reader.provenance.warnings.extend(sheet.doubt_of_numbers(self));
        Ok((sheet, reader.provenance))
    }
}

impl Sheet {
    fn append(&mut self, file: InputFile, mut frame: Frame, fewest_columns: usize) -> Result<()> {
        let refused = |problem: &str| Err(Error::input(&file.path, problem));
        let order = match self.files.first() {
            _ if frame.columns.is_empty() => return refused("there are no rows in it"),
            _ if frame.lines.is_empty() => {
                return refused("there is a header, and no row under it");
            }
            _ if frame.columns.len() < fewest_columns => return refused("it has only one column"),
            None => {
                self.headings = std::mem::take(&mut frame.headings);
                self.columns.resize_with(frame.columns.len(), Series::default);
                (0..self.width()).collect()
            }
            Some(first) => self.align(&frame).map_err(|how| {
                let problem =
                    format!("its columns are not those of {}: {how}", name(&first.file.path));
                Error::input(&file.path, problem)
            })?,
        };
        // First as they are read, and then as numbers.
        let bytes = product(&[self.height() + frame.lines.len(), self.width(), 24]);
        let (what, remedy) = ("reading the table", "Use a sample, or an .npz file");
        memory::check(&[Need { bytes, what, key: "data.path", remedy }])?;

        for (column, from) in self.columns.iter_mut().zip(order) {
            column.append(std::mem::take(&mut frame.columns[from]));
        }
        self.origins.extend(frame.lines.iter().map(|&line| (self.files.len() as u32, line)));
        self.files.push(SheetFile { file, may_have_decimal_commas: frame.may_have_decimal_commas });
        Ok(())
    }

    /// For each column of the sheet, the `frame`'s column that belongs in it. An error says how they differ.
    fn align(&self, Frame { headings, columns, .. }: &Frame) -> Result<Vec<usize>, String> {
        let mut places: HashMap<String, usize> =
            headings.iter().map(|heading| fold(heading)).zip(0..).collect();
        let place = |heading: &String| {
            places.remove(&fold(heading)).ok_or_else(|| format!("it lacks {heading:?}"))
        };
        let order =
            match headings.is_empty() || self.headings.is_empty() || *headings == self.headings {
                true => (0..columns.len()).collect(),
                false => self.headings.iter().map(place).collect::<Result<_, _>>()?,
            };
        match columns.len() == self.width() {
            true => Ok(order),
            false => Err(format!("it has {}, and not {}", columns.len(), self.width())),
        }
    }

    pub(crate) fn width(&self) -> usize {
        self.columns.len()
    }

    pub(crate) fn has_header(&self) -> bool {
        !self.headings.is_empty()
    }

    pub(crate) fn height(&self) -> usize {
        self.origins.len()
    }

    pub(crate) fn cell(&self, row: usize, column: usize) -> Cow<'_, str> {
        self.columns[column].get(row).spelt()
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

    pub(crate) fn may_have_decimal_commas(&self, row: usize) -> bool {
        self.files[self.file_of(row)].may_have_decimal_commas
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
