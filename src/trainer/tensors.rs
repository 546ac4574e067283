//! The values that one user holds, by name.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use ndarray::{ArrayViewD, ArrayViewMutD};

use crate::error::{Error, Result};
use crate::part::Part;
use crate::text::some_of;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct TensorSpec {
    pub name: String,
    pub shape: Vec<usize>,
    pub part: Part,
    /// Whether it is measured and not learnt, as a batch norm's variance is. However far it moves, it
    /// weighs little in an update.
    pub is_statistic: bool,
}

/// A copy of every tensor of a [`Federation`](crate::Federation), whatever its part.
///
/// In a turn, a tensor of [`Part::Rows`] has just the turn's [rows](crate::Turn::rows), in their order.
#[derive(Clone, Default, PartialEq)]
pub struct Tensors {
    specs: Arc<Vec<TensorSpec>>,
    /// Those that it has of the table.
    rows: usize,
    values: Vec<f32>,
}

impl TensorSpec {
    pub(crate) fn new(name: impl ToString, shape: Vec<usize>, part: Part) -> Self {
        Self { name: name.to_string(), shape, part, is_statistic: false }
    }

    pub(crate) fn len(&self) -> usize {
        self.shape.iter().product()
    }

    /// The values that it adds to each row of the table.
    pub(crate) fn width(&self) -> usize {
        if self.part == Part::Rows { self.shape[1..].iter().product() } else { 0 }
    }

    fn len_with(&self, rows: usize) -> usize {
        if self.part == Part::Rows { rows * self.width() } else { self.len() }
    }

    fn shape_with(&self, rows: usize) -> Vec<usize> {
        if self.part == Part::Rows {
            [&[rows], &self.shape[1..]].concat()
        } else {
            self.shape.clone()
        }
    }
}

