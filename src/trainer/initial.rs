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
use crate::protocol::fixed_point;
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
        let limit = if spec.part == Part::Local { f32::INFINITY } else { fixed_point::LIMIT };
        let mut values = tensor.iter().zip(spec.each_unit());
        if let Some((value, _)) =
            values.find(|(value, unit)| value.is_nan() || value.abs() > limit * unit)
        {
            let problem = format!(
                "the first values of {name} hold {value}, and the fixed point's range is ±{}. \
                 Rescale the tensor",
                fixed_point::LIMIT
            );
            return Err(Error::setting("model", problem));
        }
    }
    Ok(tensors)
}
