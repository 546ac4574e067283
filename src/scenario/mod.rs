//! Scenario files: from TOML to checked settings, or to a message that names the key.

mod builtin;
mod crowd;
mod data;
mod given;
mod keys;
mod learning;
mod migration;
mod open;
mod privacy;
mod protocol;
mod resolver;
mod server;
mod settings;
mod world;

pub(crate) use builtin::text as builtin_text;
pub(crate) use crowd::Crowd;
pub use given::Scenario;
pub(crate) use keys::MOST_DATABASES;
pub(crate) use learning::{LearningSettings, ModelKind};
pub(crate) use migration::SCENARIO_FORMAT;
pub(crate) use open::{OpenSettings, Trouble};
pub(crate) use privacy::{Budget, PublicData, Sampling};
pub(crate) use protocol::{VARIANTS, Variant};
pub(crate) use settings::{Effort, Settings};
pub(crate) use world::{FaultEvent, FaultKind, FaultSettings, Hostility, NetworkSettings, Step};
