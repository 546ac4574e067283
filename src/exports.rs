//! The public names of the emulator.

pub use crate::audit::{Attack, Audit, Exposure};
pub use crate::data::{Data, Examples, sentences};
pub use crate::emulation::{Event, RoundReport, Summary};
pub use crate::learning::Model;
pub use crate::library::{Emulation, Outcome, Prediction, Predictions, Predictor};
pub use crate::part::Part;
pub use crate::planner::Plan;
pub use crate::scenario::Scenario;
pub use crate::trainer::{BoxError, Federation, Scores, Snapshot, Tensors, Trainer, Turn, User};
/// The version of `ndarray` that [`Data`] and [`Model`] use.
pub use ndarray;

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
