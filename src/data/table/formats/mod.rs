//! Every format of a table fills a `Frame` of typed columns. Only text has a dialect.

mod arff;
pub(super) mod frame;
mod json_lines;
mod parquet;
mod records;
mod xlsx;

use std::path::Path;

use self::frame::Frame;
use super::dialect::Delimiter;
use super::source::{Brought, TableSource};
use crate::data::formats::files::{Reader, extension};
use crate::data::formats::folders::InputFile;
use crate::data::formats::shards::is_parquet;
use crate::error::{Error, Result};
use crate::system::quietly;

pub(super) fn read(reader: &mut Reader, table: &TableSource, file: &InputFile) -> Result<Frame> {
    let path = &file.path;
    let frame = match extension(path).as_str() {
        _ if let Some(brought) = &table.brought => take(reader, table, path, brought)?,
        "jsonl" | "ndjson" | "json" => json_lines::read(&reader.text(path)?),
        "arff" => arff::read(&reader.text(path)?),
        "xlsx" | "xlsm" => {
            let bytes = reader.bytes(path)?;
            guarded(|| xlsx::read(&bytes, table, &mut reader.provenance))
        }
        _ if is_parquet(path) => {
            let bytes = reader.bytes(path)?.into();
            reader.note_partitions(&file.partitions);
            guarded(|| parquet::read(bytes, &file.partitions))
        }
        _ => records::of_text(table, reader.text(path)?),
    };
    frame.map_err(|problem| Error::input(path, problem))
}

/// A table that a program `brought`, which `path` names.
fn take(
    reader: &mut Reader,
    table: &TableSource,
    path: &Path,
    brought: &Brought,
) -> Result<Result<Frame, String>> {
    Ok(match brought {
        Brought::Csv(text) => {
            let delimiter = Some(Delimiter::Byte(b','));
            let table =
                TableSource { delimiter, header: Some(true), skip: Some(0), ..table.clone() };
            records::of_text(&table, reader.admit(path, text.to_string())?)
        }
        Brought::Parquet(bytes) => guarded(|| parquet::read(bytes.clone(), &[]))
            .inspect(|frame| reader.provenance.fingerprint = frame.digest()),
    })
}

/// The libraries for binary formats assert much of what they read. Here that is one more sign of damage.
fn guarded(read: impl FnOnce() -> Result<Frame, String>) -> Result<Frame, String> {
    let damaged = "this file is damaged, or has a type that is not read. Save it again, or as CSV";
    quietly(read).unwrap_or_else(|| Err(damaged.to_owned()))
}
