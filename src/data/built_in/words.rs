//! Classifying sentences by their words.

use std::collections::BTreeMap;

use ndarray::Array2;

use crate::data::dataset::{Dataset, RateHint, Suggestion, Task};
use crate::data::examples::{Examples, Inputs, Labels};
use crate::data::prepare::labels::Groups;
use crate::data::prepare::partition::{Partitioning, Rows};
use crate::data::provenance::Provenance;
use crate::data::tokens::{Tokens, words};
use crate::error::Result;
use crate::text::counted;

/// The vocabulary is the words that the training sentences have twice or more.
pub(crate) fn dataset(
    sentences: &[String],
    labels: Groups,
    mut provenance: Provenance,
    partitioning: &Partitioning,
) -> Result<Dataset> {
    let submodels = Groups::one(sentences.len());
    let partition = partitioning.partition(&Rows::new(&submodels, None), &mut provenance)?;
    let mut counts: BTreeMap<String, usize> = BTreeMap::new();
    for word in partition.training_rows()[0].iter().flat_map(|&row| words(&sentences[row])) {
        *counts.entry(word).or_default() += 1;
    }
    let vocabulary =
        Vec::from_iter(counts.into_iter().filter(|word| word.1 > 1).map(|word| word.0));
    provenance.notes.push(format!(
        "task: telling {} by {}",
        counted(labels.names.len(), "language"),
        counted(vocabulary.len(), "word")
    ));
    provenance.row_names.clone_from(&vocabulary);

    let encode = |rows: &[usize]| {
        let known = |&row: &usize| {
            words(&sentences[row])
                .filter_map(|word| Some(vocabulary.binary_search(&word).ok()? as u32))
        };
        Examples {
            inputs: Inputs::Sparse {
                numbers: Array2::zeros((rows.len(), 0)),
                tokens: Tokens::pooled(rows.iter().map(known), vocabulary.len()),
            },
            labels: Labels::Classes(rows.iter().map(|&row| labels.of_row[row]).collect()),
        }
    };
    let task = Task::Classify { classes: labels.names.clone() };
    let suggested =
        Suggestion { batch: 32, rates: RateHint::Known { linear: 30.0, mlp: Some(2.0) } };
    Ok(Dataset::new(&partition, encode, submodels.names, task, suggested, provenance))
}
