//! What the emulation asks of whoever does the learning.

use std::collections::HashSet;
use std::sync::Arc;

use rand::RngExt;

use super::federation::Federation;
use super::scores::Scores;
use super::snapshot::Snapshot;
use super::tensors::{TensorSpec, Tensors};
use crate::ids::{Round, SubmodelId, UserId};
use crate::part::Part;
use crate::streams::StreamSeed;
use crate::text::{counted, some_of};

/// Any error of a trainer's own.
pub type BoxError = Box<dyn std::error::Error + Send + Sync>;

/// A model together with its users' data and their way to train it.
///
/// Averaging, clipping, sparsifying and fixed point are the emulation's work. Several users may train
/// at once, on different threads. A run replays and resumes exactly if each method depends only on
/// its arguments and on data that does not change.
///
/// An error ends the run. It is the [`source`](std::error::Error::source) of the run's own error,
/// which names the user and the round. A run that has a folder can then be resumed.
///
/// Here six users learn a level for each of two regions, on top of one that they all share:
///
/// ```
/// use pruw::{BoxError, Emulation, Federation, Part, Scenario, Scores, Snapshot, Tensors, Trainer, Turn, User};
///
/// struct Levels([f32; 2]);
///
/// fn guess(tensors: &Tensors) -> Result<f32, BoxError> {
///     Ok(tensors.get("base")?[0] + tensors.get("offset")?[0])
/// }
///
/// impl Trainer for Levels {
///     fn federation(&self) -> Federation {
///         Federation::new(["north", "south"], (0..6).map(|user| User::new(user % 2, 1)))
///             .tensor("base", &[1], Part::Shared)
///             .tensor("offset", &[1], Part::Submodel)
///     }
///
///     fn train(&self, turn: &Turn, tensors: &mut Tensors) -> Result<Option<f64>, BoxError> {
///         let error = guess(tensors)? - self.0[turn.submodel];
///         tensors.values_mut().iter_mut().for_each(|value| *value -= 0.3 * error);
///         Ok(Some(error.powi(2).into()))
///     }
///
///     fn evaluate(&self, model: &Snapshot) -> Result<Scores, BoxError> {
///         let [north, south] = [guess(&model.of_submodel(0)?)?, guess(&model.of_submodel(1)?)?];
///         Ok(Scores::new("error", (north - self.0[0]).hypot(south - self.0[1]).into()))
///     }
/// }
///
/// let summary = Emulation::with_trainer(&Scenario::builtin("basic")?, Levels([1.0, 3.0]))?.run()?;
/// assert!(summary.quality.r#final < 0.001);
/// # Ok::<(), pruw::Error>(())
/// ```
pub trait Trainer: Send + Sync {
    /// The tensors, the submodels and the users.
    fn federation(&self) -> Federation;

    /// Sets the first values of `tensors`, which arrive as zeros. Draw only from `seed`.
    ///
    /// It is called once for each submodel. Tensors of the other parts keep the values of the first
    /// call, so all users start with the same local ones. Only that call gets a table's rows.
    fn initialise(&self, tensors: &mut Tensors, seed: u64) -> Result<(), BoxError> {
        let _ = (tensors, seed);
        Ok(())
    }

    /// The rows that this turn would like of the [`Part::Rows`] tensors, from 0 and
    /// the most wanted first. It gets at most [`Turn::slots`] of them, and may miss a few of those.
    fn wanted(&self, turn: &Turn) -> Result<Vec<usize>, BoxError> {
        let _ = turn;
        Ok(Vec::new())
    }

    /// Trains one user's `tensors` in place, and returns its loss if it has one. A user with no
    /// examples returns `None`, and then sends zeros that look like any other update.
    fn train(&self, turn: &Turn, tensors: &mut Tensors) -> Result<Option<f64>, BoxError>;

    /// Scores the model that the databases' shares rebuild.
    fn evaluate(&self, model: &Snapshot) -> Result<Scores, BoxError>;

    /// Whatever it keeps from turn to turn besides the tensors, for a checkpoint.
    fn save(&self) -> Result<Option<Vec<u8>>, BoxError> {
        Ok(None)
    }

    /// Takes back what it [saved](Self::save), before a resumed run goes on.
    fn restore(&self, saved: &[u8]) -> Result<(), BoxError> {
        let _ = saved;
        Ok(())
    }
}

/// One user in one round.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Turn {
    /// Its index among the [`Federation`]'s users, from 0.
    pub user: usize,
    /// The index of its submodel, from 0.
    pub submodel: usize,
    /// From 1.
    pub round: u32,
    /// For this turn's random draws. It follows from the scenario's seed, the user and the round.
    pub seed: u64,
    /// The most rows that it can get: `protocol.slots`, or 0 if the model has no table.
    pub slots: usize,
    /// Those of the [wanted](Trainer::wanted) rows that it got, in their order. Empty until then.
    pub rows: Vec<usize>,
    /// The stream that `seed` is the start of.
    pub(crate) stream: StreamSeed,
}

impl Turn {
    pub(crate) fn new(
        user: UserId,
        submodel: SubmodelId,
        round: Round,
        slots: usize,
        stream: StreamSeed,
    ) -> Self {
        let seed = stream.open().random();
        Self {
            user: user.0,
            submodel: submodel.0,
            round: round.0,
            seed,
            slots,
            rows: Vec::new(),
            stream,
        }
    }
}

/// What `trainer` wants of a model with these `tensors`: each row once, and all within the table.
pub(crate) fn wanted_rows(
    trainer: &dyn Trainer,
    turn: &Turn,
    tensors: &[TensorSpec],
) -> Result<Vec<usize>, BoxError> {
    let table = || tensors.iter().filter(|tensor| tensor.part == Part::Rows);
    let (mut wanted, rows) =
        (trainer.wanted(turn)?, table().next().map_or(0, |first| first.shape[0]));
    if let Some(row) = wanted.iter().find(|&&row| row >= rows) {
        let (names, rows) = (some_of(table().map(|tensor| &tensor.name)), counted(rows, "row"));
        return Err(format!("it wants the row at index {row} of {names}, of {rows}").into());
    }
    let mut seen = HashSet::new();
    wanted.retain(|&row| seen.insert(row));
    Ok(wanted)
}

/// So that a program can keep hold of a trainer that it has handed over.
impl<T: Trainer + ?Sized> Trainer for Arc<T> {
    fn federation(&self) -> Federation {
        T::federation(self)
    }

    fn initialise(&self, tensors: &mut Tensors, seed: u64) -> Result<(), BoxError> {
        T::initialise(self, tensors, seed)
    }

    fn wanted(&self, turn: &Turn) -> Result<Vec<usize>, BoxError> {
        T::wanted(self, turn)
    }

    fn train(&self, turn: &Turn, tensors: &mut Tensors) -> Result<Option<f64>, BoxError> {
        T::train(self, turn, tensors)
    }

    fn evaluate(&self, model: &Snapshot) -> Result<Scores, BoxError> {
        T::evaluate(self, model)
    }

    fn save(&self) -> Result<Option<Vec<u8>>, BoxError> {
        T::save(self)
    }

    fn restore(&self, saved: &[u8]) -> Result<(), BoxError> {
        T::restore(self, saved)
    }
}
