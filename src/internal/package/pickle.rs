//! A model as bytes, for Python's `pickle`.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::ids::UserId;
use crate::part::Part;
use crate::trainer::{Federation, FormerTensor, LocalTensors, Snapshot, User};
use crate::version::FORMAT;

/// People keep pickles, so this is a stored format.
#[derive(Serialize, Deserialize)]
struct Pickled {
    format: i64,
    round: u32,
    tensors: Vec<FormerTensor>,
    submodels: Vec<String>,
    /// The submodel of each user.
    users: Vec<usize>,
    stored: BTreeMap<Part, Vec<Vec<f32>>>,
    first_local: Vec<f32>,
    local: BTreeMap<UserId, Vec<f32>>,
}

/// All that it takes to give each submodel's tensors, and each user's.
pub fn pickle(model: &Snapshot) -> Vec<u8> {
    let Snapshot { federation, stored, local, round } = model;
    let pickled = Pickled {
        format: FORMAT,
        round: *round,
        tensors: federation.listing(),
        submodels: federation.submodels.clone(),
        users: federation.users.iter().map(|user| user.submodel().0).collect(),
        stored: BTreeMap::clone(stored),
        first_local: local.first.to_vec(),
        local: local.trained.iter().map(|(&user, values)| (user, values.to_vec())).collect(),
    };
    let mut bytes = Vec::new();
    ciborium::into_writer(&pickled, &mut bytes).expect("memory takes anything");
    bytes
}

/// The reverse of [`pickle`].
pub fn unpickle(bytes: &[u8]) -> Result<Snapshot> {
    let refused = || Error::setting("pickle", "the model in it is damaged, or of a newer pruw");
    let mut pickled: Pickled = ciborium::from_reader(bytes).map_err(|_| refused())?;
    if pickled.format > FORMAT {
        return Err(refused());
    }
    let (tensors, units) = FormerTensor::specs_and_units(&pickled.tensors);
    for (&part, copies) in &mut pickled.stored {
        copies.iter_mut().for_each(|copy| units.to_real(part, copy));
    }
    let users = pickled.users.into_iter().map(|submodel| User::new(submodel, 1));
    let federation =
        Federation { tensors: Arc::new(tensors), ..Federation::new(pickled.submodels, users) };
    let trained = pickled.local.into_iter().map(|(user, values)| (user, values.into())).collect();
    Ok(Snapshot {
        federation: Arc::new(federation),
        stored: Arc::new(pickled.stored),
        local: LocalTensors { first: pickled.first_local.into(), trained },
        round: pickled.round,
    })
}
