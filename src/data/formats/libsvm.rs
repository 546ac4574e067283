//! libsvm's sparse rows: a label, and then `index:value` for each feature that is not zero.

use std::collections::BTreeMap;
use std::path::Path;

use ndarray::Array2;

use super::files::{Reader, extension};
use super::folders::{InputFile, LIBSVM};
use crate::data::known::Known;
use crate::data::prepare::labels::{Targets, TaskKind};
use crate::data::prepare::numeric::{LARGEST_VALUE, MOST_FEATURES, NumericData, check_memory};
use crate::data::prepare::partition::Partitioning;
use crate::data::provenance::Feature;
use crate::data::tokens::{Token, Tokens};
use crate::error::{Error, Result};
use crate::text::{counted, grouped};

pub(crate) fn read(
    path: &Path,
    task: Option<TaskKind>,
    partitioning: &Partitioning,
    known: Option<&Known>,
) -> Result<NumericData> {
    let mut reader = Reader::new(partitioning);
    let (mut labels, mut all, mut given_tests) = (Vec::new(), Tokens::new([[]; 0], 0), Vec::new());
    for file in files(&mut reader, path)? {
        for (line, number) in reader.text(&file.path)?.lines().zip(1..) {
            let row = parse(line)
                .map_err(|problem| Error::input(&file.path, format!("line {number}: {problem}")))?;
            let Some((label, tokens)) = row else { continue };
            labels.push(label);
            all.extend([tokens]);
            given_tests.push(file.is_test);
        }
    }

    let (features, is_dense) = match known {
        Some(known) => {
            let unscaled = |feature: &Feature| Feature::new(feature.column.clone(), None);
            (known.features.iter().map(unscaled).collect(), known.width > 0)
        }
        None => features_of(&all, path)?,
    };
    let places: BTreeMap<u32, u32> =
        features.iter().filter_map(|feature| feature.column.parse().ok()).zip(0..).collect();
    let placed = |token: &Token| Some(Token { id: *places.get(&token.id)?, ..*token });
    let mut tokens =
        Tokens::new(all.examples().map(|own| own.iter().filter_map(placed)), features.len());

    let (rows, width) = (labels.len(), if is_dense { features.len() } else { 0 });
    check_memory(rows, width)?;
    let mut inputs = Array2::zeros((rows, width));
    for (row, own) in tokens.examples().enumerate().filter(|_| is_dense) {
        own.iter().for_each(|token| inputs[[row, token.id as usize]] = token.weight);
    }
    tokens.scale(|token| features[token].scale.recip() as f32);

    let mut provenance = reader.provenance;
    provenance.given_tests = given_tests.into_iter().collect();
    provenance.notes.push(format!(
        "{} of {}",
        counted(rows, "row"),
        counted(features.len(), "feature")
    ));
    let data =
        NumericData::of_arrays(inputs, Targets::of_array(labels, task)?, [None, None], provenance);
    Ok(NumericData { features, tokens: (!is_dense).then_some(tokens), ..data })
}

/// One for each index that occurs, with its largest value for a scale. And whether few values are zeros.
fn features_of(rows: &Tokens, path: &Path) -> Result<(Vec<Feature>, bool)> {
    let mut largest: BTreeMap<u32, f32> = BTreeMap::new();
    for token in rows.examples().flatten() {
        let own = largest.entry(token.id).or_default();
        *own = own.max(token.weight.abs());
    }
    if !(1..=MOST_FEATURES).contains(&largest.len()) {
        let problem = format!(
            "it has {}, and needs from 1 to {}",
            counted(largest.len(), "feature"),
            grouped(MOST_FEATURES)
        );
        return Err(Error::input(path, problem));
    }
    let is_dense = rows.examples().flatten().count() * 10 >= rows.examples().len() * largest.len();
    let feature = |(index, largest): (u32, f32)| Feature {
        scale: largest.into(),
        ..Feature::new(index.to_string(), None)
    };
    Ok((largest.into_iter().map(feature).collect(), is_dense))
}

/// libsvm's own collection has its tests in files such as `a1a.t`, beside `a1a` or `a1a.tr`.
fn files(reader: &mut Reader, path: &Path) -> Result<Vec<InputFile>> {
    let mut files = reader.files(path, &[LIBSVM, &["txt", "t", "", "tr"]].concat())?;
    let is_test = |file: &InputFile| extension(&file.path) == "t";
    let has_both = files.iter().any(is_test) && !files.iter().all(is_test);
    if has_both && files[0].is_test.is_none() {
        files.iter_mut().for_each(|file| file.is_test = Some(is_test(file)));
        files.sort_by_key(|file| file.is_test);
    }
    Ok(files)
}

/// `None` for a line with nothing but a comment. Zeros are left out.
fn parse(line: &str) -> Result<Option<(f64, Vec<Token>)>, String> {
    let mut words = line.split('#').next().unwrap_or_default().split_whitespace();
    let Some(first) = words.next() else { return Ok(None) };
    let number =
        |word: &str| word.parse().ok().filter(|number: &f64| number.abs() <= LARGEST_VALUE);
    let label = number(first)
        .ok_or_else(|| format!("{first:.40} is not one number, as a label must be"))?;
    let token = |word: &str| {
        let token = word.split_once(':').and_then(|(index, value)| {
            Some(Token { id: index.parse().ok()?, weight: number(value)? as f32 })
        });
        token.ok_or_else(|| format!("{word:.40} is not an index, a colon and a number"))
    };
    let mut tokens =
        words.filter(|word| !word.starts_with("qid:")).map(token).collect::<Result<Vec<_>, _>>()?;
    tokens.sort_by_key(|token| token.id);
    if let Some(twice) = tokens.windows(2).find(|pair| pair[0].id == pair[1].id) {
        return Err(format!("index {} comes twice", twice[0].id));
    }
    tokens.retain(|token| token.weight.is_normal());
    Ok(Some((label, tokens)))
}
