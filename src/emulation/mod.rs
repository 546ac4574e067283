//! The actors, the network between them, and the loop that takes them through a run. It knows a
//! [`Trainer`](crate::Trainer), and no data or model.

mod actors;
mod checkpoint;
mod cohorts;
mod counts;
mod draft;
mod driver;
mod envelope;
mod events;
mod faults;
mod first_model;
mod first_tensors;
mod footprint;
mod ledger;
mod messages;
mod network;
mod privacy;
mod progress;
mod run;
mod running;
mod schedule;
mod setup;
mod signals;
mod state;
mod summarise;
mod summary;
#[cfg(test)]
mod tests;
mod traffic;
mod truth;
mod turn;
mod user_state;

pub(crate) use checkpoint::{Checkpoint, FirstCheckpoint};
pub use events::{Event, RoundReport};
pub(crate) use footprint::{Load, needs};
pub(crate) use privacy::Accounting;
pub(crate) use run::{Run, all_cores};
pub(crate) use setup::Setup;
pub(crate) use signals::{Change, Record, RecordKind, Signal};
pub use summary::*;
pub(crate) use truth::WriteTruth;
