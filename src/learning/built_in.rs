//! What a built-in trainer can do beyond the seam.

use super::scores::alone::Solitude;
use crate::trainer::Trainer;

pub(crate) trait BuiltInTrainer: Trainer {
    /// The headline score of users that start from the `first` values and share nothing. `None` where that
    /// has no meaning.
    fn alone(&self, first: &[f32], solitude: Solitude) -> Option<f64>;
}
