//! The next-character task: the last three characters in, the next one out.

use std::cmp::Reverse;
use std::collections::HashMap;

use ndarray::Array2;

use super::dataset::Encoded;
use super::{Dataset, Dealing, Task};
use crate::error::Result;
use crate::learning::{Examples, Inputs, Labels};

const CONTEXT: usize = 3;
/// The most frequent characters, and one class for all others.
const SYMBOLS: usize = 64;
const OTHER: u32 = SYMBOLS as u32 - 1;

/// One submodel's name and lines. A line goes whole to one user, or to the test.
pub(crate) type Document = (String, Vec<String>);

pub(crate) fn dataset(
    documents: Vec<Document>,
    fingerprint: String,
    dealing: &Dealing,
) -> Result<Dataset> {
    let (mut submodels, mut lines, mut rows) = (Vec::new(), Vec::new(), Vec::new());
    for (name, own_lines) in documents {
        submodels.push(name);
        rows.push((lines.len()..lines.len() + own_lines.len()).collect());
        lines.extend(own_lines.iter().map(|line| line.to_lowercase()));
    }
    let alphabet = Alphabet::of(&lines);
    let Encoded { membership, holdings, tests, examples } = dealing
        .partition(rows)?
        .encode(|rows| alphabet.examples(rows.iter().map(|&row| lines[row].as_str())));
    Ok(Dataset {
        submodels,
        task: Task::Classify { classes: alphabet.class_names() },
        features: CONTEXT * SYMBOLS,
        membership,
        holdings,
        tests,
        examples,
        suggested: (4.0, 256),
        fingerprint,
    })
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

    /// One example for each character. Spaces stand before the start of a line.
    fn examples<'a>(&self, lines: impl Iterator<Item = &'a str>) -> Examples {
        let (mut active, mut labels) = (Vec::new(), Vec::new());
        for line in lines {
            let mut context = [self.class(' '); CONTEXT];
            for class in line.chars().map(|character| self.class(character)) {
                active.extend(context.iter().zip((0..).step_by(SYMBOLS)).map(|(c, slot)| slot + c));
                labels.push(class);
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
        let Examples { inputs, labels } = alphabet.examples(["abz"].into_iter());
        let active = array![[2, 66, 130], [2, 66, 128], [2, 64, 129]];
        assert_eq!(inputs, Inputs::OneHot { active, features: 192 });
        assert_eq!(labels, Labels::Classes(vec![0, 1, OTHER]));
    }
}
