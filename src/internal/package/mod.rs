//! What the Python package needs beyond the API.

mod pickle;
mod sweep;

pub use pickle::{pickle, unpickle};
pub use sweep::{Grid, LaidOut, Swept};

use crate::error::Result;
use crate::scenario::Scenario;
use crate::trainer::Federation;

/// Whether `scenario` has the rules of revision 2.
pub fn is_revised(scenario: &Scenario) -> bool {
    scenario.is_revised()
}

/// Refuses what is no key of a scenario, and names the nearest.
pub fn check_key(key: &str) -> Result<()> {
    Scenario::check_key(key)
}

/// Has databases hold the last tensor of `federation` in `units`.
pub fn in_units(federation: Federation, units: Vec<f32>) -> Federation {
    federation.in_units(units)
}
