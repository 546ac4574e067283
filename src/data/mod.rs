//! Where examples come from, and which user holds which.

mod arrays;
mod baseline;
mod characters;
mod dataset;
mod examples;
mod files;
mod folders;
mod guess;
mod labels;
mod languages;
mod leaf;
mod libsvm;
mod made_ratings;
mod npy;
mod npz;
mod numeric;
mod partition;
mod provenance;
mod rates;
mod ratings;
mod scaling;
mod skew;
mod source;
mod split;
mod synthetic;
mod table;
#[cfg(test)]
mod tests;
mod text;
mod tokens;
mod vocabulary;
mod words;

pub use arrays::Data;
pub(crate) use dataset::{Dataset, Task};
pub(crate) use guess::guess_source;
pub(crate) use labels::TaskKind;
pub(crate) use made_ratings::MadeRatings;
pub(crate) use numeric::Preparation;
pub(crate) use partition::{DEFAULT_USERS, Partitioning};
pub(crate) use provenance::Provenance;
pub(crate) use ratings::{Rating, Ratings, Scale};
pub(crate) use split::Split;
pub(crate) use synthetic::Synthetic;
pub(crate) use table::{DateOrder, Decimal, Delimiter, TableSource};
pub(crate) use tokens::{Token, Tokens};

pub use examples::Examples;
pub(crate) use examples::{Inputs, Labels};
pub use languages::sentences;
pub(crate) use source::Source;
pub(crate) use vocabulary::MOST_WORDS;
