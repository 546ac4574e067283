//! A library user's own examples.

use std::fmt;
use std::sync::Arc;

use ndarray::Array2;

use super::prepare::labels::{Groups, Targets, TaskKind};
use super::prepare::numeric::{LARGEST_VALUE, NumericData};
use super::provenance::Provenance;
use crate::digest::sha256;
use crate::error::{Error, Result};

/// Examples in memory, for [`Scenario::with_data`](crate::Scenario::with_data).
///
/// They are split, scaled and dealt to users just as the rows of a file are.
#[derive(Clone)]
pub struct Data {
    features: Arc<Array2<f32>>,
    labels: GivenLabels,
    submodels: Option<Groups>,
    users: Option<Groups>,
}

/// Labels as they were given, before the task is known.
#[derive(Clone, serde::Serialize)]
pub(super) enum GivenLabels {
    Classes(Groups),
    Values(Vec<f64>),
}

impl Data {
    /// A classification. `features` has a row for each example, and NaN where a value is missing.
    /// A model's outputs are the classes in sorted order, numbers by value.
    pub fn classes(features: Array2<f32>, labels: impl IntoIterator<Item = impl ToString>) -> Self {
        Self::new(features, GivenLabels::Classes(groups(labels)))
    }

    /// A regression, with one value for each row of `features`.
    pub fn values(features: Array2<f32>, labels: impl IntoIterator<Item = impl Into<f64>>) -> Self {
        Self::new(features, GivenLabels::Values(labels.into_iter().map(Into::into).collect()))
    }

    /// Names each row's submodel. Without this there is only one.
    pub fn submodels(self, names: impl IntoIterator<Item = impl ToString>) -> Self {
        Self { submodels: Some(groups(names)), ..self }
    }

    /// Names each row's user. Without this, rows are dealt to `users.count` users.
    pub fn users(self, names: impl IntoIterator<Item = impl ToString>) -> Self {
        Self { users: Some(groups(names)), ..self }
    }

    fn new(features: Array2<f32>, labels: GivenLabels) -> Self {
        Self { features: Arc::new(features), labels, submodels: None, users: None }
    }

    pub(super) fn rows(&self, task: Option<TaskKind>) -> Result<NumericData> {
        let groups = [self.submodels.clone(), self.users.clone()];
        check(&self.features, &self.labels, &groups)
            .map_err(|problem| Error::setting("data", problem))?;
        // `Data::values` asks for a regression, even where the values are whole numbers.
        let implied = matches!(self.labels, GivenLabels::Values(_)).then_some(TaskKind::Regress);
        let targets = self.labels.clone().into_targets(task.or(implied))?;
        let inputs = self.features.as_standard_layout().into_owned();
        let provenance = Provenance { fingerprint: self.fingerprint(), ..Provenance::default() };
        Ok(NumericData::of_arrays(inputs, targets, groups, provenance))
    }

    fn fingerprint(&self) -> String {
        let rows = self
            .features
            .outer_iter()
            .map(|row| row.iter().flat_map(|value| value.to_le_bytes()).collect());
        let names = serde_json::to_vec(&(&self.labels, &self.submodels, &self.users))
            .expect("they are lists");
        sha256(rows.chain([names]))
    }
}

impl GivenLabels {
    pub(super) fn into_targets(self, task: Option<TaskKind>) -> Result<Targets> {
        match self {
            Self::Classes(classes) => Targets::of_names(classes, task),
            Self::Values(values) => Targets::of_array(values, task),
        }
    }
}

fn groups(names: impl IntoIterator<Item = impl ToString>) -> Groups {
    Groups::new(names.into_iter().map(|name| name.to_string()))
}

/// What is wrong with a set of parallel arrays.
pub(super) fn check(
    x: &Array2<f32>,
    labels: &GivenLabels,
    [submodels, users]: &[Option<Groups>; 2],
) -> Result<(), String> {
    if x.is_empty() {
        return Err(format!(
            "x has {} rows and {} columns. It needs some of each",
            x.nrows(),
            x.ncols()
        ));
    }
    let (labels, values) = match labels {
        GivenLabels::Classes(classes) => (classes.of_row.len(), &[][..]),
        GivenLabels::Values(values) => (values.len(), &values[..]),
    };
    let length =
        |groups: &Option<Groups>| groups.as_ref().map_or(x.nrows(), |groups| groups.of_row.len());
    for (name, length) in [("y", labels), ("submodel", length(submodels)), ("user", length(users))]
    {
        if length != x.nrows() {
            return Err(format!(
                "{name} has {length} entries and x has {} rows. Give one for each row",
                x.nrows()
            ));
        }
    }
    if let Some(at) = x.iter().position(|value| value.abs() > LARGEST_VALUE as f32) {
        let (row, column) = (at / x.ncols() + 1, at % x.ncols() + 1);
        return Err(format!(
            "x, row {row}, column {column}: beyond ±{LARGEST_VALUE:e}. Use NaN for a missing value"
        ));
    }
    match values.iter().position(|value| value.is_nan() || value.abs() > LARGEST_VALUE) {
        Some(row) => {
            Err(format!("y, row {}: {:e} is no label. Remove such rows", row + 1, values[row]))
        }
        None => Ok(()),
    }
}

impl fmt::Debug for Data {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(
            formatter,
            "Data({} rows of {} features)",
            self.features.nrows(),
            self.features.ncols()
        )
    }
}
