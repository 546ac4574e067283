//! From a table's columns to a matrix: numbers as they are, and words one-hot.

use std::cmp::Reverse;

use ndarray::Array2;

use super::cells::Values;
use crate::data::labels::Groups;
use crate::data::numeric::check_memory;
use crate::data::provenance::{Feature, Provenance};
use crate::error::{Error, Result};
use crate::text::{grouped, some_of};

/// Of one column. Any rarer word has 0 in all of the column's features.
const MOST_CATEGORIES: usize = 64;

enum Encoder {
    Number(Vec<f64>),
    /// With the words that get a feature.
    OneHot(Groups, Vec<usize>),
}

pub(crate) fn encode(
    columns: Vec<(String, Values)>,
    rows: usize,
    provenance: &mut Provenance,
) -> Result<(Array2<f32>, Vec<Feature>)> {
    let (mut encoders, mut features) = (Vec::new(), Vec::new());
    let (mut numeric, mut textual, mut constant) = (Vec::new(), Vec::new(), Vec::new());
    for (name, values) in columns {
        match values {
            _ if let Some((only, present)) = single_value(&values) => {
                match present.iter().all(|&is| is == present[0]) {
                    true => constant.push(name),
                    false => {
                        textual.push(format!("{name} ({only} or blank)"));
                        features.push(Feature { is_tick: true, ..Feature::new(name, Some(only)) });
                        encoders
                            .push(Encoder::Number(present.into_iter().map(f64::from).collect()));
                    }
                }
            }
            Values::Numbers(numbers) => {
                // An f32 would lose the small differences between large values, such as times.
                let mean =
                    numbers.iter().copied().find(|number| !number.is_nan()).unwrap_or_default();
                features.push(Feature { mean, ..Feature::new(name.clone(), None) });
                numeric.push(name);
                encoders.push(Encoder::Number(
                    numbers.into_iter().map(|number| number - mean).collect(),
                ));
            }
            Values::Words(words) => {
                let mut kept = by_frequency(&words);
                if kept.len() > MOST_CATEGORIES {
                    provenance.warnings.push(format!(
                        "column {name} has {} different words, and only the {MOST_CATEGORIES} commonest become \
                         features. If it names rows, put it in data.ignore",
                        grouped(kept.len())
                    ));
                }
                kept.truncate(MOST_CATEGORIES);
                kept.sort_unstable();
                features.extend(
                    kept.iter()
                        .map(|&word| Feature::new(name.clone(), Some(words.names[word].clone()))),
                );
                textual.push(format!("{name} ({})", kept.len()));
                encoders.push(Encoder::OneHot(words, kept));
            }
        }
    }
    for (kind, names) in
        [("numbers", numeric), ("categories", textual), ("dropped as constant or empty", constant)]
    {
        provenance.notes.extend((!names.is_empty()).then(|| format!("{kind}: {}", some_of(names))));
    }
    if features.is_empty() {
        return Err(Error::setting(
            "data.path",
            "no column is left to learn from. Check data.ignore",
        ));
    }

    check_memory(rows, features.len())?;
    let mut cells = Vec::with_capacity(rows * features.len());
    for row in 0..rows {
        encoders.iter().for_each(|encoder| encoder.write(row, &mut cells));
    }
    Ok((Array2::from_shape_vec((rows, features.len()), cells).expect("whole rows"), features))
}

/// If the column has no two values: the one that it has, and which rows have it.
fn single_value(values: &Values) -> Option<(String, Vec<bool>)> {
    match values {
        Values::Words(words) => {
            let only = words
                .names
                .iter()
                .max()
                .filter(|_| words.names.iter().filter(|word| !word.is_empty()).count() < 2)?;
            Some((
                only.clone(),
                words.of_row.iter().map(|&word| words.names[word as usize] == *only).collect(),
            ))
        }
        Values::Numbers(numbers) => {
            let mut known = numbers.iter().filter(|number| !number.is_nan());
            let only = known.next().unwrap_or(&0.0);
            known
                .all(|number| number == only)
                .then(|| (only.to_string(), numbers.iter().map(|number| number == only).collect()))
        }
    }
}

fn by_frequency(words: &Groups) -> Vec<usize> {
    let mut counts = vec![0usize; words.names.len()];
    words.of_row.iter().for_each(|&word| counts[word as usize] += 1);
    let mut order: Vec<usize> =
        (0..counts.len()).filter(|&word| !words.names[word].is_empty()).collect();
    order.sort_by_key(|&word| Reverse(counts[word]));
    order
}

impl Encoder {
    fn write(&self, row: usize, cells: &mut Vec<f32>) {
        match self {
            Self::Number(numbers) => cells.push(numbers[row] as f32),
            Self::OneHot(words, kept) => {
                let own = words.of_row[row] as usize;
                let missing = words.names[own].is_empty();
                cells.extend(
                    kept.iter()
                        .map(|&word| if missing { f32::NAN } else { f32::from(word == own) }),
                );
            }
        }
    }
}
