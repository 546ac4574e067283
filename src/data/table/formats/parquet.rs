//! Parquet. Lists and records become columns such as `x.0` and `address.city`.

use std::collections::HashMap;

use ::bytes::Bytes;
use chrono::{DateTime, NaiveDate};
use parquet::basic::{LogicalType, TimeUnit};
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::Field;

use super::csv_text::{CsvText, MOST_NESTING, inner_name, number};
use crate::data::formats::files::MOST_BYTES;
use crate::encoding::spelt_out;
use crate::text::bytes;

pub(super) fn to_csv(content: Vec<u8>) -> Result<String, String> {
    let unread = |error| {
        format!(
            "this is no Parquet file that can be read ({error}). Save it again, with snappy, gzip or zstd"
        )
    };
    let reader = SerializedFileReader::new(Bytes::from(content)).map_err(unread)?;
    let (metadata, schema) = (reader.metadata(), reader.metadata().file_metadata().schema_descr());
    let chunks = metadata.row_groups().iter().flat_map(|group| group.columns());
    if chunks.map(|chunk| u128::from(chunk.uncompressed_size().unsigned_abs())).sum::<u128>()
        > MOST_BYTES.into()
    {
        return Err(format!(
            "it unpacks to more than the limit of {}. Use a sample",
            bytes(MOST_BYTES as f64)
        ));
    }
    if schema.columns().iter().any(|column| column.path().parts().len() > MOST_NESTING) {
        return Err(format!("its values are nested deeper than the limit of {MOST_NESTING}"));
    }
    // The library hands over nanoseconds as bare numbers.
    let nanoseconds =
        schema.columns().iter().filter_map(|column| match column.logical_type_ref()? {
            LogicalType::Timestamp(time) if time.unit == TimeUnit::NANOS => {
                Some((column.name(), Field::TimestampMicros as fn(i64) -> Field))
            }
            LogicalType::Time(time) if time.unit == TimeUnit::NANOS => {
                Some((column.name(), Field::TimeMicros as fn(i64) -> Field))
            }
            _ => None,
        });
    let nanoseconds = HashMap::<_, _>::from_iter(nanoseconds);

    let mut csv = CsvText::default();
    for row in reader.get_row_iter(None).map_err(unread)? {
        let mut fields = row.map_err(unread)?.into_columns();
        for (name, field) in &mut fields {
            if let (Field::Long(count), Some(in_micros)) = (&field, nanoseconds.get(name.as_str()))
            {
                *field = in_micros(count.div_euclid(1000));
            }
        }
        // pandas puts an index without a name last here, and first in its other formats. Unless
        // it has dates, it only numbers the rows.
        if let Some((_, index)) = fields.pop_if(|(name, _)| name == "__index_level_0__")
            && let Field::Date(_) | Field::TimestampMillis(_) | Field::TimestampMicros(_) = index
        {
            write(&mut csv, "", &index)?;
        }
        fields.iter().try_for_each(|(name, field)| write(&mut csv, name, field))?;
        csv.end_row()?;
    }
    match csv.rows() as i64 == metadata.file_metadata().num_rows() {
        true => Ok(csv.finish()),
        false => Err("this file is damaged: it does not have the rows that it states".to_owned()),
    }
}

fn write(csv: &mut CsvText, name: &str, field: &Field) -> Result<(), String> {
    let moment =
        |micros: i64| DateTime::from_timestamp_micros(micros).map(|moment| moment.naive_utc());
    let cell = match field {
        Field::Group(fields) => {
            return fields
                .get_column_iter()
                .try_for_each(|(inner, field)| write(csv, &inner_name(name, inner), field));
        }
        Field::ListInternal(list) => {
            return list
                .elements()
                .iter()
                .zip(0..)
                .try_for_each(|(item, index)| write(csv, &inner_name(name, index), item));
        }
        Field::MapInternal(_) => {
            return Err(format!("column {name} holds maps, which are not read. Remove it"));
        }
        Field::Null => Some(String::new()),
        Field::Str(text) => Some(text.clone()),
        Field::Bytes(text) => Some(spelt_out(text.data())),
        Field::Float(value) => Some(number(value)),
        Field::Double(value) => Some(number(value)),
        Field::Float16(_) | Field::Decimal(_) => Some(number(field)),
        Field::Date(days) => NaiveDate::from_epoch_days(*days).map(|date| date.to_string()),
        Field::TimestampMillis(millis) => {
            moment(millis.saturating_mul(1000)).map(|moment| moment.to_string())
        }
        Field::TimestampMicros(micros) => moment(*micros).map(|moment| moment.to_string()),
        Field::TimeMillis(millis) => {
            moment(1000 * i64::from(*millis)).map(|moment| moment.time().to_string())
        }
        Field::TimeMicros(micros) => moment(*micros).map(|moment| moment.time().to_string()),
        other => Some(other.to_string()),
    };
    csv.set_named(
        name,
        cell.ok_or_else(|| format!("column {name} has a date that is out of range"))?,
    )
}
