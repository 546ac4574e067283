//! Attacks on an emulated run. Each works from the coalition's view alone; the truth only scores it.

mod changes;
mod clusters;
mod directions;
mod fingerprints;
mod linkage;
mod regression;
mod score;
mod shares;
mod surveillance;
mod teams;

pub(crate) use changes::ModelReader;
pub(crate) use linkage::{Picture, link_users};
pub use score::Attack;
pub(crate) use surveillance::Surveillance;
