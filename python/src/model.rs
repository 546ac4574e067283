//! Tensors to numpy's arrays and back, with one copy each way.

use numpy::{PyArray1, PyArrayMethods, PyReadonlyArrayDyn};
use pruw::internal::package::{pickle, unpickle};
use pruw::{Snapshot, Tensors};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::exception;

/// What the package's `Snapshot` wraps.
#[pyclass(frozen, module = "pruw._native")]
pub(crate) struct Model(pub Snapshot);

#[pymethods]
impl Model {
    /// From what `__getnewargs__` gave to `pickle`.
    #[new]
    fn new(pickled: &[u8]) -> PyResult<Self> {
        unpickle(pickled).map(Self).map_err(exception)
    }

    fn __getnewargs__(&self) -> (Vec<u8>,) {
        (pickle(&self.0),)
    }

    fn round(&self) -> u32 {
        self.0.round()
    }

    fn of_submodel<'py>(&self, py: Python<'py>, index: usize) -> PyResult<Bound<'py, PyDict>> {
        to_arrays(py, &self.0.of_submodel(index).map_err(exception)?)
    }

    fn of_user<'py>(&self, py: Python<'py>, index: usize) -> PyResult<Bound<'py, PyDict>> {
        to_arrays(py, &self.0.of_user(index).map_err(exception)?)
    }
}

pub(crate) fn to_arrays<'py>(py: Python<'py>, tensors: &Tensors) -> PyResult<Bound<'py, PyDict>> {
    let arrays = PyDict::new(py);
    for (name, tensor) in tensors.iter() {
        let values = tensor.as_slice().expect("a tensor lies row by row");
        arrays.set_item(name, PyArray1::from_slice(py, values).reshape(tensor.shape())?)?;
    }
    Ok(arrays)
}

/// `arrays` are in the order of `tensors`. Of a table, they may have more rows than are asked for.
pub(crate) fn fill(tensors: &mut Tensors, arrays: &[PyReadonlyArrayDyn<f32>]) -> PyResult<()> {
    let lengths = Vec::from_iter(tensors.iter().map(|(_, tensor)| tensor.len()));
    let mut rest = tensors.values_mut();
    for (array, length) in arrays.iter().zip(lengths) {
        let values = rest.split_off_mut(..length).expect("the lengths add up");
        values.copy_from_slice(&array.as_slice()?[..length]);
    }
    Ok(())
}
