//! All that costs depend on.

use std::collections::BTreeMap;

use super::people::Unit;
use crate::part::Part;

/// A model and its users, as numbers. It may be far too large to run.
#[derive(Clone, Default)]
pub(crate) struct ModelSize {
    pub submodels: usize,
    pub users: usize,
    /// The users of the submodel that has the fewest, unless they are taken to be spread evenly.
    pub rarest: Option<usize>,
    /// Those of the user that has the most.
    pub most_examples: usize,
    pub unit: Unit,
    /// Of one copy of each part.
    pub lengths: BTreeMap<Part, usize>,
    /// How many of those values are statistics.
    pub statistics: BTreeMap<Part, usize>,
    /// The rows of the `rows` part, and the values in each.
    pub table: Option<[usize; 2]>,
    /// The deviation of noise that those bear, if that is known.
    pub row_noise: Option<f64>,
}

impl ModelSize {
    pub(crate) fn rarest(&self) -> usize {
        self.rarest.unwrap_or(self.users / self.submodels)
    }

    /// The same for so many `users`, who are like its own.
    pub(crate) fn for_crowd(self, users: usize) -> Self {
        let scaled = |rarest: usize| (rarest as u128 * users as u128 / self.users as u128) as usize;
        Self { rarest: self.rarest.map(scaled), users, ..self }
    }

    pub(crate) fn length(&self, part: Part) -> usize {
        self.lengths.get(&part).copied().unwrap_or(0)
    }

    pub(crate) fn statistics(&self, part: Part) -> usize {
        self.statistics.get(&part).map_or(0, |&count| count.min(self.length(part)))
    }

    /// The parts under the run's scheme, each with its number of copies and the length of one.
    pub(crate) fn dense_parts(&self) -> impl Iterator<Item = (Part, usize, usize)> {
        let parts = [(Part::Shared, 1), (Part::Submodel, self.submodels)].into_iter();
        parts.map(|(part, copies)| (part, copies, self.length(part))).filter(|part| part.2 > 0)
    }
}
