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
        let split = |cell: &String| match is_text {
            true => BTreeSet::from_iter(words(cell)),
            false => BTreeSet::from_iter((!cell.is_empty()).then(|| cell.clone())),
        };
        let mut counts: HashMap<String, usize> = HashMap::new();
        for (cell, rows) in column.names.iter().zip(column.counts()) {
            split(cell).into_iter().for_each(|word| *counts.entry(word).or_default() += rows);
        }
        let all: usize = counts.values().sum();
        let mut kept = Vec::from_iter(counts.into_iter().filter(|&(_, count)| count > 1));
        kept.sort_unstable_by(|a, b| (Reverse(a.1), &a.0).cmp(&(Reverse(b.1), &b.0)));
        let lost = kept.iter().skip(most).map(|word| word.1).sum();
        provenance.warnings.extend(cap_warning(name, kept.len(), most, [lost, all]));
        kept.truncate(most);

        let ids: HashMap<&String, u32> = kept.iter().map(|word| &word.0).zip(0..).collect();
        let tokens = |cell: &String| {
            let known =
                Vec::from_iter(split(cell).iter().filter_map(|word| ids.get(word).copied()));
            let weight = (known.len() as f32).sqrt().recip();
            known.into_iter().map(|id| Token { id, weight }).collect()
        };
        let feature = |(word, _): &(String, usize)| match is_text {
            true => Feature { contains: Some(word.clone()), ..Feature::new(name.to_owned(), None) },
            false => Feature::new(name.to_owned(), Some(word.clone())),
        };
        Self {
            features: kept.iter().map(feature).collect(),
            cells: column.names.iter().map(tokens).collect(),
            of_row: column.of_row,
        }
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
