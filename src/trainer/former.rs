//! Tensors as earlier releases listed them, in checkpoints, pickles and the names of a sweep's folders.

use serde::{Deserialize, Serialize};

use super::tensors::TensorSpec;
use super::units::Units;
use crate::part::Part;

/// An adapter chose its units, and a digest covered them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct FormerTensor {
    /// As the trainer calls it.
    pub name: String,
    /// Of one copy.
    pub shape: Vec<usize>,
    /// Who reads and writes it.
    pub part: Part,
    /// One for each value, or none if all are 1.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub units: Vec<f32>,
}

impl FormerTensor {
    /// In units of 1.
    pub(crate) fn of(TensorSpec { name, shape, part, .. }: &TensorSpec) -> Self {
        Self { name: name.clone(), shape: shape.clone(), part: *part, units: Vec::new() }
    }

    pub(crate) fn specs_and_units(tensors: &[Self]) -> (Vec<TensorSpec>, Units) {
        let spec = |own: &Self| TensorSpec::new(&own.name, own.shape.clone(), own.part);
        let specs = Vec::from_iter(tensors.iter().map(spec));
        let units = Units::new(specs.iter().zip(tensors.iter().map(|own| own.units.clone())));
        (specs, units)
    }
}
