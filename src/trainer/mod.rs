//! The one seam between the protocol and the learning.
//!
//! The emulation moves tensors privately, and knows nothing of examples, labels or gradients. A
//! trainer knows those, and nothing of shares.

mod averaging;
mod federation;
mod former;
mod initial;
mod people;
mod scores;
mod seam;
mod size;
mod snapshot;
mod tensors;
mod trial;
mod units;

pub(crate) use averaging::expected_writers;
pub use federation::{Federation, User};
pub use former::FormerTensor;
pub(crate) use initial::first_tensors;
pub(crate) use people::{People, Unit};
pub use scores::Scores;
pub(crate) use seam::wanted_rows;
pub use seam::{BoxError, Trainer, Turn};
pub(crate) use size::ModelSize;
pub(crate) use snapshot::LocalTensors;
pub use snapshot::Snapshot;
pub(crate) use tensors::TensorSpec;
pub use tensors::Tensors;
pub(crate) use trial::{Extents, Trial};
pub(crate) use units::Units;
