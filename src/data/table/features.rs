//! From a table's columns to inputs: numbers as they are, a few words one-hot, and many as tokens.

use std::cmp::Reverse;

use ndarray::Array2;

use super::cells::Values;
use crate::data::prepare::labels::Groups;
use crate::data::prepare::numeric::check_memory;
use crate::data::prepare::vocabulary::{TokenColumn, cap_warning};
use crate::data::provenance::{Feature, Provenance};
use crate::data::tokens::Tokens;
use crate::error::{Error, Result};
use crate::text::{grouped, some_of};

/// A column with more different words than this makes tokens.
pub(super) const FEW_WORDS: usize = 64;

/// A column, or one thing that is taken of a column of dates.
pub(super) struct InputColumn {
    pub name: String,
    pub values: Values,
    pub is_text: bool,
    pub calendar: Option<&'static str>,
}

#[derive(Clone, Copy)]
pub(super) struct Encoding {
    /// The most features of one column.
    pub categories: usize,
    pub words_as_tokens: bool,
}

/// A table's inputs before they are scaled.
pub(super) struct Encoded {
    pub inputs: Array2<f32>,
    pub tokens: Option<Tokens>,
    /// The `mean` of each is what has been taken off its values already.
    pub features: Vec<Feature>,
}

enum Encoder {
    Number(Vec<f64>),
    /// With the words that get a feature.
    OneHot(Groups, Vec<usize>),
}

pub(super) fn encode(
    columns: Vec<InputColumn>,
    rows: usize,
    Encoding { categories, words_as_tokens }: Encoding,
    provenance: &mut Provenance,
) -> Result<Encoded> {
    let (mut encoders, mut sparse, mut features) = (Vec::new(), Vec::new(), Vec::new());
    let [mut numeric, mut textual, mut free, mut constant] = [const { Vec::<String>::new() }; 4];
    for InputColumn { name, values, is_text, calendar } in columns {
        let feature = |equals| Feature {
            calendar: calendar.map(String::from),
            ..Feature::new(name.clone(), equals)
        };
        let (list, detail) = match values {
            _ if let Some((only, present)) = single_value(&values) => {
                if present.iter().all(|&is| is == present[0]) || calendar.is_some() {
                    (&mut constant, String::new())
                } else {
                    features.push(Feature { is_tick: true, ..feature(Some(only.clone())) });
                    encoders.push(Encoder::Number(present.into_iter().map(f64::from).collect()));
                    (&mut textual, format!(" ({only} or blank)"))
                }
            }
            Values::Numbers(numbers) => {
                // An f32 would lose the small differences between large values, such as times.
                let mut known =
                    Vec::from_iter(numbers.iter().copied().filter(|number| !number.is_nan()));
                let middle = known.len() / 2;
                let mean = *known.select_nth_unstable_by(middle, f64::total_cmp).1;
                features.push(Feature { mean, may_bend: calendar.is_none(), ..feature(None) });
                encoders.push(Encoder::Number(
                    numbers.into_iter().map(|number| number - mean).collect(),
                ));
                (&mut numeric, String::new())
            }
            Values::Words(words)
                if is_text
                    || words_as_tokens && calendar.is_none()
                    || words.names.len().min(categories) > FEW_WORDS =>
            {
                let column = TokenColumn::new(&name, words, is_text, categories, provenance);
                let detail = format!(" ({})", grouped(column.features.len()));
                sparse.push(column);
                (if is_text { &mut free } else { &mut textual }, detail)
            }
            Values::Words(words) => {
                let (counts, mut kept) = (
                    words.counts(),
                    Vec::from_iter(
                        (0..words.names.len()).filter(|&word| !words.names[word].is_empty()),
                    ),
                );
                kept.sort_by_key(|&word| Reverse(counts[word]));
                let lost = kept.iter().skip(categories).map(|&word| counts[word]).sum();
                provenance.warnings.extend(cap_warning(
                    &name,
                    kept.len(),
                    categories,
                    [lost, rows],
                ));
                kept.truncate(categories);
                kept.sort_unstable();
                features.extend(kept.iter().map(|&word| feature(Some(words.names[word].clone()))));
                let detail = format!(" ({})", kept.len());
                encoders.push(Encoder::OneHot(words, kept));
                (&mut textual, detail)
            }
        };
        list.extend(calendar.is_none().then(|| name + &detail));
    }
    for (kind, names) in [
        ("numbers", numeric),
        ("categories", textual),
        ("free text", free),
        ("dropped as constant or empty", constant),
    ] {
        provenance.notes.extend((!names.is_empty()).then(|| format!("{kind}: {}", some_of(names))));
    }

    let width = features.len();
    let tokens = TokenColumn::join(sparse, &mut features);
    if features.is_empty() {
        return Err(Error::setting(
            "data.path",
            "no column is left to learn from. Check data.ignore",
        ));
    }
    check_memory(rows, width)?;
    let mut cells = Vec::with_capacity(rows * width);
    for row in 0..rows {
        encoders.iter().for_each(|encoder| encoder.write(row, &mut cells));
    }
    let inputs = Array2::from_shape_vec((rows, width), cells).expect("whole rows");
    Ok(Encoded { inputs, tokens, features })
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
