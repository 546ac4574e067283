//! For this crate's own binaries, benchmarks and Python package. It is no part of the API, and may change at any
//! time.

mod lone_database;
pub mod package;
mod worked_example;

pub use lone_database::LoneDatabase;
pub use worked_example::worked_example;

pub use crate::cli::{print, scenario_program_with_json};
pub use crate::field::{Fq, Kernel, Product, vectorised};
