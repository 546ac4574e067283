//! The trusted dealer. It never sees anything that depends on a user's data.

use std::sync::Arc;

use super::observer::truth::StoredModel;
use super::setup::Setup;
use crate::protocol::{
    Bundle, Message, Permutation, Store, ToCoordinator, ToDatabase, ToUser, transposed,
};
use crate::streams::Randomness;

pub(crate) struct Coordinator {
    pub setup: Arc<Setup>,
    pub randomness: Randomness,
    pub permutations: Arc<Bundle<Permutation>>,
}

impl Coordinator {
    /// Starts a run from this `model`.
    pub(crate) fn deal(&self, model: StoredModel) -> Vec<Message> {
        let parts = self.setup.parts.iter().zip(model).zip(self.permutations.iter());
        let stores = parts.map(|((part, copies), permutation)| {
            Store::deal(part, &copies, permutation.as_ref(), &self.randomness)
        });
        let deal =
            |stores: Vec<Store>| Message::Database(stores[0].database, ToDatabase::Deal(stores));
        transposed(stores).into_iter().map(deal).collect()
    }

    /// Returns what it sends.
    pub(crate) fn step(&self, ToCoordinator::Enrol(users): ToCoordinator) -> Vec<Message> {
        let welcome = |user| Message::User(user, ToUser::Welcome(self.permutations.clone()));
        users.into_iter().map(welcome).collect()
    }
}
