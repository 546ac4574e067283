//! A trainer's first values.

use rand::RngExt;

use super::federation::Federation;
use super::seam::Trainer;
use super::tensors::Tensors;
use crate::error::Cause;
use crate::error::Error;
use crate::error::Result;
use crate::ids::SubmodelId;
use crate::part::Part;
use crate::streams::Purpose;
use crate::streams::Seed;

/// Only the first submodel's have the rows of a table.
pub(crate) fn first_tensors(
    trainer: &dyn Trainer,
    federation: &Federation,
    submodel: SubmodelId,
    seed: Seed,
) -> Result<Tensors> {
    let table = federation.table().filter(|_| submodel == SubmodelId(0));
    let mut tensors = Tensors::zeros(&federation.tensors, table.map_or(0, |[rows, _]| rows));
    let seed = seed.stream(Purpose::InitialModel.key().submodel(submodel)).random();
    let failed =
        |source| Cause::Trainer { task: format!("to initialise submodel {submodel}"), source };
    trainer.initialise(&mut tensors, seed).map_err(failed)?;
    for ((name, tensor), spec) in tensors.iter().zip(federation.tensors.iter()) {
        let is_unfit =
            |value: &&f32| value.is_nan() || value.is_infinite() && spec.part != Part::Local;
        if let Some(value) = tensor.iter().find(is_unfit) {
            let problem = format!("the first values of {name} hold {value}. Give finite ones");
            return Err(Error::setting("model", problem));
        }
    }
    Ok(tensors)
}
