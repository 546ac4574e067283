//! The kinds of tensor that a federated model mixes.

use std::fmt;

use serde::{Deserialize, Serialize};

/// Who reads and writes a tensor, and so what has to be hidden about it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Part {
    /// Every user trains the one copy. Databases do not learn the update.
    Shared,
    /// Each submodel has a copy. Databases learn neither which one a user trains, nor the update.
    Submodel,
    /// Each user has a copy, and never sends it.
    Local,
}

impl fmt::Display for Part {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(match self {
            Self::Shared => "shared",
            Self::Submodel => "submodel",
            Self::Local => "local",
        })
    }
}
