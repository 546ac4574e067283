//! From the files of a table to rows of numbers.

use std::collections::BTreeMap;

use super::cells::{Cells, Values};
use super::features;
use super::features::{Encoding, InputColumn};
use super::formats::Declared;
use super::meanings::{calendar, is_free_text};
use super::source::{Column, TableSource};
use crate::data::prepare::labels::{Groups, Targets, TaskKind};
use crate::data::prepare::numeric::{NumericData, Preparation};
use crate::data::prepare::partition::Partitioning;
use crate::data::provenance::Provenance;
use crate::error::Result;
use crate::text::some_of;

impl TableSource {
    pub(in crate::data) fn read(
        &self,
        preparation: Preparation,
        partitioning: &Partitioning,
    ) -> Result<NumericData> {
        let (sheet, mut provenance) = self.sheet(partitioning)?;
        let task = preparation.task;
        let find_all = |key, columns: &[Column]| {
            columns.iter().map(|column| sheet.find(key, column)).collect::<Result<Vec<_>>>()
        };
        let label = sheet.require("data.label", &self.label, "name the column to predict")?;
        let submodel = sheet.find_any("data.submodel", &self.submodel)?;
        let user = sheet.find_any("data.user", &self.user)?;
        let mut ignored = find_all("data.ignore", &self.ignore)?;
        let mut categorical = find_all("data.categorical", &self.categorical)?;
        let is_regressed = |column: usize| column == label && task == Some(TaskKind::Regress);
        for (&column, &declared) in &sheet.declarations {
            if declared == Declared::Categories && !is_regressed(column) {
                categorical.push(column);
            }
        }

        let mut cells = Cells::new(self, &sheet, categorical);
        let roles = [("label", Some(label)), ("submodel", submodel), ("user", user)];
        let roles = cells.take_roles(roles, &mut provenance)?;
        if !is_regressed(label) && (cells.has_codes(label) || cells.has_long_ids(label)) {
            cells.categorical.push(label);
        }
        let kept = match &self.keep[..] {
            [Column::Name(name)] if name == "*" => {
                (0..sheet.width()).filter(|&column| Some(column) != sheet.index_column()).collect()
            }
            columns => find_all("data.keep", columns)?,
        };
        if let Some(index) = sheet.index_column()
            && ![&roles, &ignored, &kept].iter().any(|columns| columns.contains(&index))
            && !cells.is_dated(index)
        {
            provenance
                .notes
                .push("column 1 has no heading, so it is taken to number the rows".to_owned());
            ignored.push(index);
        }
        if !ignored.is_empty() {
            provenance.notes.push(format!(
                "ignored: {}",
                some_of(ignored.iter().map(|&column| sheet.name(column)))
            ));
        }

        let is_feature = |column: &usize| !ignored.contains(column) && !roles.contains(column);
        let inputs: Vec<usize> = (0..sheet.width()).filter(is_feature).collect();
        let (columns, labels) = cells.understand(&inputs, label, &kept, &mut provenance)?;

        let by_file = || {
            let stems = Groups::new(cells.rows.iter().map(|&row| sheet.stem_of(row)));
            Some(stems).filter(|_| self.brought.is_none() && self.path.is_dir())
        };
        let submodels = submodel.map(|column| cells.names(column)).or_else(by_file);
        let users = user.map(|column| cells.names(column));
        let categories = columns
            .iter()
            .filter(|column| !column.is_text)
            .filter_map(|column| Some((column.name.clone(), column.values.words()?)));
        let roles =
            [(Some(label), labels.words()), (submodel, submodels.as_ref()), (user, users.as_ref())];
        for (name, words) in categories.chain(
            roles.into_iter().filter_map(|(column, words)| Some((sheet.name(column?), words?))),
        ) {
            provenance.warnings.extend(words.warning_of_lookalikes(&name));
        }
        let owners = users.as_ref().or(submodels.as_ref());
        provenance.warnings.extend(cells.warning_of_disorder(partitioning.split, owners));
        let targets = match labels {
            Values::Numbers(values) => {
                provenance.warnings.extend(Targets::doubt_of_numbers(&values, task));
                Targets::of_numbers(values, task)?
            }
            Values::Words(classes) => Targets::of_names(classes, task)?,
        };
        let encoding =
            Encoding { categories: self.categories, words_as_tokens: preparation.words_as_tokens };
        let (inputs, tokens, features) =
            features::encode(columns, cells.rows.len(), encoding, &mut provenance)?;
        provenance.given_tests = sheet.given_tests(&cells.rows);
        Ok(NumericData {
            inputs,
            tokens,
            features,
            targets,
            submodels,
            users,
            places: Some(cells.rows),
            provenance,
        })
    }
}

impl Cells<'_> {
    /// The columns to learn from, and the label's values. It looks for dates, free text and names of rows,
    /// in all columns but the `kept` and the categorical.
    fn understand(
        &mut self,
        inputs: &[usize],
        label: usize,
        kept: &[usize],
        provenance: &mut Provenance,
    ) -> Result<(Vec<InputColumn>, Values)> {
        let open = Vec::from_iter(
            inputs
                .iter()
                .copied()
                .filter(|column| !kept.contains(column) && !self.categorical.contains(column)),
        );
        let mut dates = BTreeMap::new();
        let mut coded = Vec::new();
        for &column in &open {
            dates.extend(self.moments(column)?.map(|moments| (column, moments)));
            let has_codes = !dates.contains_key(&column) && self.has_codes(column);
            if has_codes && self.is_whole(column) {
                coded.push(self.sheet.name(column));
            }
            self.categorical.extend((has_codes || self.has_long_ids(column)).then_some(column));
        }
        provenance.warnings.extend((!coded.is_empty()).then(|| {
            let names = some_of(coded);
            format!("declared as text, so its digits are words: {names}. If they are amounts, put the column in data.keep")
        }));
        let undated = Vec::from_iter(
            inputs.iter().copied().filter(|column| !dates.contains_key(column)).chain([label]),
        );
        let mut values = self.interpret(&undated)?.into_iter();
        let labels = values.next_back().expect("the label comes last");

        let (mut columns, mut names_of_rows) = (Vec::new(), Vec::new());
        for column in inputs {
            let (name, is_open) = (self.sheet.name(*column), open.binary_search(column).is_ok());
            if let Some(moments) = dates.get(column) {
                columns.extend(calendar(&name, moments));
                continue;
            }
            let values = values.next().expect("each of the others has values");
            let column = InputColumn {
                is_text: is_open && values.words().is_some_and(is_free_text),
                name,
                values,
                calendar: None,
            };
            match is_open && self.only_names_rows(&column, inputs.len() == 1) {
                true => names_of_rows.push(column.name),
                false => columns.push(column),
            }
        }
        let dated = some_of(dates.keys().map(|&column| self.sheet.name(column)));
        provenance.notes.extend((!dates.is_empty()).then(|| format!("dates and times: {dated}")));
        provenance.warnings.extend((!names_of_rows.is_empty()).then(|| {
            format!("dropped, since it only numbers or names the rows: {}. To use it, put it in data.keep", some_of(names_of_rows))
        }));
        Ok((columns, labels))
    }
}
