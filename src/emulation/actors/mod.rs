//! The roles. Each is a thin shell that unwraps a message, calls `protocol` or `learning`, and
//! replies.

mod coordinator;
mod database;
mod observer;
mod scheduler;
mod user;

pub(crate) use coordinator::{Coordinator, DealShares};
pub(crate) use database::{Database, Inspect, Wipe};
pub(crate) use observer::{CloseRound, Findings, Observer, Reveal};
pub(crate) use scheduler::{
    CommitRule, Counts, Outcome, Recall, RunRound, Sample, Scheduler, SchedulerMemory, WAVE,
    all_agree,
};
pub(crate) use user::{Park, User, UserContext};
