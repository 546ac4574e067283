//! From what a scenario asks for to the degrees and the route of each part. Start at `design.rs`. Each
//! scheme has a file.

pub(super) mod basic;
pub(super) mod design;
pub(super) mod free_groups;
pub(super) mod links;
mod one_time;
pub(super) mod parts;
pub(super) mod plain;
pub(super) mod promises;
pub(super) mod random;
pub(super) mod scheme;
pub(super) mod stored_part;
pub(super) mod table;
pub(super) mod top_r;
