//! From columns of ids or of free text to tokens.

use std::cmp::Reverse;
use std::collections::{BTreeSet, HashMap};

use super::labels::Groups;
use crate::data::provenance::{Feature, Provenance};
use crate::data::tokens::{Token, Tokens, words};
use crate::text::grouped;

/// The default for the features of one column.
pub(crate) const MOST_WORDS: usize = 50_000;

/// One column, with the tokens of each of its different cells.
pub(crate) struct TokenColumn {
    pub features: Vec<Feature>,
    cells: Vec<Vec<Token>>,
    of_row: Vec<u32>,
}

impl TokenColumn {
    /// Each cell is one token, or one for each of its different words if it `is_text`. A token must
    /// come twice to be learnt and tested, and be among the `most` commonest.
    pub(crate) fn new(
        name: &str,
        column: Groups,
        is_text: bool,
        most: usize,
        provenance: &mut Provenance,
    ) -> Self {
        let mut counts: HashMap<String, usize> = HashMap::new();
        for (cell, rows) in column.names.iter().zip(column.counts()) {
            split(cell, is_text)
                .into_iter()
                .for_each(|word| *counts.entry(word).or_default() += rows);
        }
        let all: usize = counts.values().sum();
        let mut kept = Vec::from_iter(counts.into_iter().filter(|&(_, count)| count > 1));
        kept.sort_unstable_by(|a, b| (Reverse(a.1), &a.0).cmp(&(Reverse(b.1), &b.0)));
        let lost = kept.iter().skip(most).map(|word| word.1).sum();
        provenance.warnings.extend(cap_warning(name, kept.len(), most, [lost, all]));
        kept.truncate(most);

        let feature = |(word, _): (String, usize)| match is_text {
            true => Feature { contains: Some(word), ..Feature::new(name.to_owned(), None) },
            false => Feature::new(name.to_owned(), Some(word)),
        };
        Self::of(column, kept.into_iter().map(feature).collect())
    }

    /// With `features` that are all of free text, or all of whole cells. Other words are left out.
    pub(crate) fn of(column: Groups, features: Vec<Feature>) -> Self {
        let is_text = features.iter().any(|feature| feature.contains.is_some());
        let vocabulary = features
            .iter()
            .filter_map(|feature| feature.contains.as_ref().or(feature.equals.as_ref()));
        let ids: HashMap<&String, u32> = vocabulary.zip(0..).collect();
        let tokens = |cell: &String| {
            let known = Vec::from_iter(
                split(cell, is_text).iter().filter_map(|word| ids.get(word).copied()),
            );
            let weight = (known.len() as f32).sqrt().recip();
            known.into_iter().map(|id| Token { id, weight }).collect()
        };
        Self { cells: column.names.iter().map(tokens).collect(), of_row: column.of_row, features }
    }

    /// Of all `columns` side by side, with their features. `None` if they have none.
    pub(crate) fn join(columns: Vec<Self>, features: &mut Vec<Feature>) -> Option<Tokens> {
        let mut vocabulary = 0;
        let starts = Vec::from_iter(columns.iter().map(|column| {
            vocabulary += column.features.len();
            (vocabulary - column.features.len()) as u32
        }));
        let row = |row: usize| {
            columns.iter().zip(&starts).flat_map(move |(column, start)| {
                column.cells[column.of_row[row] as usize]
                    .iter()
                    .map(move |token| Token { id: start + token.id, ..*token })
            })
        };
        let tokens = (vocabulary > 0)
            .then(|| Tokens::new((0..columns[0].of_row.len()).map(row), vocabulary));
        features.extend(columns.into_iter().flat_map(|column| column.features));
        tokens
    }
}

fn split(cell: &str, is_text: bool) -> BTreeSet<String> {
    match is_text {
        true => words(cell).collect(),
        false => BTreeSet::from_iter((!cell.is_empty()).then(|| cell.to_owned())),
    }
}

/// If a column has more different `words` than the `most` that become features.
pub(crate) fn cap_warning(
    name: &str,
    words: usize,
    most: usize,
    [lost, all]: [usize; 2],
) -> Option<String> {
    (words > most).then(|| format!(
        "column {name} has {} different words, and only the {} commonest become features. That loses \
         {:.1}% of what its cells hold. Raise data.categories",
        grouped(words),
        grouped(most),
        100.0 * lost as f64 / all as f64,
    ))
}
