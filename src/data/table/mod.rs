//! Tables: one CSV or TSV file, or a folder of them.

mod cells;
mod dialect;
mod features;
mod header;
mod numbers;
mod ratings;
mod read;
mod sheet;
mod source;

pub(crate) use dialect::pairs;
pub(crate) use numbers::Decimal;

pub(crate) use source::TableSource;
