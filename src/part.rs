//! The kinds of tensor that a federated model mixes.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::ids::SubmodelId;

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
    /// A user trains some rows of the one copy: those that it [wants](crate::Trainer::wanted), as far
    /// as they find a slot. Databases learn neither which, nor how many, nor the update. All tensors
    /// of this part must have the same first dimension.
    Rows,
}

impl Part {
    /// Words to add to a statement that would otherwise be taken to be about the submodels.
    pub(crate) fn qualifier(self) -> String {
        if self == Self::Submodel { String::new() } else { format!(" in the {self} part") }
    }

    /// Which of this part's stored copies the users of `submodel` train.
    pub(crate) fn copy_for(self, submodel: SubmodelId) -> SubmodelId {
        if self == Self::Submodel { submodel } else { SubmodelId(0) }
    }
}

impl fmt::Display for Part {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(match self {
            Self::Shared => "shared",
            Self::Submodel => "submodel",
            Self::Local => "local",
            Self::Rows => "rows",
        })
    }
}
