//! Parquet. Lists and records become columns such as `x.0` and `address.city`.

mod limits;
mod schema;

use bytes::Bytes;
use chrono::{DateTime, NaiveDate};
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::Field;

use self::schema::Meanings;
use super::csv_text::{CsvText, inner_name, number};
use super::declared::Declarations;
use crate::encoding::spelt_out;

/// `partitions` are the columns that its folders give it, each with its one value.
pub(super) fn to_csv(
    content: Bytes,
    partitions: &[(String, String)],
    declarations: &mut Declarations,
) -> Result<String, String> {
    let unread = |error| {
        format!(
            "this is no Parquet file that can be read ({error}). Save it again, with snappy, gzip or zstd"
        )
    };
    let reader = SerializedFileReader::new(content).map_err(unread)?;
    limits::check(reader.metadata())?;
    let file = reader.metadata().file_metadata();
    let meanings = Meanings::of(file);
    let has_column =
        |name: &str| file.schema().get_fields().iter().any(|field| field.name() == name);
    let partitions: Vec<_> = partitions.iter().filter(|(name, _)| !has_column(name)).collect();

    let mut csv = CsvText::default();
    for row in reader.get_row_iter(None).map_err(unread)? {
        let fields = row.map_err(unread)?.into_columns().into_iter().map(|(name, field)| {
            let field = meanings.translate(&name, field);
            (name, field)
        });
        write_row(&mut csv, fields.collect())?;
        for (name, value) in &partitions {
            csv.set_named(name, value.clone())?;
        }
        csv.end_row()?;
    }
    if csv.rows() as i64 != file.num_rows() {
        return Err("this file is damaged: it does not have the rows that it states".to_owned());
    }
    for (name, &declared) in &meanings.declared {
        declarations.extend(csv.column(name).map(|column| (column, declared)));
    }
    Ok(csv.finish())
}

/// pandas puts an index without a name last here, and first in its other formats. Unless it has dates,
/// it only numbers the rows.
fn write_row(csv: &mut CsvText, mut fields: Vec<(String, Field)>) -> Result<(), String> {
    fields.retain(|(name, field)| !name.starts_with("__index_level_") || is_dated(field));
    if let Some((_, index)) = fields.pop_if(|(name, _)| name == "__index_level_0__") {
        write(csv, "", &index)?;
    }
    fields.iter().try_for_each(|(name, field)| write(csv, name, field))
}

fn is_dated(field: &Field) -> bool {
    matches!(field, Field::Date(_) | Field::TimestampMillis(_) | Field::TimestampMicros(_))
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
