//! Attacks on an emulated run. Each works from the coalition's view alone; the truth only scores it.

mod changes;
mod clusters;
mod fingerprints;
mod linkage;
mod regression;
mod score;
mod shares;
mod surveillance;

pub(crate) use changes::ModelReader;
pub(crate) use linkage::{Picture, link_users};
pub use score::Attack;
pub(crate) use surveillance::Surveillance;
