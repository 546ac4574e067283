//! What the actors start from: a trainer's first tensors, or a checkpoint.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::emulation::network::traffic::Traffic;
use crate::emulation::observer::truth::StoredModel;
use crate::emulation::scheduler::memory::SchedulerMemory;
use crate::emulation::user::memory::UserState;
use crate::ids::DatabaseId;
use crate::ids::UserId;
use crate::protocol::{Bundle, Permutation, Sent, Stores};
use crate::trainer::LocalTensors;

pub(crate) struct StartingState {
    pub model: StoredModel,
    /// Empty at the very start, when the coordinator has yet to deal.
    pub databases: Vec<Stores>,
    /// What each holds of the writes that wait.
    pub waiting: BTreeMap<DatabaseId, Sent>,
    pub idle: Idle,
    pub memory: SchedulerMemory,
    pub traffic: Traffic,
}

/// What the emulator keeps for users while they have no actor.
pub(crate) struct Idle {
    /// One that keeps nothing has no entry.
    pub users: BTreeMap<UserId, UserState>,
    /// The local tensors of a user that has never trained.
    pub first_local: Arc<[f32]>,
    /// The same for all that have been sent them.
    pub permutations: Arc<Bundle<Permutation>>,
}

impl Idle {
    pub(crate) fn local_tensors(&self) -> LocalTensors {
        let trained =
            self.users.iter().filter_map(|(&user, state)| Some((user, state.local.clone()?)));
        LocalTensors { first: self.first_local.clone(), trained: trained.collect() }
    }
}
