//! What reading a table has settled, so that new rows can be read alike.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::table::dates::DateOrder;
use super::table::numbers::Decimal;

/// Columns go by their names. This is a part of the exported model.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Habits {
    /// For `submodel`, `user` and `item`, the column that names each.
    pub roles: BTreeMap<String, String>,
    /// Without a header: its width, and the same without a label that came last.
    pub widths: Option<[usize; 2]>,
    /// Those whose cells were taken as they are written.
    pub categorical: BTreeSet<String>,
    /// Where the cells showed them.
    pub decimals: BTreeMap<String, Decimal>,
    pub dates: BTreeMap<String, DateOrder>,
}
