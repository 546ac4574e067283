//! Where examples come from, and which user holds which.

mod arrays;
mod baseline;
mod built_in;
mod dataset;
mod examples;
mod formats;
mod habits;
mod known;
mod new_rows;
mod prepare;
mod provenance;
mod ratings;
mod source;
mod table;
#[cfg(test)]
mod tests;
mod tokens;

pub use arrays::Data;
pub use built_in::languages::sentences;
pub(crate) use built_in::made_ratings::MadeRatings;
pub(crate) use built_in::synthetic::Synthetic;
pub(crate) use dataset::{Dataset, RateHint, Task};
pub use examples::Examples;
pub(crate) use examples::{Inputs, Labels};
pub(crate) use formats::guess::guess_source;
pub(crate) use habits::Habits;
pub(crate) use known::Known;
pub(crate) use new_rows::NewRows;
pub(crate) use prepare::curvature::Curvature;
pub(crate) use prepare::labels::Groups;
pub(crate) use prepare::numeric::Preparation;
pub(crate) use prepare::partition::{DEFAULT_USERS, Partitioning};
pub(crate) use prepare::split::Split;
pub(crate) use prepare::vocabulary::MOST_WORDS;
pub(crate) use provenance::{Feature, PUBLIC_DATA, Provenance};
pub(crate) use ratings::{KnownItems, Rating, Ratings, Scale};
pub(crate) use source::Source;
pub(crate) use table::dialect::Delimiter;
pub(crate) use table::source::{Brought, TableSource};
pub(crate) use tokens::{Token, Tokens};
