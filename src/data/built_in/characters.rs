//! The next-character task: the last three characters in, the next one out.

use std::cmp::Reverse;
use std::collections::HashMap;

use ndarray::Array2;

use crate::data::dataset::{Dataset, RateHint, Suggestion, Task};
use crate::data::examples::{Examples, Inputs, Labels};
use crate::data::known::Known;
use crate::data::prepare::copies::Copies;
use crate::data::prepare::labels::Groups;
use crate::data::prepare::numeric::check_memory;
use crate::data::prepare::partition::{Partitioning, Rows};
use crate::data::provenance::{Feature, Provenance};
use crate::error::Result;

const CONTEXT: usize = 3;
/// The most frequent characters, and one class for all others.
const SYMBOLS: usize = 64;
const OTHER: u32 = SYMBOLS as u32 - 1;

/// For users that can fill a batch.
const RATE: f64 = 4.0;
const BATCH: usize = 256;

/// More examples than this are made again whenever a user is sampled.
const MOST_KEPT: usize = 2_000_000;

/// A line goes whole to one user, or to the test.
pub(crate) struct Corpus {
    pub lines: Vec<String>,
    pub submodels: Groups,
    pub users: Option<Groups>,
    pub copies: Option<Copies>,
    pub predicted: Predicted,
}

/// Which characters of a line make an example.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Predicted {
    Each,
    Last,
}

impl Corpus {
    /// From each submodel's name and lines.
    pub(crate) fn of_documents(documents: Vec<(String, Vec<String>)>) -> Self {
        let submodels =
            Groups::new(documents.iter().flat_map(|(name, lines)| lines.iter().map(move |_| name)));
        let lines = documents.into_iter().flat_map(|(_, lines)| lines).collect();
        Self { lines, submodels, users: None, copies: None, predicted: Predicted::Each }
    }
}

/// As much of `text` as a prediction looks at.
pub(crate) fn ending(text: &str) -> &str {
    text.char_indices().nth_back(CONTEXT - 1).map_or(text, |(start, _)| &text[start..])
}

pub(crate) fn dataset(
    corpus: Corpus,
    mut provenance: Provenance,
    partitioning: &Partitioning,
    known: Option<&Known>,
) -> Result<Dataset> {
    let Corpus { mut lines, submodels, users, copies, predicted } = corpus;
    lines.iter_mut().for_each(|line| *line = line.to_lowercase());
    // An example takes four words. Beyond a few of them, only the test's are kept.
    let size: usize = lines.iter().map(String::len).sum();
    check_memory((size as f64 * partitioning.test_fraction) as usize, CONTEXT + 1)?;
    let alphabet = known.map_or_else(|| Alphabet::of(&lines), Alphabet::known);
    let classes = alphabet.class_names();
    let features = (1..=CONTEXT).rev().flat_map(|back| {
        classes
            .iter()
            .map(move |class| Feature::new(format!("character -{back}"), Some(class.clone())))
    });
    provenance.features = features.collect();

    let rows = Rows { copies, ..Rows::new(&submodels, users.as_ref()) };
    let partition = partitioning.partition(&rows, &mut provenance)?;
    for (name, rows) in submodels.names.iter().zip(submodels.rows()) {
        let classes = || {
            rows.iter()
                .flat_map(|&row| lines[row].chars())
                .map(|character| alphabet.class(character))
        };
        let percent =
            100 * classes().filter(|&class| class == OTHER).count() / classes().count().max(1);
        provenance.warnings.extend((percent >= 20).then(|| {
            format!(
                "{percent}% of the characters of {name} are not among the {OTHER} commonest. \
                 The model cannot predict them, so each counts as a miss"
            )
        }));
    }

    let examples = if predicted == Predicted::Last { lines.len() } else { size };
    let filled = examples as f64 / partition.users.len() as f64 / BATCH as f64;
    let rates = RateHint::Known { linear: (RATE * filled).clamp(1.0, RATE), mlp: None };
    let suggested = Suggestion { batch: BATCH, rates };
    let encode = move |rows: &[usize]| {
        alphabet.examples(rows.iter().map(|&row| lines[row].as_str()), predicted)
    };
    let make = if examples > MOST_KEPT { Dataset::on_demand } else { Dataset::new };
    Ok(make(&partition, encode, submodels.names, Task::Classify { classes }, suggested, provenance))
}

struct Alphabet {
    /// Most frequent first.
    characters: Vec<char>,
    /// By code point, up to the last that has a class of its own.
    classes: Vec<u32>,
}

impl Alphabet {
    fn of(lines: &[String]) -> Self {
        let mut counts: HashMap<char, usize> = HashMap::new();
        lines.iter().flat_map(|line| line.chars()).for_each(|c| *counts.entry(c).or_default() += 1);
        let mut characters: Vec<char> = counts.keys().copied().collect();
        characters.sort_by_key(|character| (Reverse(counts[character]), *character));
        characters.truncate(SYMBOLS - 1);
        Self::new(characters)
    }

    /// The reverse of [`Alphabet::class_names`].
    fn known(known: &Known) -> Self {
        let names = if let Task::Classify { classes } = &known.task { &classes[..] } else { &[] };
        Self::new(names.iter().filter_map(|name| name.parse().ok()).collect())
    }

    fn new(characters: Vec<char>) -> Self {
        let mut classes = vec![OTHER; characters.iter().max().map_or(0, |&last| last as usize + 1)];
        characters.iter().zip(0..).for_each(|(&c, class)| classes[c as usize] = class);
        Self { characters, classes }
    }

    fn class(&self, character: char) -> u32 {
        self.classes.get(character as usize).copied().unwrap_or(OTHER)
    }

    fn class_names(&self) -> Vec<String> {
        let mut names: Vec<String> = self.characters.iter().map(char::to_string).collect();
        names.resize(SYMBOLS - 1, "(unused)".to_owned());
        names.push("(other)".to_owned());
        names
    }

    /// Spaces stand before the start of a line.
    fn examples<'a>(&self, lines: impl Iterator<Item = &'a str>, predicted: Predicted) -> Examples {
        let (mut active, mut labels) = (Vec::new(), Vec::new());
        for line in lines {
            let mut context = [self.class(' '); CONTEXT];
            let mut classes = line.chars().map(|character| self.class(character)).peekable();
            while let Some(class) = classes.next() {
                if predicted == Predicted::Each || classes.peek().is_none() {
                    active.extend(
                        context.iter().zip((0..).step_by(SYMBOLS)).map(|(c, slot)| slot + c),
                    );
                    labels.push(class);
                }
                context.rotate_left(1);
                context[CONTEXT - 1] = class;
            }
        }
        let active = Array2::from_shape_vec((labels.len(), CONTEXT), active).expect("whole rows");
        let inputs = Inputs::OneHot { active, features: CONTEXT * SYMBOLS };
        Examples { inputs, labels: Labels::Classes(labels) }
    }
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;

    #[test]
    fn each_character_is_predicted_from_the_three_before_it() {
        let alphabet = Alphabet::of(&["aaa bb".to_owned()]);
        let Examples { inputs, labels } = alphabet.examples(["abz"].into_iter(), Predicted::Each);
        let active = array![[2, 66, 130], [2, 66, 128], [2, 64, 129]];
        assert_eq!(inputs, Inputs::OneHot { active, features: 192 });
        assert_eq!(labels, Labels::Classes(vec![0, 1, OTHER]));
    }
}
