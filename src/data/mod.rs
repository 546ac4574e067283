//! Where examples come from, and which user holds which.

mod characters;
mod dataset;
mod languages;
mod partition;
mod synthetic;

pub(crate) use dataset::{Dataset, Task};
pub(crate) use partition::Dealing;
pub(crate) use synthetic::Synthetic;

use crate::error::Result;

/// The `[data]` table of a scenario.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Source {
    Languages,
    Synthetic(Synthetic),
}

impl Source {
    pub(crate) fn load(&self, dealing: &Dealing) -> Result<Dataset> {
        match self {
            Self::Languages => languages::load(dealing),
            Self::Synthetic(synthetic) => synthetic.load(dealing),
        }
    }
}
