//! From a table's columns to features that are known already.

use ndarray::Array2;

use super::cells::{Cells, Values};
use super::features::Encoded;
use super::meanings::calendar;
use super::source::Column;
use crate::data::known::Known;
use crate::data::prepare::labels::Groups;
use crate::data::prepare::numeric::check_memory;
use crate::data::prepare::vocabulary::TokenColumn;
use crate::data::provenance::{Feature, PUBLIC_DATA};
use crate::error::{Error, Result};

impl Cells<'_> {
    /// With the values of the `label`.
    pub(super) fn encode_as(&mut self, known: &Known, label: usize) -> Result<(Encoded, Values)> {
        let is_one_column =
            |a: &Feature, b: &Feature| (&a.column, a.calendar) == (&b.column, b.calendar);
        let of_numbers = Vec::from_iter(known.features[..known.width].chunk_by(is_one_column));
        let of_tokens = Vec::from_iter(known.tokens().chunk_by(is_one_column));
        let mut amounts = Vec::new();
        for features in of_numbers.iter().chain(&of_tokens) {
            let column = self.column_of(&features[0])?;
            let words =
                Vec::from_iter(features.iter().filter_map(|feature| feature.equals.as_deref()));
            self.categorical
                .extend(words.iter().any(|word| self.table.is_missing(word)).then_some(column));
            let is_amount = words.is_empty()
                && features[0].contains.is_none()
                && features[0].calendar.is_none();
            amounts.extend(is_amount.then_some(column));
        }
        let mut values = self.interpret(&[amounts, vec![label]].concat())?.into_iter();
        let labels = values.next_back().expect("the label comes last");

        check_memory(self.rows.len(), known.width)?;
        let mut inputs = Array2::zeros((self.rows.len(), known.width));
        let mut own: Vec<Feature> = Vec::new();
        for features in of_numbers {
            let values = match (features[0].calendar, &features[0].equals) {
                (Some(_), _) => self.calendar_of(&features[0])?,
                (None, Some(_)) => Values::Words(self.names(self.column_of(&features[0])?)),
                (None, None) => values.next().expect("each amount has values"),
            };
            for feature in features {
                // An f32 would lose the small differences between large values, such as times.
                let mean = if feature.equals.is_some() { 0.0 } else { feature.fill };
                let numbers = numbers(feature, &values)?;
                inputs
                    .column_mut(own.len())
                    .iter_mut()
                    .zip(numbers)
                    .for_each(|(input, number)| *input = (number - mean) as f32);
                own.push(Feature { mean, ..feature.clone() });
            }
        }
        let tokens = |features: &&[Feature]| {
            Ok(TokenColumn::of(self.names(self.column_of(&features[0])?), features.to_vec()))
        };
        let tokens =
            TokenColumn::join(of_tokens.iter().map(tokens).collect::<Result<_>>()?, &mut own);
        Ok((Encoded { inputs, tokens, features: own }, labels))
    }

    fn column_of(&self, feature: &Feature) -> Result<usize> {
        self.sheet.find("data.path", &Column::Name(feature.column.clone()))
    }

    fn calendar_of(&self, feature: &Feature) -> Result<Values> {
        let moments =
            self.moments(self.column_of(feature)?)?.ok_or_else(|| unlike(feature, "dates"))?;
        let mut all = calendar(&feature.column, &moments, true).into_iter();
        Ok(all
            .find(|column| column.calendar == feature.calendar)
            .expect("they are the same for any dates")
            .values)
    }
}

/// NaN where a value is missing.
fn numbers(feature: &Feature, values: &Values) -> Result<Vec<f64>> {
    let marks = |words: &Groups, known: &str| {
        words
            .each_row()
            .map(|word| if word.is_empty() { f64::NAN } else { f64::from(word == known) })
            .collect()
    };
    match (values, &feature.equals) {
        (Values::Words(words), Some(known)) => Ok(marks(words, known)),
        (Values::Numbers(numbers), None) => Ok(numbers.clone()),
        _ => Err(unlike(feature, "numbers")),
    }
}

fn unlike(feature: &Feature, kind: &str) -> Error {
    let problem = format!(
        "its column {} has {kind}, and that of the run's data does not. Give data of the same form",
        feature.column
    );
    Error::setting(PUBLIC_DATA, problem)
}
