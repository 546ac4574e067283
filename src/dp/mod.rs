//! User-level differential privacy: how much noise a budget takes, and the bound that it is scaled to.
//! `protocol::Dealing` shares the noise.

mod accountant;
mod bounding;
mod calibration;
mod correlation;
mod gaussian;

pub(crate) use accountant::noise_multiplier;
pub(crate) use bounding::{round_within, sum_of_squares};
pub(crate) use calibration::{Accounting, Calibration, default_bound, reach};
pub(crate) use correlation::Correlation;
pub(crate) use gaussian::discrete_gaussian;
