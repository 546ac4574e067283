//! Where examples come from, and which user holds which.

mod characters;
mod dataset;
mod languages;
mod partition;
mod synthetic;

pub(crate) use dataset::{Dataset, Task};
pub(crate) use partition::{DEFAULT_USERS, Dealing};
pub(crate) use synthetic::Synthetic;

use crate::error::Result;

/// The `[data]` table of a scenario.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Source {
    Languages,
    Synthetic(Synthetic),
}

impl Source {
    /// The numbers of submodels, features and outputs. Synthetic data need not be made for that.
    pub fn sizes(&self, dealing: &Dealing) -> Result<(usize, usize, usize)> {
        if let Self::Synthetic(Synthetic { submodels, features, classes, .. }) = *self {
            return Ok((submodels, features, classes));
        }
        let dataset = self.load(dealing)?;
        Ok((dataset.submodels.len(), dataset.features, dataset.task.outputs()))
    }

    pub(crate) fn load(&self, dealing: &Dealing) -> Result<Dataset> {
        match self {
            Self::Languages => languages::load(dealing),
            Self::Synthetic(synthetic) => synthetic.load(dealing),
        }
    }
}
