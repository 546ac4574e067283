//! Parquet, column by column. Lists and records become columns such as `x.0` and `address.city`.

mod leaves;
mod limits;
mod meaning;

use std::collections::HashMap;

use bytes::Bytes;
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::DataType;
use parquet::errors::ParquetError;
use parquet::file::reader::{FileReader, SerializedFileReader};

use self::leaves::{Leaf, leaves};
use super::frame::Frame;
use crate::data::table::series::{Cell, Declared};

const ROWS_AT_ONCE: usize = 4096;
const DAMAGED: &str = "this file is damaged: it does not have the rows that it states";

/// `partitions` are the columns that its folders give it, each with its one value.
pub(super) fn read(content: Bytes, partitions: &[(String, String)]) -> Result<Frame, String> {
    let file = SerializedFileReader::new(content).map_err(unread)?;
    limits::check(file.metadata())?;
    let rows = u32::try_from(file.metadata().file_metadata().num_rows()).map_err(|_| DAMAGED)?;
    let mut frame = Frame::default();
    for leaf in leaves(file.metadata().file_metadata())? {
        let mut filler = Filler {
            frame: &mut frame,
            leaf: &leaf,
            rows: 0,
            items: Vec::new(),
            columns: HashMap::new(),
        };
        for group in 0..file.num_row_groups() {
            let reader =
                file.get_row_group(group).and_then(|group| group.get_column_reader(leaf.index));
            filler.fill(reader.map_err(unread)?)?;
        }
        if filler.rows != rows as usize {
            return Err(DAMAGED.to_owned());
        }
    }
    for (name, value) in partitions {
        if !frame.headings.contains(name) {
            let column = frame.column(name)?;
            frame.columns[column].declared = Some(Declared::Text);
            (0..rows as usize).try_for_each(|row| frame.set(row, column, Cell::text(value)))?;
        }
    }
    frame.finish((1..=rows).collect())
}

fn unread(error: ParquetError) -> String {
    format!(
        "this is no Parquet file that can be read ({error}). Save it again, with snappy, gzip or zstd"
    )
}

/// Puts the values of one leaf into their columns.
struct Filler<'a> {
    frame: &'a mut Frame,
    leaf: &'a Leaf,
    rows: usize,
    /// The place of the current value in each list round it, and the column of each such place.
    items: Vec<usize>,
    columns: HashMap<Vec<usize>, usize>,
}

impl Filler<'_> {
    fn fill(&mut self, reader: ColumnReader) -> Result<(), String> {
        let meaning = &self.leaf.meaning;
        match reader {
            ColumnReader::BoolColumnReader(own) => {
                self.each(own, |flag| Some(Cell::text(flag.to_string())))
            }
            ColumnReader::Int32ColumnReader(own) => {
                self.each(own, |&number| meaning.of_integer(number.into(), 32))
            }
            ColumnReader::Int64ColumnReader(own) => {
                self.each(own, |&number| meaning.of_integer(number, 64))
            }
            ColumnReader::Int96ColumnReader(own) => {
                self.each(own, |instant| meaning.of_integer(instant.to_seconds(), 64))
            }
            ColumnReader::FloatColumnReader(own) => {
                self.each(own, |&number| Some(Cell::Number(number.into())))
            }
            ColumnReader::DoubleColumnReader(own) => {
                self.each(own, |&number| Some(Cell::Number(number)))
            }
            ColumnReader::ByteArrayColumnReader(own) => {
                self.each(own, |bytes| meaning.of_bytes(bytes.data()))
            }
            ColumnReader::FixedLenByteArrayColumnReader(own) => {
                self.each(own, |bytes| meaning.of_bytes(bytes.data()))
            }
        }
    }

    /// `cell` gives `None` for a value that is out of range.
    fn each<T: DataType>(
        &mut self,
        mut reader: ColumnReaderImpl<T>,
        cell: impl Fn(&T::T) -> Option<Cell>,
    ) -> Result<(), String> {
        let mut column = 0;
        loop {
            let (mut depths, mut repeats, mut values) = (Vec::new(), Vec::new(), Vec::new());
            let read = reader.read_records(
                ROWS_AT_ONCE,
                Some(&mut depths),
                Some(&mut repeats),
                &mut values,
            );
            let (_, _, count @ 1..) = read.map_err(unread)? else { return Ok(()) };
            let mut values = values.iter();
            for at in 0..count {
                self.advance(repeats.get(at).map_or(0, |&list| list as usize));
                if at == 0 || !self.items.is_empty() {
                    column = self.column()?;
                }
                if depths.get(at).is_none_or(|&depth| depth == self.leaf.depth) {
                    let cell = cell(values.next().ok_or(DAMAGED)?);
                    let out_of_range = || {
                        format!(
                            "column {} has a value that is out of range",
                            self.frame.headings[column]
                        )
                    };
                    self.frame.set(self.rows - 1, column, cell.ok_or_else(out_of_range)?)?;
                }
            }
        }
    }

    /// To the next item of the `list` at that level from 1, or with 0 to the next row.
    fn advance(&mut self, list: usize) {
        self.items.truncate(list);
        match self.items.last_mut() {
            Some(item) => *item += 1,
            None => self.rows += 1,
        }
        self.items.resize(self.leaf.lists, 0);
    }

    fn column(&mut self) -> Result<usize, String> {
        if let Some(&known) = self.columns.get(&self.items) {
            return Ok(known);
        }
        let column = self.frame.column(&self.leaf.name(&self.items))?;
        self.frame.columns[column].declared = self.leaf.declared;
        self.columns.insert(self.items.clone(), column);
        Ok(column)
    }
}
