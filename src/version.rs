//! Which version of the product wrote a file, and in which format.

use std::path::Path;

use crate::error::{Error, Result};

pub(crate) const VERSION: &str = env!("CARGO_PKG_VERSION");

/// The format of every result: summaries, tables, transcripts, models, audits, plans and sweeps.
/// A new field does not change it.
pub(crate) const FORMAT: i64 = 1;

/// Refuses a file whose format is beyond the `newest` that this version reads.
pub(crate) fn check_format(path: &Path, format: i64, newest: i64) -> Result<()> {
    if format <= newest {
        return Ok(());
    }
    let problem = format!("format {format} is newer than this pruw reads ({newest}). Upgrade pruw");
    Err(Error::input(path, problem))
}
