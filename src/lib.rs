//! An emulator of private federated submodel learning, after *Private Read Update Write (PRUW) in
//! Federated Submodel Learning* by Sajani Vithana and Sennur Ulukus (2022,
//! [arXiv 2209.04421](https://arxiv.org/abs/2209.04421)).
//!
//! A model is split into submodels, and N databases hold shares of it. Users read a submodel, train
//! it and write an update back, and no database learns which submodel or what update. Every party
//! is an actor that does its own arithmetic, and every cost is counted from the messages sent.
//!
//! ```
//! use pruw::{Emulation, Scenario};
//!
//! let scenario = Scenario::builtin("basic")?.set("data.source", "synthetic")?.set("rounds", 10)?;
//! let summary = Emulation::new(&scenario)?.run()?;
//!
//! assert!(summary.quality.r#final > 0.8);
//! // Ten databases move ten symbols for every four parameters.
//! assert_eq!(summary.cost.read.measured, 2.5);
//! # Ok::<(), pruw::Error>(())
//! ```
//!
//! A [`Scenario`] says what to emulate, and an [`Emulation`] runs, plans or audits it. To train
//! something of your own, give it [`Data`], a [`Model`] or a whole [`Trainer`]. [`protocol`] has the
//! basic scheme without the emulator.

mod audit;
mod cli;
mod data;
mod digest;
mod dp;
mod emulation;
mod encoding;
mod error;
mod field;
mod ids;
#[doc(hidden)]
pub mod internal;
mod largest;
mod learning;
mod library;
mod part;
mod planner;
pub mod protocol;
mod report;
mod scenario;
mod streams;
mod sweep;
mod system;
#[cfg(test)]
mod testing;
mod text;
mod trainer;
mod version;

pub use audit::{Attack, Audit, Exposure};
pub use data::{Data, Examples, sentences};
pub use emulation::{Event, RoundReport, Summary};
pub use error::Error;
pub use learning::Model;
pub use library::{Emulation, Outcome};
/// The version of `ndarray` that [`Data`] and [`Model`] use.
pub use ndarray;
pub use part::Part;
pub use planner::Plan;
pub use scenario::Scenario;
pub use trainer::{BoxError, Federation, Scores, Snapshot, Tensors, Trainer, Turn, User};

/// The parts of a [`Summary`].
pub mod summary {
    pub use crate::emulation::{
        Bound, Bytes, Cost, Costs, DifferentialPrivacy, Distortion, Distortions, FaultCounts,
        PartSummary, PositionCounts, Quality, Reads, RowsSummary, Seconds, SimulatedIn, Sizes,
        SubmodelQuality, Symbols, Writes,
    };
}

/// For programs that run scenarios as this crate's own do. `scenarios/` has examples.
pub mod program {
    pub use crate::cli::{command, scenario_program as main};
    pub use crate::report::Table;
    pub use crate::text::bytes;
}

/// The Rust in the manual is tested like any example here.
#[cfg(doctest)]
#[doc = include_str!("../docs/library.md")]
#[doc = include_str!("../docs/rust.md")]
struct Manual;
