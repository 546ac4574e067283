//! From the files of a table to rows of numbers.

use super::cells::Cells;
use super::sheet::Sheet;
use super::source::{Column, TableSource};
use super::{cells, features};
use crate::data::files::{Reader, TABLES};
use crate::data::labels::{Groups, Targets, TaskKind};
use crate::data::numeric::NumericData;
use crate::error::{Error, Result};
use crate::text::{counted, some_of};

impl TableSource {
    pub(in crate::data) fn read(&self, task: Option<TaskKind>) -> Result<NumericData> {
        let mut reader = Reader::default();
        let mut sheet = Sheet::default();
        for file in reader.list(&self.path, TABLES)? {
            let text = reader.text(&file)?;
            reader.provenance.notes.push(sheet.append(self, &file, &text)?);
        }
        let mut provenance = reader.provenance;

        let find = |key, column: &Option<Column>| {
            column.as_ref().map(|column| sheet.find(key, column)).transpose()
        };
        let find_all = |key, columns: &[Column]| {
            columns.iter().map(|column| sheet.find(key, column)).collect::<Result<Vec<_>>>()
        };
        let label = find("data.label", &self.label)?.ok_or_else(|| {
            Error::setting("data.label", format!("name the column to predict. {}", sheet.listing()))
        })?;
        let (submodel, user) =
            (find("data.submodel", &self.submodel)?, find("data.user", &self.user)?);
        let (mut ignored, categorical) = (
            find_all("data.ignore", &self.ignore)?,
            find_all("data.categorical", &self.categorical)?,
        );
        let roles: Vec<(&str, usize)> =
            [("label", Some(label)), ("submodel", submodel), ("user", user)]
                .into_iter()
                .filter_map(|(role, column)| Some((role, column?)))
                .collect();

        let mut cells = Cells::new(self, &sheet, categorical);
        for &(role, column) in &roles {
            let (dropped, name) = (cells.drop_rows_without(column), sheet.name(column));
            provenance.notes.push(format!("{role}: column {name}"));
            if cells.rows.is_empty() {
                return Err(Error::setting(
                    &format!("data.{role}"),
                    format!("column {name} has no value in any row"),
                ));
            } else if dropped > 0 {
                provenance.warnings.push(format!(
                    "{} dropped for want of a {role} in column {name}. If NA or ? is a real value there, put the column in data.categorical",
                    counted(dropped, "row")
                ));
            }
        }
        if let Some(index) = sheet
            .index_column()
            .filter(|index| roles.iter().all(|role| role.1 != *index) && !ignored.contains(index))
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

        let is_feature = |column: &usize| {
            !ignored.contains(column) && roles.iter().all(|role| role.1 != *column)
        };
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
