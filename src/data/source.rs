//! The kinds of input, and loading any of them.

use std::path::PathBuf;

use super::arrays::Data;
use super::built_in::languages;
use super::built_in::made_ratings::MadeRatings;
use super::built_in::synthetic::Synthetic;
use super::dataset::Dataset;
use super::formats::{leaf, libsvm, npz, text};
use super::habits::Habits;
use super::known::Known;
use super::new_rows::{NewRows, of_archive};
use super::prepare::numeric::{NumericData, Preparation};
use super::prepare::partition::Partitioning;
use super::prepare::skew;
use super::provenance::Provenance;
use super::ratings::{KnownItems, Ratings};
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

    /// Another input of the same form. That for a program's arrays is an `.npz` file.
    pub(crate) fn at(&self, path: PathBuf) -> Self {
        let moved = |table: &TableSource| TableSource {
            path: path.clone(),
            brought: None,
            ..table.clone()
        };
        match *self {
            Self::Ratings(ref table) => Self::Ratings(moved(table)),
            Self::Table(ref table, preparation) => Self::Table(moved(table), preparation),
            Self::Text(_) => Self::Text(path),
            Self::Leaf { preparation, .. } => Self::Leaf { path, groups: None, preparation },
            Self::Npz(_, preparation) | Self::Arrays(_, preparation) => {
                Self::Npz(path, preparation)
            }
            Self::Libsvm(_, preparation) => Self::Libsvm(path, preparation),
            Self::Languages | Self::Sentences | Self::Synthetic(_) | Self::MadeRatings(_) => {
                self.clone()
            }
        }
    }

    pub(crate) fn load_ratings(
        &self,
        partitioning: &Partitioning,
        known: Option<&KnownItems>,
    ) -> Result<(Ratings, Provenance)> {
        let mut provenance = Provenance::default();
        match self {
            Self::MadeRatings(made) => Ok((made.load(partitioning, &mut provenance)?, provenance)),
            Self::Ratings(table) => table.read_ratings(partitioning, known),
            _ => Err(Error::setting("data.item", "this source has no users and items")),
        }
    }

    /// For a model with the `known` features, whose own table was read with these `habits`.
    pub(crate) fn new_rows(
        &self,
        known: &Known,
        habits: &Habits,
        partitioning: &Partitioning,
    ) -> Result<NewRows> {
        match self {
            Self::Table(table, _) | Self::Ratings(table) => {
                table.new_rows(known, habits, partitioning)
            }
            Self::Npz(path, _) => of_archive(path, known),
            _ => Err(Error::setting("predict", "the new rows must be a table, or an .npz file")),
        }
    }

    /// With the `known` features and classes, or else with those that the input calls for.
    pub(crate) fn load(
        &self,
        partitioning: &Partitioning,
        known: Option<&Known>,
    ) -> Result<Dataset> {
        let for_task = |asked: &Preparation| Preparation {
            task: known.map(Known::task_kind).or(asked.task),
            ..*asked
        };
        let prepare = |asked, read: &dyn Fn(Preparation) -> Result<NumericData>| {
            read(for_task(asked))?.prepare(for_task(asked), partitioning, known)
        };
        let dataset = match self {
            Self::Languages => languages::next_character(partitioning),
            Self::Sentences => languages::which_language(partitioning),
            Self::MadeRatings(_) | Self::Ratings(_) => {
                Err(Error::setting("model.kind", "only \"factors\" learn from users and items"))
            }
            Self::Synthetic(synthetic) => synthetic.load(partitioning),
            Self::Text(path) => text::load(path, partitioning, known),
            Self::Leaf { path, groups, preparation } => {
                leaf::load(path, groups.as_deref(), for_task(preparation), partitioning, known)
            }
            Self::Table(table, asked) => {
                prepare(asked, &|asked| table.read(asked, partitioning, known))
            }
            Self::Npz(path, asked) => {
                prepare(asked, &|asked| npz::read(path, asked.task, partitioning))
            }
            Self::Libsvm(path, asked) => {
                prepare(asked, &|asked| libsvm::read(path, asked.task, partitioning, known))
            }
            Self::Arrays(data, asked) => prepare(asked, &|asked| data.rows(asked.task)),
        };
        skew::apply(dataset?, partitioning)
    }
}
