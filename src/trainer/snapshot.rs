//! The whole model at one moment.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use ndarray::ArrayView2;

use super::federation::Federation;
use super::tensors::Tensors;
use crate::error::{Error, Result};
use crate::ids::{SubmodelId, UserId};
use crate::part::Part;
use crate::text::counted;

/// The model that the databases' shares rebuild, with each user's local tensors.
///
/// No party to the protocol ever has this. The emulator does, in order to score it.
#[derive(Clone, PartialEq)]
pub struct Snapshot {
    pub(crate) federation: Arc<Federation>,
    /// Each copy of each part that databases hold.
    pub(crate) stored: Arc<BTreeMap<Part, Vec<Vec<f32>>>>,
    pub(crate) local: LocalTensors,
    pub(crate) round: u32,
}

/// The `local` part. A user that has never trained takes no memory.
#[derive(Clone, Default, PartialEq)]
pub(crate) struct LocalTensors {
    pub first: Arc<[f32]>,
    pub trained: BTreeMap<UserId, Arc<[f32]>>,
}

impl Snapshot {
    /// The rounds that have made it. It is 0 for the first model.
    pub fn round(&self) -> u32 {
        self.round
    }

    /// The tensors of the submodel at this index. Any local ones have their first values.
    pub fn of_submodel(&self, index: usize) -> Result<Tensors, Error> {
        check_index(index, self.federation.submodels.len(), "submodel")?;
        Ok(self.tensors(SubmodelId(index), None, true))
    }

    /// The tensors of the user at this index: its submodel's, with its own local ones.
    pub fn of_user(&self, index: usize) -> Result<Tensors, Error> {
        check_index(index, self.federation.users.len(), "user")?;
        Ok(self.tensors(self.federation.submodel_of(UserId(index)), Some(UserId(index)), true))
    }

    /// All tensors of the `rows` part, side by side.
    pub(crate) fn table(&self) -> ArrayView2<'_, f32> {
        let table = self.stored.get(&Part::Rows).map_or(&[][..], |copies| &copies[0]);
        ArrayView2::from_shape(self.federation.table().unwrap_or_default(), table)
            .expect("it has that size")
    }

    /// With none of the table's rows, which would take long to copy for every user.
    pub(crate) fn without_rows(&self, submodel: SubmodelId, user: Option<UserId>) -> Tensors {
        self.tensors(submodel, user, false)
    }

    fn tensors(&self, submodel: SubmodelId, user: Option<UserId>, with_rows: bool) -> Tensors {
        let local =
            user.and_then(|user| self.local.trained.get(&user)).unwrap_or(&self.local.first);
        let stored = self.stored.iter().filter(|&(&part, _)| with_rows || part != Part::Rows);
        let stored =
            stored.map(|(&part, copies)| (part, copies[part.copy_for(submodel).0].clone()));
        Tensors::join(
            &self.federation.tensors,
            stored.chain([(Part::Local, local.to_vec())]).collect(),
        )
    }
}

fn check_index(index: usize, count: usize, noun: &str) -> Result<()> {
    let problem = || format!("the index {index} is out of range for {}", counted(count, noun));
    if index < count { Ok(()) } else { Err(Error::setting(noun, problem())) }
}

impl fmt::Debug for Snapshot {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let Federation { tensors, submodels, .. } = &*self.federation;
        write!(
            formatter,
            "Snapshot({} of {})",
            counted(submodels.len(), "submodel"),
            counted(tensors.len(), "tensor")
        )
    }
}
