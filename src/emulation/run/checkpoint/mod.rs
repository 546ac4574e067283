//! Everything that a run needs in order to go on after a round.
//!
//! Checkpoints outlive releases. A new field needs `#[serde(default)]`; any other change to these
//! types, or to those inside them, needs a new format and a migration.

pub(crate) mod current;
pub(crate) mod format_1;
pub(crate) mod migration;
mod shifts;
