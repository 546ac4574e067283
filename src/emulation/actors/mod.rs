//! The roles. Each is a thin shell that unwraps a message, calls a plain struct, and replies.

mod coordinator;
mod database;
mod observer;
mod scheduler;
mod user;

pub(crate) use coordinator::{Coordinator, DealShares};
pub(crate) use database::{DatabaseActor, Inspect, Wipe};
pub(crate) use observer::{CloseRound, Evaluate, Observer, Reveal, Verify};
pub(crate) use scheduler::{Recall, RunRound, Sample, Scheduler, SchedulerState};
pub(crate) use user::{Contacts, Park, UserActor};
