//! What a program calls. It picks the trainer, and joins a run with its log, folder, plan and audit.

mod built_in;
mod emulation;
mod inputs;
mod log_lines;
mod outcome;
mod plan;
mod predictor;

pub use emulation::Emulation;
pub(crate) use emulation::Reopened;
pub use outcome::Outcome;
pub use predictor::{Prediction, Predictions, Predictor};
