//! Where examples come from, and which user holds which.

mod arrays;
mod characters;
mod dataset;
mod examples;
mod files;
mod labels;
mod languages;
mod leaf;
mod npy;
mod npz;
mod numeric;
mod partition;
mod provenance;
mod rates;
mod scaling;
mod skew;
mod source;
mod synthetic;
mod table;
#[cfg(test)]
mod tests;
mod text;

pub use arrays::Data;
pub(crate) use dataset::{Dataset, Suggestion, Task};
pub(crate) use files::guess_source;
pub(crate) use labels::TaskKind;
pub(crate) use numeric::Preparation;
pub(crate) use partition::{DEFAULT_USERS, Partitioning};
pub(crate) use synthetic::Synthetic;
pub(crate) use table::{Decimal, TableSource};

pub use examples::Examples;
pub(crate) use examples::{Inputs, Labels};
pub(crate) use source::Source;
