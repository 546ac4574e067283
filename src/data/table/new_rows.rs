//! From the files of a table to rows that a trained model can predict.

use super::cells::Cells;
use super::features::Encoded;
use super::sheet::Sheet;
use super::source::{Column, TableSource};
use crate::data::examples::{Examples, Inputs, Labels};
use crate::data::habits::Habits;
use crate::data::known::Known;
use crate::data::new_rows::NewRows;
use crate::data::prepare::labels::Groups;
use crate::data::prepare::partition::Partitioning;
use crate::error::{Error, Result};
use crate::text::{counted, some_of};

impl TableSource {
    pub(in crate::data) fn new_rows(
        &self,
        known: &Known,
        habits: &Habits,
        partitioning: &Partitioning,
    ) -> Result<NewRows> {
        let table = self.without_label(known, habits);
        let (sheet, provenance) = table.sheet(partitioning)?;
        if let Some(widths @ [width, _]) = habits.widths
            && !widths.contains(&sheet.width())
        {
            let problem = format!(
                "it has {}. The run's table had no header, so give all {width} in their order. The label may be blank",
                counted(sheet.width(), "column")
            );
            return Err(Error::input(&self.path, problem));
        }
        let named = |name: &str| sheet.find("", &Column::Name(name.to_owned())).ok();
        let submodel = sheet.find_any("data.submodel", &self.submodel)?.or(named("submodel"));
        let item = sheet.find_any("data.item", &self.item)?;
        // A model without local tensors has no use for the users.
        let user = match item {
            Some(_) => sheet.find_any("data.user", &self.user)?,
            None => sheet.find_any("data.user", &self.user).ok().flatten().or(named("user")),
        };

        let as_written = habits
            .categorical
            .iter()
            .filter_map(|name| named(name))
            .chain(item)
            .chain(item.and(user));
        let mut cells = Cells::new(&table, &sheet, as_written.collect());
        cells.habits.replace(habits.clone());
        let (Encoded { mut inputs, mut tokens, features }, _) = cells.encode_as(known, None)?;
        known.scale(&features, &mut inputs, tokens.as_mut())?;
        let labels = Labels::Values(vec![0.0; sheet.height()]);
        let names = |column: Option<usize>| column.map(|column| cells.names(column));
        Ok(NewRows {
            examples: Examples { inputs: Inputs::new(inputs, tokens), labels },
            submodels: names(submodel).or_else(|| self.brought.is_none().then(|| stems(&sheet))),
            users: names(user),
            items: names(item),
            warnings: provenance
                .warnings
                .into_iter()
                .chain(cells.warning_of_new_words(known)?)
                .collect(),
        })
    }

    /// Its header is found by a column that the model needs.
    fn without_label(&self, known: &Known, habits: &Habits) -> Self {
        let has_header = habits.widths.is_none();
        Self {
            label: known.features.first().map(|feature| Column::Name(feature.column.clone())),
            header: if has_header { self.header } else { Some(false) },
            skip: self.skip.filter(|_| !has_header),
            is_unlabelled: true,
            ..self.clone()
        }
    }
}

fn stems(sheet: &Sheet) -> Groups {
    Groups::new((0..sheet.height()).map(|row| sheet.stem_of(row)))
}

impl Cells<'_> {
    /// Of the columns of a few categories that now have another.
    fn warning_of_new_words(&self, known: &Known) -> Result<Option<String>> {
        let mut strange = Vec::new();
        for features in known.features[..known.width].chunk_by(|a, b| a.column == b.column) {
            if features[0].equals.is_some() && features[0].calendar.is_none() {
                let is_new = |word: &&String| {
                    !word.is_empty() && features.iter().all(|own| own.equals.as_ref() != Some(word))
                };
                let words = self.words_for(features)?;
                strange.extend(
                    words
                        .names
                        .iter()
                        .filter(is_new)
                        .map(|word| format!("{word:?} in {}", features[0].column)),
                );
            }
        }
        Ok((!strange.is_empty()).then(|| {
            format!(
                "the model has no feature for these, and takes each for none of the others: {}",
                some_of(strange)
            )
        }))
    }
}
