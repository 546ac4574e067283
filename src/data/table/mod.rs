//! Tables: one file, or a folder of them.

mod cells;
mod dates;
mod dialect;
mod features;
mod formats;
mod header;
mod meanings;
mod numbers;
mod ratings;
mod read;
mod sheet;
mod source;

pub(crate) use dates::DateOrder;
pub(crate) use dialect::{Delimiter, pairs};
pub(crate) use numbers::Decimal;

pub(crate) use source::TableSource;
