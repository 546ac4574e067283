//! One file for each scheme, with all that is particular to it.

mod basic;
mod plain;
mod random;
mod top_r;

pub(crate) use basic::Basic;
pub(crate) use plain::Plain;
pub(crate) use random::{Random, Select};
pub(crate) use top_r::TopR;
