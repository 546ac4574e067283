//! Inputs with their labels.

use std::borrow::Cow;

use ndarray::{Array2, Axis, CowArray, Ix2, s};

use super::tokens::Tokens;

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
    /// Of the next-character task: the features that are 1. All others are 0.
    OneHot {
        active: Array2<u32>,
        features: usize,
    },
    /// The features are the numbers, and then the tokens.
    Sparse {
        numbers: Array2<f32>,
        tokens: Tokens,
    },
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Labels {
    Classes(Vec<u32>),
    /// Standardised targets of a regression.
    Values(Vec<f32>),
}

impl Inputs {
    pub(super) fn new(numbers: Array2<f32>, tokens: Option<Tokens>) -> Self {
        match tokens {
            Some(tokens) => Self::Sparse { numbers, tokens },
            None => Self::Dense(numbers),
        }
    }
}

impl Labels {
    pub(super) fn standardised(values: &[f64], mean: f64, deviation: f64) -> Self {
        Self::Values(values.iter().map(|value| ((value - mean) / deviation) as f32).collect())
    }

    pub(crate) fn len(&self) -> usize {
        match self {
            Self::Classes(classes) => classes.len(),
            Self::Values(values) => values.len(),
        }
    }

    pub(crate) fn select(&self, rows: &[usize]) -> Self {
        match self {
            Self::Classes(all) => Self::Classes(rows.iter().map(|&row| all[row]).collect()),
            Self::Values(all) => Self::Values(rows.iter().map(|&row| all[row]).collect()),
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
            Inputs::Sparse { numbers, tokens } => {
                let mut rows = Array2::zeros((self.len(), numbers.ncols() + tokens.vocabulary));
                rows.slice_mut(s![.., ..numbers.ncols()]).assign(numbers);
                for (row, own) in tokens.examples().enumerate() {
                    own.iter().for_each(|token| {
                        rows[[row, numbers.ncols() + token.id as usize]] += token.weight
                    });
                }
                rows.into()
            }
        }
    }

    /// `None` for rows of numbers.
    pub(crate) fn tokens(&self) -> Option<Cow<'_, Tokens>> {
        match &self.inputs {
            Inputs::Dense(_) => None,
            Inputs::OneHot { active, features } => {
                let examples = active.outer_iter().map(|row| row.into_iter().copied());
                Some(Cow::Owned(Tokens::pooled(examples, *features)))
            }
            Inputs::Sparse { tokens, .. } => Some(Cow::Borrowed(tokens)),
        }
    }

    /// The inputs that are not tokens.
    pub(crate) fn numbers(&self) -> CowArray<'_, f32, Ix2> {
        match &self.inputs {
            Inputs::Dense(numbers) | Inputs::Sparse { numbers, .. } => numbers.view().into(),
            Inputs::OneHot { .. } => Array2::zeros((self.len(), 0)).into(),
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.labels.len()
    }

    /// Whether the last class stands for any character that has no class of its own.
    pub(crate) fn has_catch_all(&self) -> bool {
        matches!(self.inputs, Inputs::OneHot { .. })
    }

    /// How many of so many `classes` may be guessed. To guess "any other" would predict nothing.
    pub(crate) fn guessable(&self, classes: usize) -> usize {
        classes - usize::from(self.has_catch_all())
    }

    pub(crate) fn bytes(&self) -> usize {
        let inputs = match &self.inputs {
            Inputs::Dense(rows) => rows.len(),
            Inputs::OneHot { active, .. } => active.len(),
            Inputs::Sparse { numbers, tokens } => numbers.len() + tokens.words_of_memory(),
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
                (
                    Inputs::Sparse { numbers, tokens },
                    Inputs::Sparse { numbers: more, tokens: others },
                ) => {
                    tokens.extend(others.examples().map(|own| own.iter().copied()));
                    numbers.append(Axis(0), more.view())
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
            Inputs::Sparse { numbers, tokens } => Inputs::Sparse {
                numbers: select_rows(numbers, rows),
                tokens: Tokens::new(
                    rows.iter().map(|&row| tokens.of(row).iter().copied()),
                    tokens.vocabulary,
                ),
            },
        };
        Self { inputs, labels: self.labels.select(rows) }
    }
}

/// Several times faster than `ndarray`'s own `select` on short rows.
fn select_rows<T: Copy>(all: &Array2<T>, rows: &[usize]) -> Array2<T> {
    let Some(cells) = all.as_slice() else { return all.select(Axis(0), rows) };
    let width = all.ncols();
    let mut selected = Vec::with_capacity(rows.len() * width);
    if let (triples, 3) = (cells.as_chunks::<3>().0, width) {
        // The rows of text, for which a call of `memcpy` would take most of the time.
        selected.extend(rows.iter().flat_map(|&row| triples[row]));
    } else {
        rows.iter().for_each(|row| selected.extend_from_slice(&cells[row * width..][..width]));
    }
    Array2::from_shape_vec((rows.len(), width), selected).expect("whole rows were copied")
}
