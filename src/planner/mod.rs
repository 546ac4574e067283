//! What to run, and what each scheme would cost. Both are worked out from the very layouts and
//! agreements that a run would use. Start at `plan.rs`.

mod advice;
mod choices;
mod comparison;
mod estimate;
mod plan;
mod question;
mod rivals;
mod rows;
mod search;
mod series;
#[cfg(test)]
mod tests;
mod text;

pub(crate) use comparison::Comparison;
pub use plan::Plan;
pub(crate) use question::{Preparer, Question, Subject, whole_size};
pub(crate) use series::Series;
