//! Tables: one file, or a folder of them.

mod cells;
pub(super) mod dates;
pub(super) mod dialect;
mod features;
mod formats;
mod habits;
mod header;
mod ids;
mod known;
mod meanings;
mod new_rows;
pub(super) mod numbers;
mod order;
mod quotes;
mod ratings;
mod read;
mod series;
mod sheet;
pub(super) mod source;
