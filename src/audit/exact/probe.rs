//! Randomness whose every value can be listed and set.

use std::collections::BTreeMap;
use std::sync::Mutex;

use crate::field::Fq;
use crate::streams::{Entropy, Seed, StreamKey};

/// One value of one stream. Code that opens a stream twice meets the same variables again, which is
/// how reuse comes to show.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Variable {
    pub key: StreamKey,
    pub index: usize,
    /// `None` for a symbol of the field.
    pub bound: Option<usize>,
}

/// Draws from a seed, and adds a nudge to chosen variables.
pub(crate) struct Probe {
    seed: Seed,
    nudges: BTreeMap<StreamKey, Vec<(usize, u32)>>,
    /// The bound of each value that each stream has given.
    drawn: Mutex<BTreeMap<StreamKey, Vec<Option<usize>>>>,
}

impl Probe {
    pub(crate) fn new(seed: Seed, nudged: impl IntoIterator<Item = (Variable, u32)>) -> Self {
        let mut nudges: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for (variable, nudge) in nudged {
            nudges.entry(variable.key).or_default().push((variable.index, nudge));
        }
        Self { seed, nudges, drawn: Mutex::default() }
    }

    /// Everything that has been drawn so far.
    pub(crate) fn variables(&self) -> Vec<Variable> {
        let drawn = self.drawn.lock().expect("no draw panics");
        let variables = drawn.iter().flat_map(|(&key, bounds)| {
            bounds.iter().enumerate().map(move |(index, &bound)| Variable { key, index, bound })
        });
        variables.collect()
    }

    /// Notes the draw, and gives the nudges that fall within it.
    fn draw(
        &self,
        key: StreamKey,
        bounds: impl ExactSizeIterator<Item = Option<usize>>,
    ) -> impl Iterator<Item = (usize, u32)> {
        let count = bounds.len();
        // A nudged probe repeats a scene whose variables are known.
        if self.nudges.is_empty() {
            let mut drawn = self.drawn.lock().expect("no draw panics");
            let known = drawn.entry(key).or_default();
            known.extend(bounds.skip(known.len()));
        }
        self.nudges.get(&key).into_iter().flatten().copied().filter(move |nudge| nudge.0 < count)
    }
}

impl Entropy for Probe {
    fn uniform(&self, key: StreamKey, masks: &mut [Fq]) {
        self.seed.uniform(key, masks);
        for (index, nudge) in self.draw(key, std::iter::repeat_n(None, masks.len())) {
            masks[index] += Fq::new(nudge.into());
        }
    }

    fn choices(&self, key: StreamKey, bounds: &[usize]) -> Vec<usize> {
        let mut choices = self.seed.choices(key, bounds);
        for (index, nudge) in self.draw(key, bounds.iter().copied().map(Some)) {
            choices[index] = (choices[index] + nudge as usize) % bounds[index];
        }
        choices
    }
}
