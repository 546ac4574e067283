//! From the files of a table to rows of numbers.

use super::cells::Cells;
use super::source::{Column, TableSource};
use super::{cells, features};
use crate::data::labels::{Groups, Targets, TaskKind};
use crate::data::numeric::NumericData;
use crate::error::Result;
use crate::text::some_of;

impl TableSource {
    pub(in crate::data) fn read(&self, task: Option<TaskKind>) -> Result<NumericData> {
        let (sheet, mut provenance) = self.sheet()?;
        let find_all = |key, columns: &[Column]| {
            columns.iter().map(|column| sheet.find(key, column)).collect::<Result<Vec<_>>>()
        };
        let label = sheet.require("data.label", &self.label, "name the column to predict")?;
        let submodel = sheet.find_any("data.submodel", &self.submodel)?;
        let user = sheet.find_any("data.user", &self.user)?;
        let (mut ignored, categorical) = (
            find_all("data.ignore", &self.ignore)?,
            find_all("data.categorical", &self.categorical)?,
        );

        let mut cells = Cells::new(self, &sheet, categorical);
        let roles = [("label", Some(label)), ("submodel", submodel), ("user", user)];
        let roles = cells.take_roles(roles, &mut provenance)?;
        if let Some(index) =
            sheet.index_column().filter(|index| !roles.contains(index) && !ignored.contains(index))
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
        let mut columns = cells.interpret(&[&inputs[..], &[label]].concat())?;
        let by_file = || {
            self.path
                .is_dir()
                .then(|| Groups::new(cells.rows.iter().map(|&row| sheet.stem_of(row))))
        };
        let submodels = submodel.map(|column| cells.names(column)).or_else(by_file);
        let words = inputs
            .iter()
            .chain([&label])
            .zip(&columns)
            .filter_map(|(&column, values)| Some((column, values.words()?)));
        for (column, words) in words.chain(submodel.zip(submodels.as_ref())) {
            provenance.warnings.extend(words.lookalikes().map(|[one, other]| {
                format!(
                    "column {} has both {one:?} and {other:?}, which count as different",
                    sheet.name(column)
                )
            }));
        }

        let targets = match columns.pop().expect("the label comes last") {
            cells::Values::Numbers(values) => Targets::of_numbers(values, task)?,
            cells::Values::Words(classes) => Targets::of_names(classes, task)?,
        };
        let named = inputs.iter().map(|&column| sheet.name(column)).zip(columns);
        let (inputs, features) =
            features::encode(named.collect(), cells.rows.len(), &mut provenance)?;

        let users = user.map(|column| cells.names(column));
        Ok(NumericData {
            inputs,
            features,
            targets,
            submodels,
            users,
            places: Some(cells.rows),
            provenance,
        })
    }
}
