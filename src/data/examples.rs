//! Inputs with their labels.

use std::borrow::Cow;

use ndarray::{Array2, Axis, CowArray, Ix2};

/// A batch of inputs with their labels.
#[derive(Clone, Debug, PartialEq)]
pub struct Examples {
    pub(crate) inputs: Inputs,
    pub(crate) labels: Labels,
}

/// A row for each example.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Inputs {
    Dense(Array2<f32>),
    /// The features that are 1; all others are 0.
    OneHot {
        active: Array2<u32>,
        features: usize,
    },
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Labels {
    Classes(Vec<u32>),
    /// Standardised targets of a regression.
    Values(Vec<f32>),
}

impl Labels {
    pub(crate) fn len(&self) -> usize {
        match self {
            Self::Classes(classes) => classes.len(),
            Self::Values(values) => values.len(),
        }
    }

    /// A row's value, or the index of its class.
    pub(crate) fn number(&self, row: usize) -> f64 {
        match self {
            Self::Classes(classes) => classes[row].into(),
            Self::Values(values) => values[row].into(),
        }
    }
}

impl Examples {
    /// The inputs: a row for each example and a column for each feature.
    pub fn features(&self) -> CowArray<'_, f32, Ix2> {
        match &self.inputs {
            Inputs::Dense(rows) => rows.view().into(),
            Inputs::OneHot { active, features } => {
                let mut rows = Array2::zeros((active.nrows(), *features));
                for ((row, _), &feature) in active.indexed_iter() {
                    rows[[row, feature as usize]] = 1.0;
                }
                rows.into()
            }
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.labels.len()
    }

    pub(crate) fn bytes(&self) -> usize {
        let inputs = match &self.inputs {
            Inputs::Dense(rows) => rows.len(),
            Inputs::OneHot { active, .. } => active.len(),
        };
        4 * (inputs + self.len())
    }

    /// Of one or more `parts` of the same kind.
    pub(crate) fn concatenate<'a>(mut parts: impl Iterator<Item = Cow<'a, Self>>) -> Self {
        let mut all = parts.next().expect("there is a part").into_owned();
        for part in parts {
            match (&mut all.inputs, &part.inputs) {
                (Inputs::Dense(rows), Inputs::Dense(more)) => rows.append(Axis(0), more.view()),
                (Inputs::OneHot { active, .. }, Inputs::OneHot { active: more, .. }) => {
                    active.append(Axis(0), more.view())
                }
                _ => unreachable!("a dataset has one kind of input"),
            }
            .expect("a dataset has one width");
            match (&mut all.labels, &part.labels) {
                (Labels::Classes(classes), Labels::Classes(more)) => classes.extend(more),
                (Labels::Values(values), Labels::Values(more)) => values.extend(more),
                _ => unreachable!("a dataset has one kind of label"),
            }
        }
        all
    }

    pub(crate) fn select(&self, rows: &[usize]) -> Self {
        let inputs = match &self.inputs {
            Inputs::Dense(all) => Inputs::Dense(select_rows(all, rows)),
            Inputs::OneHot { active, features } => {
                Inputs::OneHot { active: select_rows(active, rows), features: *features }
            }
        };
        let labels = match &self.labels {
            Labels::Classes(all) => Labels::Classes(rows.iter().map(|&row| all[row]).collect()),
            Labels::Values(all) => Labels::Values(rows.iter().map(|&row| all[row]).collect()),
        };
        Self { inputs, labels }
    }
}

/// Several times faster than `ndarray`'s own `select` on short rows.
fn select_rows<T: Copy>(all: &Array2<T>, rows: &[usize]) -> Array2<T> {
    let Some(cells) = all.as_slice() else { return all.select(Axis(0), rows) };
    let width = all.ncols();
    let mut selected = Vec::with_capacity(rows.len() * width);
    for row in rows {
        selected.extend_from_slice(&cells[row * width..][..width]);
    }
    Array2::from_shape_vec((rows.len(), width), selected).expect("whole rows were copied")
}
