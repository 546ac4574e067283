//! User-level differential privacy: how much noise a budget takes, and the bound that it is scaled to.
//! `protocol::Dealing` shares the noise.

mod accountant;
mod bounding;
mod calibration;
mod gaussian;
mod trial;

pub(crate) use accountant::noise_multiplier;
pub(crate) use bounding::{round_within, sum_of_squares};
pub(crate) use calibration::{Accounting, Calibration, bound_cut};
pub(crate) use gaussian::discrete_gaussian;
pub(crate) use trial::usual_norm;
