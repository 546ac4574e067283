//! Every format of a table becomes CSV in memory, so that one reader makes sense of all of them.

mod arff;
mod csv_text;
mod declared;
mod json_lines;
mod parquet;
mod xlsx;

use std::path::Path;

pub(super) use self::csv_text::MOST_COLUMNS;
pub(super) use self::declared::{Declarations, Declared};
use super::source::{Brought, Column};
use crate::data::formats::files::{Reader, extension, normalised};
use crate::data::formats::folders::InputFile;
use crate::data::formats::shards::is_parquet;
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
    pub declarations: Declarations,
}

const ADDED_HEADER: Form = Form::Named { header_is_added: true };

pub(super) fn read(
    reader: &mut Reader,
    file: &InputFile,
    sheet: Option<&Column>,
) -> Result<Converted> {
    let path = &file.path;
    let mut declarations = Declarations::new();
    let (text, form) = match extension(path).as_str() {
        "jsonl" | "ndjson" | "json" => (json_lines::to_csv(&reader.text(path)?), ADDED_HEADER),
        "arff" => {
            let text = arff::to_csv(&reader.text(path)?, &mut declarations);
            (text, Form::Named { header_is_added: false })
        }
        "xlsx" | "xlsm" => {
            let bytes = reader.bytes(path)?;
            let text = guarded(|| xlsx::to_csv(&bytes, sheet, &mut reader.provenance));
            (text, Form::Workbook)
        }
        _ if is_parquet(path) => {
            let bytes = reader.bytes(path)?.into();
            reader.note_partitions(&file.partitions);
            let text = guarded(|| parquet::to_csv(bytes, &file.partitions, &mut declarations));
            (text, ADDED_HEADER)
        }
        _ => return Ok(Converted { text: reader.text(path)?, form: Form::Text, declarations }),
    };
    let text = normalised(text.map_err(|problem| Error::input(path, problem))?);
    Ok(Converted { text, form, declarations })
}

/// A table that a program `brought`, which `path` names. Its fingerprint is that of its cells, and so
/// does not depend on the library that packed them.
pub(super) fn take(reader: &mut Reader, path: &Path, brought: &Brought) -> Result<Converted> {
    let mut declarations = Declarations::new();
    let text = match brought {
        Brought::Csv(text) => text.to_string(),
        Brought::Parquet(bytes) => {
            guarded(|| parquet::to_csv(bytes.clone(), &[], &mut declarations))
                .map_err(|problem| Error::input(path, problem))?
        }
    };
    Ok(Converted { text: reader.admit(path, text)?, form: ADDED_HEADER, declarations })
}

/// The libraries for binary formats assert much of what they read. Here that is one more sign of damage.
fn guarded(read: impl FnOnce() -> Result<String, String>) -> Result<String, String> {
    quietly(read).unwrap_or_else(|| {
        Err("this file is damaged, or has a type that is not read. Save it again, or as CSV"
            .to_owned())
    })
}
