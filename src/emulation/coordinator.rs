//! The trusted dealer. It never sees anything that depends on a user's data.

use std::sync::Arc;

use super::observer::truth::StoredModel;
use super::setup::Setup;
use crate::ids::Access;
use crate::protocol::{
    Agreement, Agreements, Bundle, Message, Permutation, Store, StoredPart, ToCoordinator,
    ToDatabase, ToUser, bundles, transposed,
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
    pub(crate) fn step(&self, message: ToCoordinator) -> Vec<Message> {
        match message {
            ToCoordinator::Enrol(users) => users
                .into_iter()
                .map(|user| Message::User(user, ToUser::Welcome(self.permutations.clone())))
                .collect(),
            ToCoordinator::DealShifts(writes, agreements) => {
                writes.into_iter().flat_map(|write| self.shifts(write, &agreements)).collect()
            }
        }
    }

    fn shifts(&self, write: Access, agreements: &Agreements) -> Vec<Message> {
        let deal = |(part, agreement): (&StoredPart, &Agreement)| {
            let (shifts, shares) =
                part.route.deal_shifts(&agreement.databases, write, &self.randomness).unzip();
            (shifts, shares.unwrap_or_default())
        };
        let (shifts, shares): (_, Vec<_>) =
            self.setup.parts.iter().zip(agreements.iter()).map(deal).unzip();
        let shares = bundles(agreements, shares).into_iter();
        let shares = shares.map(|(database, own)| {
            Message::Database(database, ToDatabase::ShiftShares(write, own))
        });
        shares.chain([Message::User(write.user, ToUser::OwnShifts(shifts))]).collect()
    }
}
