//! User-level differential privacy: how much noise a budget takes, and the bound that it is scaled to.
//! `protocol::NoiseDeal` shares the noise.

pub(crate) mod accountant;
pub(crate) mod bounding;
pub(crate) mod calibration;
pub(crate) mod gaussian;
pub(crate) mod trial;
