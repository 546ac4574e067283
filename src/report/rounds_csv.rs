//! `rounds.csv`: one row for each round, and a column for each field of a [`RoundReport`].

use std::collections::BTreeMap;
use std::fs::File;
use std::path::{Path, PathBuf};

use ciborium::Value;

use crate::emulation::RoundReport;
use crate::error::{Error, Result};
use crate::text::joined;

pub(crate) struct RoundsCsv {
    path: PathBuf,
    writer: csv::Writer<File>,
}

impl RoundsCsv {
    /// Starts the file anew with `history`, which drops any rounds that a resumed run will repeat.
    pub(crate) fn create(path: PathBuf, history: &[RoundReport]) -> Result<Self> {
        let writer = csv::Writer::from_path(&path).map_err(|error| Error::output(&path, error))?;
        let mut file = Self { path, writer };
        file.write(fields(&RoundReport::default()).map(|(name, _)| name))?;
        history.iter().try_for_each(|report| file.append(report))?;
        Ok(file)
    }

    pub(crate) fn append(&mut self, report: &RoundReport) -> Result<()> {
        self.write(fields(report).map(|(_, value)| cell(&value)))
    }

    pub(crate) fn sync(&self) -> Result<()> {
        self.writer.get_ref().sync_data().map_err(|error| Error::output(&self.path, error))
    }

    fn write(&mut self, cells: impl Iterator<Item = String>) -> Result<()> {
        let written = self.writer.write_record(cells).map_err(Into::into);
        written.and_then(|()| self.writer.flush()).map_err(|error| Error::output(&self.path, error))
    }
}

/// The file of a run that has finished all of its `rounds`.
pub(crate) fn read(path: &Path, rounds: u32) -> Result<Vec<RoundReport>> {
    let rows = csv::Reader::from_path(path).and_then(|reader| reader.into_deserialize().collect());
    let rows: Vec<BTreeMap<String, String>> = rows.map_err(|error| Error::input(path, error))?;
    let report = |(row, line): (&BTreeMap<String, String>, usize)| {
        // A column that a later version added keeps its default.
        let fields = fields(&RoundReport::default()).map(|(name, default)| {
            let value = row.get(&name).map_or(default.clone(), |cell| parse(cell, &default));
            (name.into(), value)
        });
        let report = Value::Map(fields.collect()).deserialized();
        report.map_err(|ciborium::value::Error::Custom(problem)| {
            Error::input(path, format!("line {line}: {problem}"))
        })
    };
    let rows: Vec<RoundReport> = rows.iter().zip(2..).map(report).collect::<Result<_>>()?;
    if rows.is_empty() || !rows.iter().map(|row| row.round).eq(1..=rounds) {
        return Err(Error::input(
            path,
            format!("it should have a row for each of {rounds} rounds"),
        ));
    }
    Ok(rows)
}

/// In the order of their declaration, which CBOR's values keep.
fn fields(report: &RoundReport) -> impl Iterator<Item = (String, Value)> + use<> {
    let fields = Value::serialized(report).ok().and_then(|report| report.into_map().ok());
    let fields = fields.expect("a report is a struct").into_iter();
    fields.map(|(name, value)| (name.into_text().expect("a field has a name"), value))
}

/// A list has spaces between its items, and a map is JSON.
fn cell(value: &Value) -> String {
    match value {
        Value::Integer(count) => i128::from(*count).to_string(),
        Value::Float(real) => format!("{real:?}"),
        Value::Bool(flag) => flag.to_string(),
        Value::Array(items) => joined(items.iter().map(cell), " "),
        Value::Map(_) => {
            // CBOR's own values would print some doubles with the digits of a float.
            let scores: BTreeMap<String, Option<f64>> = value.deserialized().unwrap_or_default();
            serde_json::to_string(&scores).expect("its keys are text")
        }
        _ => String::new(),
    }
}

/// The reverse of [`cell`], for a field that is `like` this.
fn parse(cell: &str, like: &Value) -> Value {
    let whole = |text: &str| text.parse().map_or(text.into(), |count: u64| count.into());
    match like {
        Value::Integer(_) => whole(cell),
        Value::Array(_) => Value::Array(cell.split_whitespace().map(whole).collect()),
        Value::Bool(_) => cell.parse().map_or(cell.into(), Value::Bool),
        _ if cell.is_empty() => Value::Null,
        _ if cell.starts_with('{') => serde_json::from_str(cell).unwrap_or(cell.into()),
        _ => cell.parse().map_or(cell.into(), Value::Float),
    }
}
