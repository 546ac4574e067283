//! Refusing a Parquet file by its footer, before any row is read.

use parquet::file::metadata::{ColumnChunkMetaData, ParquetMetaData};

use crate::data::formats::files::{MOST_BYTES, check_room};
use crate::data::table::formats::frame::{MOST_COLUMNS, check_size};
use crate::text::{bytes, grouped};

pub(super) fn check(metadata: &ParquetMetaData) -> Result<(), String> {
    let chunks = || metadata.row_groups().iter().flat_map(|group| group.columns());
    let total = |amount: fn(&ColumnChunkMetaData) -> i64| {
        chunks()
            .map(amount)
            .fold(0, |sum: usize, own| sum.saturating_add(own.unsigned_abs() as usize))
    };
    if total(ColumnChunkMetaData::uncompressed_size) as u64 > MOST_BYTES {
        let limit = bytes(MOST_BYTES as f64);
        return Err(format!("it unpacks to more than the limit of {limit}. Use a sample"));
    }
    for group in metadata.row_groups() {
        let most_values = group.num_rows().saturating_mul(MOST_COLUMNS as i64);
        for lists in group.columns().iter().filter(|chunk| chunk.column_descr().max_rep_level() > 0)
        {
            if lists.num_values() > most_values {
                let limit = grouped(MOST_COLUMNS);
                return Err(format!(
                    "its lists make more columns than the limit of {limit}. Use an .npz file"
                ));
            }
            // One row may have all of them, and the library reads a row whole.
            check_room(0, 2 * lists.num_values().max(0) as usize)
                .map_err(|error| error.to_string())?;
        }
    }
    let text = total(|chunk| chunk.unencoded_byte_array_data_bytes().unwrap_or(0));
    let rows = metadata.file_metadata().num_rows().unsigned_abs() as usize;
    check_size(text, total(ColumnChunkMetaData::num_values), rows)
}
