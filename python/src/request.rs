//! From the package's `Request` to a scenario and an emulation.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use pruw::internal::package::{
    FormerTensor, is_data_private, listed_before, tested_on, with_parquet, with_statistic,
};
use pruw::{Emulation, Error, Federation, Part, Scenario, User};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::caller::Caller;
use crate::trainer::PythonTrainer;
use crate::{exception, logger};

/// Read once, since it may come through a pipe.
#[pyclass(frozen, name = "Scenario", module = "pruw._native")]
pub(crate) struct GivenScenario(Scenario);

#[pymethods]
impl GivenScenario {
    #[new]
    fn new(py: Python, name: Option<PathBuf>, keys: Vec<(String, String)>) -> PyResult<Self> {
        let read = || name.map_or(Ok(Scenario::default()), Scenario::find)?.set_all(&keys);
        py.detach(read).map(Self).map_err(exception)
    }

    fn is_data_private(&self) -> bool {
        is_data_private(&self.0)
    }
}

#[derive(FromPyObject)]
pub(crate) struct Request {
    scenario: Py<GivenScenario>,
    table: Option<PyBackedBytes>,
    #[pyo3(from_py_with = federation)]
    federation: Option<Federation>,
    pub out: Option<PathBuf>,
    threads: Option<NonZeroUsize>,
}

impl Request {
    pub(crate) fn scenario(&self) -> Scenario {
        let scenario = self.scenario.get().0.clone();
        match &self.table {
            Some(file) => with_parquet(scenario, file),
            None => scenario,
        }
    }

    pub(crate) fn trainer(&self, caller: &Caller) -> Option<PythonTrainer> {
        Some(PythonTrainer { federation: self.federation.clone()?, caller: caller.clone() })
    }

    pub(crate) fn emulation(&self, caller: &Caller) -> Result<Emulation, Error> {
        logger::forward_to(caller);
        let mut emulation = match self.trainer(caller) {
            Some(trainer) => {
                Emulation::with_trainer(&self.scenario(), trainer)?.one_turn_at_a_time()
            }
            None => Emulation::new(&self.scenario())?,
        };
        if let Some(threads) = self.threads {
            emulation = emulation.threads(threads);
        }
        if let Some(folder) = &self.out {
            emulation = emulation.out(folder);
        }
        Ok(emulation.logged().stop_on(caller.stop.clone()).finish_on(caller.finish.clone()))
    }
}

pub(crate) fn federation(given: &Bound<PyAny>) -> PyResult<Option<Federation>> {
    type Tensor<Extra> = (String, Vec<usize>, String, Extra);
    type Users = Vec<(usize, usize, bool)>;
    type Fields =
        (Vec<String>, Users, Vec<Tensor<bool>>, String, usize, Vec<Vec<Tensor<Vec<f32>>>>);
    let Some((submodels, users, tensors, fingerprint, tested, former_listings)) =
        given.extract::<Option<Fields>>()?
    else {
        return Ok(None);
    };
    let part_of = |part: String| -> Part {
        serde_json::from_value(part.into()).expect("the package has checked it")
    };
    let users = users.into_iter().map(|(submodel, examples, is_hostile)| {
        let user = User::new(submodel, examples);
        if is_hostile { user.hostile() } else { user }
    });
    let mut federation =
        tested_on(Federation::new(submodels, users).fingerprint(fingerprint), tested);
    for (name, shape, part, is_statistic) in tensors {
        federation = federation.tensor(name, &shape, part_of(part));
        if is_statistic {
            federation = with_statistic(federation);
        }
    }
    let former =
        |(name, shape, part, units)| FormerTensor { name, shape, part: part_of(part), units };
    let listings =
        former_listings.into_iter().map(|listing| listing.into_iter().map(former).collect());
    Ok(Some(listed_before(federation, listings.collect())))
}
