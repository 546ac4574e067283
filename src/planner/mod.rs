//! What each scheme would cost, worked out from the very layouts and agreements that a run would use.

mod choices;
mod estimate;
mod plan;
mod rivals;
mod rows;
mod series;
#[cfg(test)]
mod tests;
mod text;

pub use plan::Plan;
pub(crate) use series::Series;
