//! Rows that a trained model is to predict, read as the rows of its run were.

use std::path::Path;

use super::examples::{Examples, Inputs, Labels};
use super::formats::npz;
use super::known::Known;
use super::prepare::labels::Groups;
use super::provenance::Feature;
use crate::error::{Error, Result};
use crate::text::counted;

pub(crate) struct NewRows {
    /// Their labels are zeros.
    pub examples: Examples,
    /// The names in each row, where the input has them.
    pub submodels: Option<Groups>,
    pub users: Option<Groups>,
    pub items: Option<Groups>,
    pub warnings: Vec<String>,
}

pub(super) fn of_archive(path: &Path, known: &Known) -> Result<NewRows> {
    let (mut inputs, [submodels, users]) = npz::read_unlabelled(path)?;
    let own = Feature::numbered(inputs.ncols());
    if !own.iter().map(|own| &own.column).eq(known.features.iter().map(|known| &known.column)) {
        let problem = match known.features.first() {
            Some(first) if first.column == "x1" => format!(
                "a row of x has {}, and the model takes {}",
                counted(own.len(), "value"),
                known.features.len()
            ),
            _ => "the model was trained on a table. Give one with the same columns".to_owned(),
        };
        return Err(Error::input(path, problem));
    }
    known.scale(&own, &mut inputs, None)?;
    let labels = Labels::Values(vec![0.0; inputs.nrows()]);
    let examples = Examples { inputs: Inputs::Dense(inputs), labels };
    Ok(NewRows { examples, submodels, users, items: None, warnings: Vec::new() })
}
