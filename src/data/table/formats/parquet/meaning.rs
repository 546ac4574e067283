//! What the integers and the bytes of a Parquet column stand for.

use parquet::basic::{ConvertedType, LogicalType, TimeUnit, Type};
use parquet::schema::types::ColumnDescriptor;

use crate::data::table::dates::Moment;
use crate::data::table::series::Cell;
use crate::encoding::spelt_out;

pub(super) enum Meaning {
    Plain,
    Unsigned,
    /// With so many digits after the point.
    Decimal(i32),
    HalfFloat,
    Date,
    /// Each with its ticks in a second.
    Instant(i64),
    TimeOfDay(i64),
    /// What the numbers of a Hugging Face `ClassLabel` stand for.
    Classes(Vec<String>),
}

impl Meaning {
    pub(super) fn of(column: &ColumnDescriptor) -> Self {
        let ticks = |unit: &TimeUnit| match unit {
            TimeUnit::MILLIS => 1000,
            TimeUnit::MICROS => 1_000_000,
            TimeUnit::NANOS => 1_000_000_000,
        };
        match (column.logical_type_ref(), column.converted_type()) {
            _ if column.physical_type() == Type::INT96 => Self::Instant(1),
            (Some(LogicalType::Timestamp(time)), _) => Self::Instant(ticks(&time.unit)),
            (Some(LogicalType::Time(time)), _) => Self::TimeOfDay(ticks(&time.unit)),
            (Some(LogicalType::Float16), _) => Self::HalfFloat,
            (_, ConvertedType::TIMESTAMP_MILLIS) => Self::Instant(1000),
            (_, ConvertedType::TIMESTAMP_MICROS) => Self::Instant(1_000_000),
            (_, ConvertedType::TIME_MILLIS) => Self::TimeOfDay(1000),
            (_, ConvertedType::TIME_MICROS) => Self::TimeOfDay(1_000_000),
            (_, ConvertedType::DATE) => Self::Date,
            (_, ConvertedType::DECIMAL) => Self::Decimal(column.type_scale()),
            (_, ConvertedType::UINT_32 | ConvertedType::UINT_64) => Self::Unsigned,
            _ => Self::Plain,
        }
    }

    pub(super) fn has_dates(&self) -> bool {
        matches!(self, Self::Date | Self::Instant(_))
    }

    /// For a `number` that was stored in so many `bits`.
    pub(super) fn of_integer(&self, number: i64, bits: u32) -> Option<Cell<'static>> {
        Some(match *self {
            Self::Unsigned => Cell::whole(i128::from(number).rem_euclid(1 << bits)),
            Self::Decimal(scale) => decimal(number.into(), scale),
            Self::Date => Cell::Moment(Moment {
                seconds: None,
                ..Moment::of_instant(number.checked_mul(86_400)?)?
            }),
            Self::Instant(ticks) => Cell::Moment(Moment::of_instant(number.div_euclid(ticks))?),
            Self::TimeOfDay(ticks) => {
                Cell::Moment(Moment { date: None, ..Moment::of_instant(number / ticks)? })
            }
            // -1 stands for an example without a label.
            Self::Classes(_) if number < 0 => Cell::Blank,
            Self::Classes(ref names) if let Some(name) = names.get(number as usize) => {
                Cell::text(name.clone())
            }
            _ => Cell::whole(number),
        })
    }

    pub(super) fn of_bytes<'a>(&self, bytes: &'a [u8]) -> Option<Cell<'a>> {
        Some(match *self {
            Self::Decimal(scale) => {
                let (&first, rest) = bytes.split_first()?;
                let append =
                    |number: i128, &byte: &u8| Some(number.checked_mul(256)? + i128::from(byte));
                decimal(rest.iter().try_fold((first as i8).into(), append)?, scale)
            }
            Self::HalfFloat => {
                Cell::Number(half::f16::from_le_bytes(bytes.try_into().ok()?).into())
            }
            _ => str::from_utf8(bytes).map_or_else(|_| Cell::text(spelt_out(bytes)), Cell::text),
        })
    }
}

/// A whole one may be an id, all of whose digits count.
fn decimal(digits: i128, scale: i32) -> Cell<'static> {
    match 10i128.checked_pow(scale.unsigned_abs()) {
        Some(one) if digits % one == 0 => Cell::whole(digits / one),
        _ => Cell::Number(digits as f64 / 10f64.powi(scale)),
    }
}
