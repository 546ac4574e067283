//! The kinds of input, and loading any of them.

use std::path::PathBuf;

use super::arrays::Data;
use super::built_in::languages;
use super::built_in::made_ratings::MadeRatings;
use super::built_in::synthetic::Synthetic;
use super::dataset::Dataset;
use super::formats::{leaf, libsvm, npz, text};
use super::prepare::numeric::Preparation;
use super::prepare::partition::Partitioning;
use super::prepare::skew;
use super::provenance::Provenance;
use super::ratings::Ratings;
use super::table::source::TableSource;
use crate::error::{Error, Result};

/// The `[data]` table of a scenario.
#[derive(Clone, Debug)]
pub(crate) enum Source {
    Languages,
    Sentences,
    Synthetic(Synthetic),
    MadeRatings(MadeRatings),
    Ratings(TableSource),
    Text(PathBuf),
    Table(TableSource, Preparation),
    Leaf { path: PathBuf, groups: Option<PathBuf>, preparation: Preparation },
    Npz(PathBuf, Preparation),
    Libsvm(PathBuf, Preparation),
    Arrays(Data, Preparation),
}

impl Source {
    pub(crate) fn is_built_in(&self) -> bool {
        matches!(
            self,
            Self::Languages | Self::Sentences | Self::Synthetic(_) | Self::MadeRatings(_)
        )
    }

    pub(crate) fn has_ratings(&self) -> bool {
        matches!(self, Self::MadeRatings(_) | Self::Ratings(_))
    }

    pub(crate) fn load_ratings(
        &self,
        partitioning: &Partitioning,
    ) -> Result<(Ratings, Provenance)> {
        let mut provenance = Provenance::default();
        match self {
            Self::MadeRatings(made) => Ok((made.load(partitioning, &mut provenance)?, provenance)),
            Self::Ratings(table) => table.read_ratings(partitioning),
            _ => Err(Error::setting("data.item", "this source has no users and items")),
        }
    }

    pub(crate) fn load(&self, partitioning: &Partitioning) -> Result<Dataset> {
        let dataset = match self {
            Self::Languages => languages::next_character(partitioning),
            Self::Sentences => languages::which_language(partitioning),
            Self::MadeRatings(_) | Self::Ratings(_) => {
                Err(Error::setting("model.kind", "only \"factors\" learn from users and items"))
            }
            Self::Synthetic(synthetic) => synthetic.load(partitioning),
            Self::Text(path) => text::load(path, partitioning),
            Self::Table(table, preparation) => {
                table.read(*preparation, partitioning)?.prepare(*preparation, partitioning)
            }
            Self::Leaf { path, groups, preparation } => {
                leaf::load(path, groups.as_deref(), *preparation, partitioning)
            }
            Self::Npz(path, preparation) => {
                npz::read(path, preparation.task, partitioning)?.prepare(*preparation, partitioning)
            }
            Self::Libsvm(path, preparation) => libsvm::read(path, preparation.task, partitioning)?
                .prepare(*preparation, partitioning),
            Self::Arrays(data, preparation) => {
                data.rows(preparation.task)?.prepare(*preparation, partitioning)
            }
        };
        skew::apply(dataset?, partitioning)
    }
}
