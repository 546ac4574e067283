//! The public terms of one access: which databases serve it, and in what groups.
use serde::{Deserialize, Serialize};

use std::ops::Range;
use std::sync::Arc;

use crate::ids::DatabaseId;

/// What the user and the databases agree on before they read or write a part. It holds no secret.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Agreement {
    pub phase: Phase,
    /// The databases that answer a read, or that are not excused from a write.
    pub databases: Vec<DatabaseId>,
    /// g: the values that one symbol carries.
    pub group: usize,
    /// Answers beyond those needed.
    pub spare: usize,
}

/// One for each part. Two `Arc`s of one vector are equal at a glance, which those of a slice are not.
pub(crate) type Agreements = Arc<Vec<Agreement>>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Phase {
    Read(Extent),
    Write,
}

/// How much of its submodel a user reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Extent {
    Whole,
    /// As little as the route allows a user that holds a copy.
    Sparse,
}

impl Agreement {
    /// Cuts so many `values` into groups, of which the last may be shorter.
    pub(crate) fn cut(&self, values: usize) -> impl ExactSizeIterator<Item = Range<usize>> + use<> {
        let group = self.group;
        (0..values).step_by(group).map(move |start| start..values.min(start + group))
    }

    /// The answers that decode a group of so many `values`.
    pub(crate) fn answers_needed(&self, values: usize) -> usize {
        self.databases.len() - self.spare - (self.group - values)
    }
}
