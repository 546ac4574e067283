//! The seeds from which databases test the writes of one attempt.

use crate::streams::Seed;

/// Whoever knew one of these seeds too early could pass with a malformed write.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Challenges {
    /// `None` unless a bound is proved.
    pub signs: Option<Seed>,
    pub coefficients: Seed,
}
