//! A sweep whose trainers the package makes, and whose points it runs.

use std::path::PathBuf;

use pruw::Emulation;
use pruw::internal::package::{Grid, LaidOut, Swept, interruption, is_data_private};
use pyo3::prelude::*;

use crate::caller::serve;
use crate::request::{Request, federation};
use crate::trainer::PythonTrainer;
use crate::{exception, json};

/// The headings, the rows as JSON, the printed table, the page and the shortfalls.
type Conclusion = (Vec<String>, String, String, String, Vec<String>);

/// It holds the sweep's folder until it is concluded.
#[pyclass(module = "pruw._native")]
pub(crate) struct Points(Option<LaidOut>);

#[pymethods]
impl Points {
    /// Checks each point, for which the host's `next_point` makes any trainer.
    #[new]
    fn new(host: &Bound<PyAny>, request: Request, grid: Grid, out: PathBuf) -> PyResult<Self> {
        let laid_out = serve(host, move |caller| {
            LaidOut::new(&request.scenario(), grid, &out, |scenario| {
                let is_private = is_data_private(scenario);
                let made = caller
                    .call(move |host| federation(&host.call_method1("next_point", (is_private,))?));
                match made.map_err(|_| interruption())? {
                    Some(federation) => Emulation::with_trainer(
                        scenario,
                        PythonTrainer { federation, caller: caller.clone() },
                    ),
                    None => Emulation::new(scenario),
                }
            })
        });
        Ok(Self(Some(laid_out?)))
    }

    fn folders(&self) -> Vec<PathBuf> {
        self.0.as_ref().map_or_else(Vec::new, LaidOut::folders)
    }

    fn conclude(&mut self) -> PyResult<Conclusion> {
        let laid_out = self.0.take().expect("the package concludes a sweep once");
        let Swept { headings, rows, table, page, shortfalls } =
            laid_out.conclude().map_err(exception)?;
        Ok((headings, json(&rows), table, page, shortfalls))
    }
}
