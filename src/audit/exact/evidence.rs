//! What the exact checks found.

use serde::{Deserialize, Serialize};

use crate::audit::secret::Secret;

pub(crate) struct Evidence {
    pub proofs: Vec<(Secret, Proof)>,
    pub coalitions: Coalitions,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Proof {
    /// What was examined.
    pub subject: String,
    pub leaks: bool,
    pub finding: String,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Coalitions {
    pub checked: usize,
    /// More than were checked, if those were sampled.
    pub possible: u128,
}

impl Proof {
    /// It finds the `flaw` if there is one, and otherwise what is `sound`.
    pub(crate) fn new(subject: &str, flaw: Option<String>, sound: String) -> Self {
        Self { subject: subject.to_owned(), leaks: flaw.is_some(), finding: flaw.unwrap_or(sound) }
    }
}
