//! The values that one user holds, by name.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use ndarray::{ArrayViewD, ArrayViewMutD};
use serde::Serialize;

use crate::error::{Error, Result};
use crate::part::Part;
use crate::text::some_of;

#[derive(Clone, Debug, PartialEq, Serialize)]
pub(crate) struct TensorSpec {
    pub name: String,
    pub shape: Vec<usize>,
    pub part: Part,
}

/// A copy of every tensor of a [`Federation`](crate::Federation), whatever its part.
#[derive(Clone, PartialEq)]
pub struct Tensors {
    specs: Arc<Vec<TensorSpec>>,
    values: Vec<f32>,
}

impl TensorSpec {
    pub(crate) fn len(&self) -> usize {
        self.shape.iter().product()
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

    /// All tensors end to end, in the order in which they were added, and each row by row.
    pub fn values(&self) -> &[f32] {
        &self.values
    }

    /// The same, to change.
    pub fn values_mut(&mut self) -> &mut [f32] {
        &mut self.values
    }

    pub(crate) fn zeros(specs: &Arc<Vec<TensorSpec>>) -> Self {
        Self { specs: specs.clone(), values: vec![0.0; specs.iter().map(TensorSpec::len).sum()] }
    }

    /// From each part's own tensors, end to end.
    pub(crate) fn join(specs: &Arc<Vec<TensorSpec>>, mut parts: BTreeMap<Part, Vec<f32>>) -> Self {
        let values = match only_part(specs) {
            Some(part) => parts.remove(&part).unwrap_or_default(),
            None => {
                let mut rests: BTreeMap<Part, &[f32]> =
                    parts.iter().map(|(&part, values)| (part, &values[..])).collect();
                let own = |spec: &TensorSpec| rests.get_mut(&spec.part)?.split_off(..spec.len());
                specs.iter().filter_map(own).collect::<Vec<_>>().concat()
            }
        };
        Self { specs: specs.clone(), values }
    }

    /// The reverse of [`Tensors::join`].
    pub(crate) fn split(self) -> BTreeMap<Part, Vec<f32>> {
        if let Some(part) = only_part(&self.specs) {
            return [(part, self.values)].into();
        }
        let mut parts: BTreeMap<Part, Vec<f32>> = BTreeMap::new();
        for (spec, range) in self.ranges() {
            parts.entry(spec.part).or_default().extend(&self.values[range]);
        }
        parts
    }

    /// The name of the first tensor that has such a value.
    pub(crate) fn first_where(&self, is_odd: impl Fn(f32) -> bool) -> Option<&str> {
        let mut odd = self
            .ranges()
            .filter(|(_, range)| self.values[range.clone()].iter().any(|&value| is_odd(value)));
        odd.next().map(|(spec, _)| spec.name.as_str())
    }

    fn ranges(&self) -> impl Iterator<Item = (&TensorSpec, Range<usize>)> {
        self.specs.iter().scan(0, |end, spec| {
            *end += spec.len();
            Some((spec, *end - spec.len()..*end))
        })
    }

    fn find(&self, name: &str) -> Result<(Vec<usize>, Range<usize>)> {
        let found = self.ranges().find(|(spec, _)| spec.name == name);
        found.map(|(spec, range)| (spec.shape.clone(), range)).ok_or_else(|| {
            let names = some_of(self.specs.iter().map(|spec| &spec.name));
            Error::setting(name, format!("no such tensor. The tensors are {names}"))
        })
    }
}

/// If there is only one, its values need no copying.
fn only_part(specs: &[TensorSpec]) -> Option<Part> {
    specs.first().map(|first| first.part).filter(|&part| specs.iter().all(|spec| spec.part == part))
}

impl fmt::Debug for Tensors {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter
            .debug_map()
            .entries(self.specs.iter().map(|spec| (&spec.name, &spec.shape)))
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
