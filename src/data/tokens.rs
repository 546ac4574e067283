//! Inputs of which each example has only a few.

/// A sparse matrix with a row for each example.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Tokens {
    /// Where each example's entries end.
    ends: Vec<usize>,
    entries: Vec<Token>,
    /// How many different ones there can be.
    pub vocabulary: usize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Token {
    pub id: u32,
    pub weight: f32,
}

impl Tokens {
    pub(crate) fn new(
        examples: impl IntoIterator<Item = impl IntoIterator<Item = Token>>,
        vocabulary: usize,
    ) -> Self {
        let mut tokens = Self { ends: Vec::new(), entries: Vec::new(), vocabulary };
        tokens.extend(examples);
        tokens
    }

    /// Each token weighs one over the root of its example's number of them.
    pub(crate) fn pooled(
        examples: impl Iterator<Item = impl Iterator<Item = u32>>,
        vocabulary: usize,
    ) -> Self {
        let weighed = examples.map(|ids| {
            let ids = Vec::from_iter(ids);
            let weight = (ids.len() as f32).sqrt().recip();
            ids.into_iter().map(move |id| Token { id, weight })
        });
        Self::new(weighed, vocabulary)
    }

    pub(crate) fn of(&self, example: usize) -> &[Token] {
        &self.entries
            [example.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[example]]
    }

    pub(crate) fn examples(&self) -> impl ExactSizeIterator<Item = &[Token]> {
        (0..self.ends.len()).map(|example| self.of(example))
    }

    pub(super) fn words_of_memory(&self) -> usize {
        2 * (self.ends.len() + self.entries.len())
    }

    pub(super) fn extend(
        &mut self,
        examples: impl IntoIterator<Item = impl IntoIterator<Item = Token>>,
    ) {
        for example in examples {
            self.entries.extend(example);
            self.ends.push(self.entries.len());
        }
    }
}
