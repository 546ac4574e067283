//! A trainer whose work is done by the package's `CheckedTrainer`.

use numpy::PyReadonlyArrayDyn;
use pruw::{BoxError, Federation, Scores, Snapshot, Tensors, Trainer, Turn};
use pyo3::prelude::*;

use crate::caller::Caller;
use crate::model::{Model, fill, to_arrays};

pub(crate) struct PythonTrainer {
    pub federation: Federation,
    pub caller: Caller,
}

#[derive(FromPyObject)]
struct GivenScores {
    metric: String,
    value: f64,
    others: Vec<(String, f64)>,
    baseline: Option<f64>,
    loss: Option<f64>,
    submodels: Vec<Option<f64>>,
}

impl PythonTrainer {
    fn call<T: Send + 'static>(
        &self,
        job: impl FnOnce(Bound<PyAny>) -> PyResult<T> + Send + 'static,
    ) -> Result<T, BoxError> {
        self.caller.call(|host| job(host.getattr("trainer")?))
    }
}

impl Trainer for PythonTrainer {
    fn federation(&self) -> Federation {
        self.federation.clone()
    }

    fn initialise(&self, tensors: &mut Tensors, seed: u64) -> Result<(), BoxError> {
        let mut lent = std::mem::take(tensors);
        *tensors = self.call(move |trainer| {
            let arrays: Vec<_> = trainer.call_method1("initial", (seed as u32,))?.extract()?;
            fill(&mut lent, &arrays).map(|()| lent)
        })?;
        Ok(())
    }

    fn wanted(&self, turn: &Turn) -> Result<Vec<usize>, BoxError> {
        let arguments = (turn.user, turn.round, turn.seed as u32, turn.slots);
        self.call(move |trainer| trainer.call_method1("wanted", arguments)?.extract())
    }

    fn train(&self, turn: &Turn, tensors: &mut Tensors) -> Result<Option<f64>, BoxError> {
        let (turn, mut lent) = (turn.clone(), std::mem::take(tensors));
        let (trained, loss) = self.call(move |trainer| {
            let arrays = to_arrays(trainer.py(), &lent)?;
            let arguments =
                (turn.user, turn.round, turn.seed as u32, turn.slots, turn.rows, arrays);
            let (loss, arrays): (Option<f64>, Vec<PyReadonlyArrayDyn<f32>>) =
                trainer.call_method1("train", arguments)?.extract()?;
            fill(&mut lent, &arrays).map(|()| (lent, loss))
        })?;
        *tensors = trained;
        Ok(loss)
    }

    fn evaluate(&self, model: &Snapshot) -> Result<Scores, BoxError> {
        let model = Model(model.clone());
        let GivenScores { metric, value, others, baseline, loss, submodels } =
            self.call(move |trainer| trainer.call_method1("evaluate", (model,))?.extract())?;
        let scores = Scores::new(metric, value).submodels(submodels);
        let scores = others.into_iter().fold(scores, |all, (name, value)| all.with(name, value));
        let scores = baseline.into_iter().fold(scores, Scores::baseline);
        Ok(loss.into_iter().fold(scores, Scores::loss))
    }

    fn save(&self) -> Result<Option<Vec<u8>>, BoxError> {
        self.caller.call_to_save(|host| host.getattr("trainer")?.call_method0("save")?.extract())
    }

    fn restore(&self, saved: &[u8]) -> Result<(), BoxError> {
        let saved = saved.to_vec();
        self.call(move |trainer| trainer.call_method1("restore", (saved,)).map(drop))
    }
}
