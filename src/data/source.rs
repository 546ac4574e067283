//! The kinds of input, and loading any of them.

use std::path::PathBuf;

use super::arrays::Data;
use super::dataset::Dataset;
use super::numeric::Preparation;
use super::partition::{DEFAULT_USERS, Partitioning};
use super::synthetic::Synthetic;
use super::table::TableSource;
use super::{languages, leaf, npz, skew, text};
use crate::error::Result;

/// The `[data]` table of a scenario.
#[derive(Clone, Debug)]
pub(crate) enum Source {
    Languages,
    Synthetic(Synthetic),
    Text(PathBuf),
    Table(TableSource, Preparation),
    Leaf { path: PathBuf, groups: Option<PathBuf>, preparation: Preparation },
    Npz(PathBuf, Preparation),
    Arrays(Data, Preparation),
}

impl Source {
    /// The numbers of submodels, features, outputs and users. Synthetic data need not be made for that.
    pub(crate) fn sizes(&self, partitioning: &Partitioning) -> Result<[usize; 4]> {
        if let Self::Synthetic(Synthetic { submodels, features, classes, .. }) = *self {
            return Ok([submodels, features, classes, partitioning.users.unwrap_or(DEFAULT_USERS)]);
        }
        let dataset = self.load(partitioning)?;
        Ok([dataset.submodels.len(), dataset.features, dataset.task.outputs(), dataset.users.len()])
    }

    pub(crate) fn load(&self, partitioning: &Partitioning) -> Result<Dataset> {
        let dataset = match self {
            Self::Languages => languages::load(partitioning),
            Self::Synthetic(synthetic) => synthetic.load(partitioning),
            Self::Text(path) => text::load(path, partitioning),
            Self::Table(table, preparation) => {
                table.read(preparation.task)?.prepare(*preparation, partitioning)
            }
            Self::Leaf { path, groups, preparation } => {
                leaf::load(path, groups.as_deref(), *preparation, partitioning)
            }
            Self::Npz(path, preparation) => {
                npz::read(path, preparation.task)?.prepare(*preparation, partitioning)
            }
            Self::Arrays(data, preparation) => {
                data.rows(preparation.task)?.prepare(*preparation, partitioning)
            }
        };
        skew::apply(dataset?, partitioning)
    }
}
