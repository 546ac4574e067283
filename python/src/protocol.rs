//! What `pruw.protocol` wraps.

use numpy::{PyArray1, PyArray2, PyReadonlyArray1, PyReadonlyArray2};
use pruw::internal::package::{check_answers, check_delta, terms};
use pruw::protocol;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::{InputError, exception};

type Messages = Vec<Vec<u8>>;

#[pyclass(frozen, module = "pruw._native")]
pub(crate) struct Terms(protocol::Terms);

#[pyclass(module = "pruw._native")]
pub(crate) struct Database(protocol::Database);

/// Empty once it has been used.
#[pyclass(module = "pruw._native")]
pub(crate) struct Reading(Option<protocol::Reading>);

/// Empty once it has been used.
#[pyclass(module = "pruw._native")]
pub(crate) struct Writing(Option<protocol::Writing>);

#[pymethods]
impl Terms {
    #[new]
    fn new(
        databases: usize,
        submodels: usize,
        length: usize,
        collusion: usize,
        coding: usize,
        reshare: bool,
    ) -> PyResult<Self> {
        terms(databases, submodels, length, collusion, coding, reshare).map(Self).map_err(exception)
    }

    fn deal(&self, model: PyReadonlyArray2<f64>) -> PyResult<Messages> {
        let rows: Vec<Vec<f64>> = model.as_array().outer_iter().map(|row| row.to_vec()).collect();
        model.py().detach(|| self.0.deal(&rows)).map_err(exception)
    }

    fn read(&self, submodel: usize) -> PyResult<(Reading, Messages)> {
        let (reading, queries) = self.0.read(submodel).map_err(exception)?;
        Ok((Reading(Some(reading)), queries))
    }

    fn rebuild<'py>(
        &self,
        py: Python<'py>,
        shares: Vec<PyBackedBytes>,
    ) -> PyResult<Bound<'py, PyArray2<f64>>> {
        let model = py.detach(|| self.0.rebuild(&shares)).map_err(exception)?;
        Ok(PyArray2::from_vec2(py, &model)?)
    }
}

#[pymethods]
impl Database {
    #[new]
    fn new(terms: &Terms, index: usize, shares: &[u8]) -> PyResult<Self> {
        protocol::Database::new(&terms.0, index, shares).map(Self).map_err(exception)
    }

    fn answer(&self, query: &[u8]) -> PyResult<Vec<u8>> {
        self.0.answer(query).map_err(exception)
    }

    fn apply(&mut self, update: &[u8]) -> PyResult<()> {
        self.0.apply(update).map_err(exception)
    }

    fn stage(&mut self, update: &[u8]) -> PyResult<u64> {
        self.0.stage(update).map_err(exception)
    }

    fn close(&self, names: Vec<u64>) -> PyResult<Messages> {
        self.0.close(&names).map_err(exception)
    }

    fn relay(&self, packs: Vec<PyBackedBytes>) -> PyResult<Messages> {
        self.0.relay(&packs).map_err(exception)
    }

    fn commit(&mut self, relays: Vec<PyBackedBytes>) -> PyResult<()> {
        self.0.commit(&relays).map_err(exception)
    }

    fn shares(&self) -> Vec<u8> {
        self.0.shares()
    }
}

#[pymethods]
impl Reading {
    fn finish<'py>(
        &mut self,
        py: Python<'py>,
        answers: Vec<PyBackedBytes>,
    ) -> PyResult<(Bound<'py, PyArray1<f64>>, Writing)> {
        let reading = consume(&mut self.0, "reading", |reading| check_answers(reading, &answers))?;
        let (values, writing) = reading.finish(&answers).map_err(exception)?;
        Ok((PyArray1::from_vec(py, values), Writing(Some(writing))))
    }
}

#[pymethods]
impl Writing {
    fn write(&mut self, delta: PyReadonlyArray1<f64>) -> PyResult<Messages> {
        let delta = delta.as_array().to_vec();
        let writing = consume(&mut self.0, "writing", |writing| check_delta(writing, &delta))?;
        writing.write(&delta).map_err(exception)
    }
}

/// Takes a `secret` for its one use, unless its input fails the `check`.
fn consume<T>(
    secret: &mut Option<T>,
    name: &str,
    check: impl FnOnce(&T) -> Result<(), pruw::Error>,
) -> PyResult<T> {
    secret.as_ref().map(check).transpose().map_err(exception)?;
    secret
        .take()
        .ok_or_else(|| InputError::new_err(format!("this {name} has been used. Begin a new read")))
}

#[pyfunction]
pub(crate) fn first_leak(
    view: &Bound<PyAny>,
    secret: usize,
    noise: usize,
    coalition: usize,
) -> PyResult<Option<Vec<usize>>> {
    let mut raised = None;
    let look = |secret: &[u64], noise: &[u64]| {
        if raised.is_some() {
            return Vec::new();
        }
        let seen = view.call1((secret, noise)).and_then(|seen| seen.extract());
        seen.map_err(|error| raised = Some(error)).unwrap_or_default()
    };
    let leak = protocol::first_leak(look, secret, noise, coalition);
    raised.map_or(leak.map_err(exception), Err)
}
