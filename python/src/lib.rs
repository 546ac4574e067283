//! The extension under the Python package. It is private to the package, which checks its input.

mod caller;
mod logger;
mod model;
mod protocol;
mod request;
mod sweep;
mod trainer;

use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;

/// As in the command, since every round allocates and frees its messages.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

pyo3::create_exception!(pruw, InputError, PyValueError, "The input was refused.");
pyo3::create_exception!(pruw, RunError, PyRuntimeError, "The run failed.");

fn exception(error: pruw::Error) -> PyErr {
    match error.is_bad_input() {
        true => InputError::new_err(error.to_string()),
        false => RunError::new_err(error.to_string()),
    }
}

fn json(value: &impl serde::Serialize) -> String {
    serde_json::to_string(value).expect("results have text keys")
}

#[pymodule]
mod _native {
    use std::ffi::OsString;
    use std::path::PathBuf;

    use pruw::internal::package;
    use pyo3::prelude::*;
    use pyo3::types::{IntoPyDict, PyDict};

    use crate::caller::serve;
    #[pymodule_export]
    use crate::model::Model;
    #[pymodule_export]
    use crate::protocol::{Database, Reading, Terms, Writing, first_leak};
    #[pymodule_export]
    use crate::request::GivenScenario;
    use crate::request::Request;
    #[pymodule_export]
    use crate::sweep::Points;
    #[pymodule_export]
    use crate::{InputError, RunError};
    use crate::{exception, json};

    #[pymodule_export]
    const Q: u64 = pruw::protocol::Q;

    #[pymodule_export]
    #[expect(non_upper_case_globals)]
    const __version__: &str = env!("CARGO_PKG_VERSION");

    type Export = (Vec<Vec<u8>>, String);

    /// The summary and the rounds as JSON, the model, the report, and what predicts.
    #[pyfunction]
    fn run(
        host: &Bound<PyAny>,
        request: Request,
        resumes: bool,
        transcript: Vec<usize>,
    ) -> PyResult<(String, String, Model, String, Export)> {
        serve(host, move |caller| {
            let emulation = request.emulation(caller)?.transcript(transcript)?;
            let emulation = match &request.out {
                Some(folder) if resumes => emulation.resume(folder)?,
                _ => emulation,
            };
            let watch = caller.watcher(emulation.rounds());
            let outcome = emulation.outcome(watch)?;
            let (report, export) = (outcome.report(), package::export(&outcome));
            Ok((
                json(&outcome.summary),
                json(&outcome.rounds),
                Model(outcome.model),
                report,
                export,
            ))
        })
    }

    #[pyfunction]
    fn plan(
        host: &Bound<PyAny>,
        request: Request,
        question: String,
        save: Option<PathBuf>,
    ) -> PyResult<String> {
        serve(host, move |caller| {
            let trainer = request.trainer(caller);
            let plan = package::plan(
                &question,
                &request.scenario(),
                trainer.as_ref().map(|own| own as _),
            )?;
            save.map_or(Ok(()), |path| plan.save(path))?;
            Ok(json(&plan))
        })
    }

    #[pyfunction]
    fn predict(py: Python, request: Request, export: Export) -> PyResult<String> {
        py.detach(|| package::predict(&export, &request.scenario()))
            .map(|all| json(&all))
            .map_err(exception)
    }

    #[pyfunction]
    fn audit(host: &Bound<PyAny>, request: Request, coalition: Option<usize>) -> PyResult<String> {
        serve(host, move |caller| {
            let emulation = request.emulation(caller)?;
            let watch = caller.watcher(emulation.rounds());
            Ok(json(&emulation.audit_with(coalition, watch)?))
        })
    }

    #[pyfunction]
    fn is_foreign(name: &str) -> PyResult<bool> {
        package::is_foreign(name).map_err(exception)
    }

    #[pyfunction]
    fn command(py: Python, launcher: Vec<OsString>, arguments: Vec<OsString>) -> u8 {
        py.detach(|| pruw::program::command(&launcher, &arguments))
    }

    /// The default task's text: for each of eight languages, 1,000 sentences of the Leipzig Corpora
    /// Collection.
    #[pyfunction]
    fn sentences(py: Python<'_>) -> PyResult<Bound<'_, PyDict>> {
        pruw::sentences().into_py_dict(py)
    }

    /// For the test that a panic becomes an exception.
    #[pyfunction]
    fn panic(host: &Bound<PyAny>) -> PyResult<()> {
        serve(host, |_| panic!("it was asked to"))
    }
}
