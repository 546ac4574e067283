//! Inputs of which each example has only a few.

use unicode_normalization::char::is_combining_mark;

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

    /// Multiplies each entry by the `factor` of its token.
    pub(super) fn scale(&mut self, factor: impl Fn(usize) -> f32) {
        self.entries.iter_mut().for_each(|token| token.weight *= factor(token.id as usize));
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

/// In lower case. In a script that is written without spaces, each character is a word.
pub(super) fn words(text: &str) -> impl Iterator<Item = String> {
    let stands_alone = |c: char| {
        // Thai and Lao, Burmese, Khmer, kana, and three ranges of Han.
        matches!(c as u32, 0xe00..0xf00 | 0x1000..0x10a0 | 0x1780..0x1800 | 0x3040..0x3100 | 0x3400..0xa000 | 0xf900..0xfb00 | 0x20000..0x32400)
    };
    let runs = text.split(|c: char| !c.is_alphanumeric() && !is_combining_mark(c));
    runs.flat_map(move |run| run.split_inclusive(stands_alone)).flat_map(move |piece| {
        let last = piece.char_indices().next_back().filter(|&(_, c)| stands_alone(c));
        let (before, alone) = piece.split_at(last.map_or(piece.len(), |(at, _)| at));
        [before, alone].into_iter().filter(|word| !word.is_empty()).map(str::to_lowercase)
    })
}
