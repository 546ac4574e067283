//! The actors, the network between them, and the loop that takes them through a run. It knows a
//! [`Trainer`](crate::Trainer), and no data or model. Start at `scheduler/round.rs`.

mod coordinator;
mod network;
mod noise;
mod observer;
mod results;
mod run;
mod scheduler;
mod setup;
mod shells;
mod steps;
#[cfg(test)]
mod tests;
mod user;

pub(crate) use network::interceptor::{Interceptor, Passage};
#[cfg(test)]
pub(crate) use observer::truth::Confidence;
pub(crate) use observer::truth::WriteTruth;
pub use results::events::{Event, RoundReport};
pub(crate) use results::feed::{Change, Record, RecordKind, Signal};
pub use results::summary::*;
pub(crate) use run::checkpoint::current::Checkpoint;
pub(crate) use run::checkpoint::format_1::Format1Checkpoint;
pub(crate) use run::checkpoint::migration::Migration;
pub(crate) use run::controls::{Controls, all_cores};
pub(crate) use run::footprint::{Load, needs};
pub(crate) use run::outline::Outline;
pub(crate) use run::prepared::Run;
pub(crate) use scheduler::forecast::Forecast;
pub(crate) use scheduler::memory::WAVE;
#[cfg(test)]
pub(crate) use scheduler::teams::Teams;
pub(crate) use setup::Setup;
#[cfg(test)]
pub(crate) use tests::Tampering;
