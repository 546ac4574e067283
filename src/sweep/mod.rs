//! Many runs: the grid of some keys' values, run here or on Slurm, and compared.
//!
//! Each point is an ordinary run's folder that starts with nothing but its `scenario.toml`. To run
//! a point, on any machine and for the first time or not, is to resume it.

mod folders;
mod grid;
mod local;
mod manifest;
mod page;
mod points;
mod resolved;
mod results;
mod script;
mod slurm;

pub(crate) use grid::Axis;
pub(crate) use results::Results;
pub(crate) use slurm::Slurm;

pub(crate) use manifest::MANIFEST;
pub(crate) use points::{Checked, Sweep};
