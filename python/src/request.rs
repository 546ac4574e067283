//! From the package's `Request` to a scenario and an emulation.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use pruw::{Emulation, Error, Federation, Part, Scenario, User};
use pyo3::prelude::*;

use crate::caller::Caller;
use crate::logger;
use crate::trainer::PythonTrainer;

#[derive(FromPyObject)]
pub(crate) struct Request {
    scenario: Option<PathBuf>,
    keys: Vec<(String, String)>,
    table: Option<String>,
    #[pyo3(from_py_with = federation)]
    federation: Option<Federation>,
    pub out: Option<PathBuf>,
    threads: Option<NonZeroUsize>,
}

impl Request {
    pub(crate) fn scenario(&self) -> Result<Scenario, Error> {
        let scenario = self.scenario.as_ref().map_or(Ok(Scenario::default()), Scenario::find)?;
        let scenario = scenario.set_all(&self.keys)?;
        Ok(match &self.table {
            Some(csv) => scenario.with_table(csv),
            None => scenario,
        })
    }

    pub(crate) fn trainer(&self, caller: &Caller) -> Option<PythonTrainer> {
        Some(PythonTrainer { federation: self.federation.clone()?, caller: caller.clone() })
    }

    pub(crate) fn emulation(&self, caller: &Caller) -> Result<Emulation, Error> {
        logger::forward_to(caller);
        let mut emulation = match self.trainer(caller) {
            Some(trainer) => {
                Emulation::with_trainer(&self.scenario()?, trainer)?.one_turn_at_a_time()
            }
            None => Emulation::new(&self.scenario()?)?,
        };
        if let Some(threads) = self.threads {
            emulation = emulation.threads(threads);
        }
        if let Some(folder) = &self.out {
            emulation = emulation.out(folder);
        }
        Ok(emulation.logged().stop_on(caller.stop.clone()))
    }
}

fn federation(given: &Bound<PyAny>) -> PyResult<Option<Federation>> {
    type Fields =
        (Vec<String>, Vec<(usize, usize, bool)>, Vec<(String, Vec<usize>, String)>, String);
    let Some((submodels, users, tensors, fingerprint)) = given.extract::<Option<Fields>>()? else {
        return Ok(None);
    };
    let users = users.into_iter().map(|(submodel, examples, is_hostile)| {
        let user = User::new(submodel, examples);
        if is_hostile { user.hostile() } else { user }
    });
    let bare = Federation::new(submodels, users).fingerprint(fingerprint);
    Ok(Some(tensors.into_iter().fold(bare, |federation, (name, shape, part)| {
        let part: Part = serde_json::from_value(part.into()).expect("the package has checked it");
        federation.tensor(name, &shape, part)
    })))
}