impl Tensors {
    /// The tensor of this name. An unknown name is an error that lists the known ones.
    pub fn get(&self, name: &str) -> Result<ArrayViewD<'_, f32>, Error> {
        let (shape, range) = self.find(name)?;
        Ok(ArrayViewD::from_shape(shape, &self.values[range]).expect("the range has that size"))
    }

    /// The same, to change.
    pub fn get_mut(&mut self, name: &str) -> Result<ArrayViewMutD<'_, f32>, Error> {
        let (shape, range) = self.find(name)?;
        Ok(ArrayViewMutD::from_shape(shape, &mut self.values[range])
            .expect("the range has that size"))
    }

    /// Each with its name, in the order in which they were added.
    pub fn iter(&self) -> impl Iterator<Item = (&str, ArrayViewD<'_, f32>)> {
        self.ranges().map(|(spec, range)| {
            let view = ArrayViewD::from_shape(spec.shape_with(self.rows), &self.values[range]);
            (spec.name.as_str(), view.expect("the range has that size"))
        })
    }

    /// All tensors end to end, in the order in which they were added, and each row by row.
    pub fn values(&self) -> &[f32] {
        &self.values
    }

    /// The same, to change.
    pub fn values_mut(&mut self) -> &mut [f32] {
        &mut self.values
    }

    pub(crate) fn zeros(specs: &Arc<Vec<TensorSpec>>, rows: usize) -> Self {
        let length = specs.iter().map(|spec| spec.len_with(rows)).sum();
        Self { specs: specs.clone(), rows, values: vec![0.0; length] }
    }

    /// From each part's own tensors as they are stored: end to end, or side by side in the rows of the
    /// table.
    pub(crate) fn join(specs: &Arc<Vec<TensorSpec>>, mut parts: BTreeMap<Part, Vec<f32>>) -> Self {
        if let Some(part) = only_part(specs) {
            return Self {
                specs: specs.clone(),
                rows: 0,
                values: parts.remove(&part).unwrap_or_default(),
            };
        }
        let (table, width) =
            (parts.remove(&Part::Rows).unwrap_or_default(), table_width(specs).max(1));
        let mut rests =
            BTreeMap::from_iter(parts.iter().map(|(&part, values)| (part, &values[..])));
        let length = table.len() + parts.values().map(Vec::len).sum::<usize>();
        let (mut values, mut column) = (Vec::with_capacity(length), 0);
        for spec in specs.iter() {
            match rests.get_mut(&spec.part) {
                Some(rest) => values.extend(rest.split_off(..spec.len()).unwrap_or_default()),
                None => table
                    .chunks(width)
                    .for_each(|row| values.extend(&row[column..][..spec.width()])),
            }
            column += spec.width();
        }
        Self { specs: specs.clone(), rows: table.len() / width, values }
    }

    /// The reverse of [`Tensors::join`].
    pub(crate) fn split(self) -> BTreeMap<Part, Vec<f32>> {
        if let Some(part) = only_part(&self.specs) {
            return [(part, self.values)].into();
        }
        let (mut parts, mut columns) = (BTreeMap::<Part, Vec<f32>>::new(), Vec::new());
        for (spec, range) in self.ranges() {
            match spec.part {
                Part::Rows => columns.push((&self.values[range], spec.width())),
                part => parts.entry(part).or_default().extend(&self.values[range]),
            }
        }
        let mut table = Vec::with_capacity(self.rows * table_width(&self.specs));
        for row in 0..self.rows {
            columns
                .iter()
                .for_each(|(values, width)| table.extend(&values[row * width..][..*width]));
        }
        parts.extend((!columns.is_empty()).then_some((Part::Rows, table)));
        parts
    }

    /// Where the tensors that databases hold are among the values.
    pub(crate) fn stored_ranges(&self) -> Vec<Range<usize>> {
        self.ranges().filter(|(spec, _)| spec.part != Part::Local).map(|(_, range)| range).collect()
    }

    pub(super) fn ranges(&self) -> impl Iterator<Item = (&TensorSpec, Range<usize>)> {
        self.specs.iter().scan(0, |end, spec| {
            let start = std::mem::replace(end, *end + spec.len_with(self.rows));
            Some((spec, start..*end))
        })
    }

    fn find(&self, name: &str) -> Result<(Vec<usize>, Range<usize>)> {
        let found = self.ranges().find(|(spec, _)| spec.name == name);
        found.map(|(spec, range)| (spec.shape_with(self.rows), range)).ok_or_else(|| {
            let names = some_of(self.specs.iter().map(|spec| &spec.name));
            Error::setting(name, format!("no such tensor. The tensors are {names}"))
        })
    }
}

/// d: the values in one row of the table.
pub(super) fn table_width(specs: &[TensorSpec]) -> usize {
    specs.iter().map(TensorSpec::width).sum()
}

/// If there is only one and it is no table, its values need no copying.
fn only_part(specs: &[TensorSpec]) -> Option<Part> {
    let part = specs.first()?.part;
    (part != Part::Rows && specs.iter().all(|spec| spec.part == part)).then_some(part)
}

impl fmt::Debug for Tensors {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter
            .debug_map()
            .entries(self.specs.iter().map(|spec| (&spec.name, spec.shape_with(self.rows))))
            .finish()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::trainer::Federation;

    #[test]
    fn parts_are_interleaved_in_the_order_of_their_tensors_and_come_apart_again() {
        let specs = Federation::new(["only"], [])
            .tensor("a", &[2], Part::Submodel)
            .tensor("b", &[1, 2], Part::Shared)
            .tensor("c", &[], Part::Submodel)
            .tensors;
        let parts =
            BTreeMap::from([(Part::Shared, vec![3.0, 4.0]), (Part::Submodel, vec![1.0, 2.0, 5.0])]);
        let tensors = Tensors::join(&specs, parts.clone());
        assert_eq!(tensors.values(), [1.0, 2.0, 3.0, 4.0, 5.0]);
        assert_eq!(tensors.get("b").unwrap()[[0, 1]], 4.0);
        assert_eq!(
            tensors.get("d").unwrap_err().to_string(),
            "d: no such tensor. The tensors are a, b, c"
        );
        assert_eq!(tensors.split(), parts);
    }
}
