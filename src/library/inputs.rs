//! The run's own data, and any public data from which all of its preparation has to come.

use crate::data::{
    Dataset, Known, KnownItems, PUBLIC_DATA, Partitioning, Provenance, Ratings, Source,
};
use crate::error::{Error, Result};
use crate::scenario::{LearningSettings, OpenSettings, PublicData};

pub(super) struct Inputs<T> {
    pub own: T,
    pub public: Option<T>,
    pub provenance: Provenance,
}

impl<T> Inputs<T> {
    /// What rates and priors may be found from.
    pub(super) fn guide(&self) -> &T {
        self.public.as_ref().unwrap_or(&self.own)
    }
}

impl Inputs<Dataset> {
    pub(super) fn examples(
        settings: &mut OpenSettings,
        learning: &LearningSettings,
    ) -> Result<Self> {
        let mut public = load_public(settings, learning, |source, partitioning| {
            source.load(partitioning, None)
        })?;
        let known = public.as_ref().map(Known::of);
        let mut own = learning.source.load(&learning.partitioning, known.as_ref())?;
        if let Some(public) = &mut public {
            own.provenance.follow(public.take_provenance());
        }
        settings.note_data(&learning.source, own.users.len(), own.provenance.split);
        Ok(Self { provenance: own.take_provenance(), own, public })
    }
}

impl Inputs<Ratings> {
    pub(super) fn ratings(
        settings: &mut OpenSettings,
        learning: &LearningSettings,
    ) -> Result<Self> {
        let public = load_public(settings, learning, |source, partitioning| {
            source.load_ratings(partitioning, None)
        })?;
        let known = public.as_ref().map(|(ratings, about)| KnownItems {
            names: about.row_names.clone(),
            scale: ratings.scale,
        });
        let (own, mut provenance) =
            learning.source.load_ratings(&learning.partitioning, known.as_ref())?;
        let public = public.map(|(ratings, about)| {
            provenance.follow(about);
            ratings
        });
        settings.note_data(&learning.source, own.training.len(), provenance.split);
        Ok(Self { own, public, provenance })
    }
}

fn load_public<T>(
    settings: &OpenSettings,
    learning: &LearningSettings,
    load: impl FnOnce(&Source, &Partitioning) -> Result<T>,
) -> Result<Option<T>> {
    let PublicData::At(path) = &settings.public_data else { return Ok(None) };
    let loaded = load(&learning.source.at(path.clone()), &learning.partitioning.of_public_data());
    loaded.map(Some).map_err(|error| Error::setting(PUBLIC_DATA, error))
}
