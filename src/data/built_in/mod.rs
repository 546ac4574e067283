//! The tasks that need no file. Start at `languages.rs`, the default one.

pub(super) mod characters;
pub(super) mod languages;
pub(super) mod made_ratings;
pub(super) mod synthetic;
pub(super) mod words;
