//! What each scheme would cost, worked out from the very layouts and agreements that a run would use.

mod estimate;
mod plan;
#[cfg(test)]
mod tests;
mod text;

pub(crate) use plan::ModelSize;
pub use plan::Plan;
