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
//! let scenario = Scenario::builtin("private")?.set("data.source", "synthetic")?.set("rounds", 10)?;
//! let summary = Emulation::new(&scenario)?.run()?;
//!
//! assert!(summary.quality.r#final > 0.8);
//! # Ok::<(), pruw::Error>(())
//! ```
//!
//! A [`Scenario`] says what to emulate, and an [`Emulation`] runs, plans or audits it. To train
//! something of your own, give it [`Data`], a [`Model`] or a whole [`Trainer`]. [`protocol`] has the
//! private read and write without the emulator, and is all that is built with `default-features = false`.

// The protocol has more schemes than its public face uses.
#![cfg_attr(not(feature = "emulator"), allow(dead_code, unused_imports, unreachable_pub))]

mod error;
mod field;
mod ids;
mod largest;
mod part;
pub mod protocol;
mod streams;
mod system;
mod text;

pub use error::Error;

#[cfg(feature = "emulator")]
mod audit;
#[cfg(feature = "emulator")]
mod cli;
#[cfg(feature = "emulator")]
mod data;
#[cfg(feature = "emulator")]
mod digest;
#[cfg(feature = "emulator")]
mod dp;
#[cfg(feature = "emulator")]
mod emulation;
#[cfg(feature = "emulator")]
mod encoding;
#[cfg(feature = "emulator")]
mod exports;
#[cfg(feature = "emulator")]
#[doc(hidden)]
pub mod internal;
#[cfg(feature = "emulator")]
mod learning;
#[cfg(feature = "emulator")]
mod library;
#[cfg(feature = "emulator")]
mod planner;
#[cfg(feature = "emulator")]
mod report;
#[cfg(feature = "emulator")]
mod scenario;
#[cfg(feature = "emulator")]
mod sweep;
#[cfg(test)]
mod testing;
#[cfg(feature = "emulator")]
mod trainer;
#[cfg(feature = "emulator")]
mod version;

#[cfg(feature = "emulator")]
pub use exports::*;

/// The Rust in the manual is tested like any example here.
#[cfg(doctest)]
#[doc = include_str!("../docs/library.md")]
#[doc = include_str!("../docs/rust.md")]
struct Manual;
