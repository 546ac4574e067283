//! From a table's columns to features that are known already.

use ndarray::Array2;

use super::cells::{Cells, Values};
use super::dates::Moment;
use super::features::Encoded;
use super::meanings::calendar;
use super::source::Column;
use crate::data::known::Known;
use crate::data::prepare::labels::Groups;
use crate::data::prepare::numeric::check_memory;
use crate::data::prepare::vocabulary::TokenColumn;
use crate::data::provenance::Feature;
use crate::error::{Error, Result};

impl Cells<'_> {
    /// With the values of any `label`.
    pub(super) fn encode_as(
        &mut self,
        known: &Known,
        label: Option<usize>,
    ) -> Result<(Encoded, Option<Values>)> {
        let is_one_column =
            |a: &Feature, b: &Feature| (&a.column, &a.calendar) == (&b.column, &b.calendar);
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
        let mut values = self.interpret(&[&amounts, label.as_slice()].concat())?.into_iter();
        let labels = label.and_then(|_| values.next_back());

        check_memory(self.rows.len(), known.width)?;
        let mut inputs = Array2::zeros((self.rows.len(), known.width));
        let mut own: Vec<Feature> = Vec::new();
        for features in of_numbers {
            let values = match (&features[0].calendar, &features[0].equals) {
                (Some(_), _) => self.calendar_of(&features[0])?,
                (None, Some(_)) => Values::Words(self.words_for(features)?),
                (None, None) => values.next().expect("each amount has values"),
            };
            for feature in features {
                // An f32 would lose the small differences between large values, such as times.
                let mean = if feature.equals.is_some() { 0.0 } else { feature.fill };
                let numbers =
                    numbers(feature, &values).ok_or_else(|| self.unlike(feature, "numbers"))?;
                inputs
                    .column_mut(own.len())
                    .iter_mut()
                    .zip(numbers)
                    .for_each(|(input, number)| *input = (number - mean) as f32);
                own.push(Feature { mean, ..feature.clone() });
            }
        }
        let tokens = |features: &&[Feature]| {
            Ok(TokenColumn::of(self.words_for(features)?, features.to_vec()))
        };
        let tokens =
            TokenColumn::join(of_tokens.iter().map(tokens).collect::<Result<_>>()?, &mut own);
        Ok((Encoded { inputs, tokens, features: own }, labels))
    }

    /// The column that all these `features` are of.
    pub(super) fn words_for(&self, features: &[Feature]) -> Result<Groups> {
        let known = Vec::from_iter(features.iter().filter_map(|feature| feature.equals.as_deref()));
        Ok(self.names(self.column_of(&features[0])?).spelt_as(&known))
    }

    fn column_of(&self, feature: &Feature) -> Result<usize> {
        self.sheet
            .find(&self.table.path.display().to_string(), &Column::Name(feature.column.clone()))
    }

    fn calendar_of(&self, feature: &Feature) -> Result<Values> {
        let column = self.column_of(feature)?;
        let is_blank = || self.rows.iter().all(|&row| self.value(row, column).is_none());
        let moments = self
            .moments(column)?
            .or_else(|| is_blank().then(|| vec![Moment::default(); self.rows.len()]));
        let mut all =
            calendar(&feature.column, &moments.ok_or_else(|| self.unlike(feature, "dates"))?, true)
                .into_iter();
        let wanted = all.find(|column| column.calendar == feature.calendar.as_deref());
        Ok(wanted.ok_or_else(|| self.unlike(feature, "dates"))?.values)
    }

    fn unlike(&self, feature: &Feature, kind: &str) -> Error {
        let problem = format!(
            "the model takes {kind} from column {}, and here that has none. Give data of the same form",
            feature.column
        );
        Error::input(&self.table.path, problem)
    }
}

/// NaN where a value is missing. `None` if the `values` are of another kind than the feature.
fn numbers(feature: &Feature, values: &Values) -> Option<Vec<f64>> {
    let marks = |words: &Groups, known: &str| {
        words
            .each_row()
            .map(|word| if word.is_empty() { f64::NAN } else { f64::from(word == known) })
            .collect()
    };
    match (values, &feature.equals) {
        (Values::Words(words), Some(known)) => Some(marks(words, known)),
        (Values::Numbers(numbers), None) => Some(numbers.clone()),
        _ => None,
    }
}
