//! One file for each scheme, with all that is particular to it.

pub(super) mod basic;
pub(super) mod design;
pub(super) mod plain;
pub(super) mod random;
pub(super) mod reach;
pub(super) mod scheme;
pub(super) mod top_r;
