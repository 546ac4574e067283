//! From the files of a table to rows of numbers.

use std::collections::BTreeMap;

use super::cells::{Cells, Values};
use super::features::{Encoded, Encoding, InputColumn};
use super::meanings::{calendar, has_seasons, is_free_text};
use super::series::Declared;
use super::source::{Column, TableSource};
use super::{features, ids};
use crate::data::known::Known;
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
        known: Option<&Known>,
    ) -> Result<NumericData> {
        let (sheet, mut provenance) = self.sheet(partitioning)?;
        let task = preparation.task;
        let label = sheet.require("data.label", &self.label, "name the column to predict")?;
        let submodel = sheet.find_any("data.submodel", &self.submodel)?;
        let user = sheet.find_any("data.user", &self.user)?;
        let mut categorical = sheet.find_all("data.categorical", &self.categorical)?;
        let is_regressed = |column: usize| column == label && task == Some(TaskKind::Regress);
        let has_categories =
            |&column: &usize| sheet.columns[column].declared == Some(Declared::Categories);
        categorical.extend(
            (0..sheet.width()).filter(has_categories).filter(|&column| !is_regressed(column)),
        );

        let mut cells = Cells::new(self, &sheet, categorical);
        let named_roles = [("label", Some(label)), ("submodel", submodel), ("user", user)];
        let roles = cells.take_roles(named_roles, &mut provenance)?;
        if !is_regressed(label) && (cells.has_codes(label) || cells.has_long_ids(label)) {
            cells.categorical.push(label);
        }
        let by_file = || {
            let stems = Groups::new(cells.rows.iter().map(|&row| sheet.stem_of(row)));
            Some(stems).filter(|_| self.brought.is_none() && self.path.is_dir())
        };
        let submodels = submodel.map(|column| cells.names(column)).or_else(by_file);
        let users = user.map(|column| cells.names(column));
        let (Encoded { inputs, tokens, features }, labels) = match known {
            Some(known) => cells
                .encode_as(known, Some(label))
                .map(|(encoded, labels)| (encoded, labels.expect("it was asked for")))?,
            None => {
                let encoding = Encoding {
                    categories: self.categories,
                    words_as_tokens: preparation.words_as_tokens,
                };
                let groups = [submodels.as_ref(), users.as_ref()];
                cells.encode(label, &roles, groups, encoding, &mut provenance)?
            }
        };
        for (column, words) in
            [(Some(label), labels.words()), (submodel, submodels.as_ref()), (user, users.as_ref())]
        {
            let named = column.map(|column| sheet.name(column)).zip(words);
            provenance
                .warnings
                .extend(named.and_then(|(name, words)| words.warning_of_lookalikes(&name)));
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
        provenance.given_tests = sheet.given_tests(&cells.rows);
        provenance.habits = Some(cells.habits(named_roles, &features));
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
    /// Finds the features in the columns that have none of the `roles`, and reads the `label`. The `groups`
    /// are the submodels and the users.
    fn encode(
        &mut self,
        label: usize,
        roles: &[usize],
        groups: [Option<&Groups>; 2],
        encoding: Encoding,
        provenance: &mut Provenance,
    ) -> Result<(Encoded, Values)> {
        let Self { table, sheet, .. } = *self;
        let kept = match &table.keep[..] {
            [Column::Name(name)] if name == "*" => {
                (0..sheet.width()).filter(|&column| Some(column) != sheet.index_column()).collect()
            }
            columns => sheet.find_all("data.keep", columns)?,
        };
        let inputs = self.inputs(roles, &kept, provenance)?;
        let (mut columns, labels) = self.understand(&inputs, label, &kept, provenance)?;

        let vouched = [kept, sheet.find_all("data.categorical", &table.categorical)?].concat();
        let vouched = Vec::from_iter(vouched.into_iter().map(|column| sheet.name(column)));
        let with_ids = ids::sift(&mut columns, &vouched, groups, provenance);
        for column in columns.iter().filter(|column| !column.is_text) {
            let words = column.values.words();
            provenance
                .warnings
                .extend(words.and_then(|words| words.warning_of_lookalikes(&column.name)));
        }
        let mut encoded = features::encode(columns, self.rows.len(), encoding, provenance)?;
        encoded
            .features
            .iter_mut()
            .for_each(|feature| feature.is_id = with_ids.contains(&feature.column));
        Ok((encoded, labels))
    }

    /// The columns that have none of the `roles`, and are not ignored.
    fn inputs(
        &self,
        roles: &[usize],
        kept: &[usize],
        provenance: &mut Provenance,
    ) -> Result<Vec<usize>> {
        let sheet = self.sheet;
        let mut ignored = sheet.find_all("data.ignore", &self.table.ignore)?;
        if let Some(index) = sheet.index_column()
            && ![roles, &ignored, kept].iter().any(|columns| columns.contains(&index))
            && !self.is_dated(index)
        {
            provenance
                .notes
                .push("column 1 has no heading, so it is taken to number the rows".to_owned());
            ignored.push(index);
        }
        let names = some_of(ignored.iter().map(|&column| sheet.name(column)));
        provenance.notes.extend((!ignored.is_empty()).then(|| format!("ignored: {names}")));
        Ok((0..sheet.width())
            .filter(|column| !ignored.contains(column) && !roles.contains(column))
            .collect())
    }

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
                columns.extend(calendar(&name, moments, has_seasons(moments)));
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
