//! What a file says of its columns, which outranks what their cells suggest.

use std::collections::BTreeMap;

/// For each column of which anything is said.
pub(in crate::data::table) type Declarations = BTreeMap<usize, Declared>;

#[derive(Clone, Copy, PartialEq)]
pub(in crate::data::table) enum Declared {
    /// Each different cell is one of them, whatever it looks like.
    Categories,
    /// It may still be free text or dates, but its digits are no amounts.
    Text,
}
