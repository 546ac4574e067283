//! Every format of a table becomes CSV in memory, so that one reader makes sense of all of them.

mod arff;
mod csv_text;
mod json_lines;
mod parquet;
mod xlsx;

use std::path::Path;

pub(super) use self::csv_text::MOST_COLUMNS;
use super::source::Column;
use crate::data::formats::files::{Reader, extension};
use crate::error::{Error, Result};
use crate::system::quietly;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Form {
    /// Everything about it has to be guessed.
    Text,
    /// Its cells are known, but not where its table starts.
    Workbook,
    /// It names its columns. A header that is added is not counted among its lines.
    Named { header_is_added: bool },
}

/// One file as CSV.
pub(super) struct Converted {
    pub text: String,
    pub form: Form,
    /// The columns that it declares to be categories.
    pub nominal: Vec<usize>,
}

pub(super) fn read(reader: &mut Reader, path: &Path, sheet: Option<&Column>) -> Result<Converted> {
    let (added, mut nominal) = (Form::Named { header_is_added: true }, Vec::new());
    let (text, form) = match extension(path).as_str() {
        "jsonl" | "ndjson" | "json" => (json_lines::to_csv(&reader.text(path)?), added),
        "arff" => {
            let text = arff::to_csv(&reader.text(path)?, &mut nominal);
            (text, Form::Named { header_is_added: false })
        }
        "parquet" => {
            let bytes = reader.bytes(path)?;
            (guarded(|| parquet::to_csv(bytes)), added)
        }
        "xlsx" => {
            let bytes = reader.bytes(path)?;
            (guarded(|| xlsx::to_csv(&bytes, sheet, &mut reader.provenance)), Form::Workbook)
        }
        _ => return Ok(Converted { text: reader.text(path)?, form: Form::Text, nominal }),
    };
    let text = reader.normalised(text.map_err(|problem| Error::input(path, problem))?);
    Ok(Converted { text, form, nominal })
}

/// The libraries for binary formats assert much of what they read. Here that is one more sign of damage.
fn guarded(read: impl FnOnce() -> Result<String, String>) -> Result<String, String> {
    quietly(read).unwrap_or_else(|| {
        Err("this file is damaged, or has a type that is not read. Save it again, or as CSV"
            .to_owned())
    })
}
