//! One database: it answers queries in batches, and stages writes until it is told their fate.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::commit::{Acknowledgement, Commits, WriteCall, WriteName};
use super::dealing::Dealing;
use super::pending::PendingWrites;
use super::store::Store;
use crate::ids::{Access, DatabaseId};
use crate::protocol::algebra::sharing::Shares;
use crate::protocol::layout::agreement::Extent;
use crate::protocol::layout::bundle::Bundle;
use crate::protocol::routes::batch::{Request, Scope};
use crate::protocol::schemes::stored_part::StoredPart;
use crate::protocol::user::query::{Query, ReadOrder};
use crate::protocol::user::write::Update;

/// One database's store of each part.
pub(crate) type Stores = Vec<Arc<Store>>;

pub(crate) struct Database {
    pub id: DatabaseId,
    pub parts: Arc<[StoredPart]>,
    /// `None` before the deal and after a wipe.
    pub stores: Option<Stores>,
    /// The stores as the round began, once a wave has written to them.
    frozen: Option<Stores>,
    /// Without their pointers, which wait with the writes.
    asked: BTreeMap<Access, Bundle<Query>>,
    pending: PendingWrites,
}

impl Database {
    pub(crate) fn new(id: DatabaseId, parts: Arc<[StoredPart]>, stores: Option<Stores>) -> Self {
        Self {
            id,
            parts,
            stores,
            frozen: None,
            asked: BTreeMap::new(),
            pending: PendingWrites::default(),
        }
    }

    pub(crate) fn take_queries(&mut self, read: Access, mut queries: Bundle<Query>) {
        for (part, query) in queries.iter_mut().enumerate() {
            query.iter_mut().for_each(|query| self.pending.keep_pointer(read, part, query));
        }
        self.asked.insert(read, queries);
    }

    /// Answers those of `reads` whose queries have come, in one batch for each part and extent.
    pub(crate) fn answer(
        &mut self,
        reads: &[(Access, ReadOrder)],
    ) -> BTreeMap<Access, Bundle<Shares>> {
        let (asked, mut answers) = (std::mem::take(&mut self.asked), BTreeMap::new());
        let stores = self.frozen.as_ref().or(self.stores.as_ref());
        for (index, store) in stores.into_iter().flatten().enumerate() {
            for extent in [Extent::Whole, Extent::Sparse] {
                let alike = reads.iter().filter(|(_, order)| order.extent == extent);
                let (reads, requests): (Vec<_>, Vec<_>) = alike
                    .filter_map(|(read, order)| {
                        let query = asked.get(read)?[index].as_ref()?;
                        let pointer = self.pending.pointer(*read, index);
                        let request = Request {
                            pointer: pointer.map_or(&[], |shares| shares),
                            scope: match &order.scopes[index] {
                                Scope::Whole => &query.scope,
                                listed => listed,
                            },
                        };
                        Some(((*read, &order.agreements[index]), request))
                    })
                    .unzip();
                let Some(&(_, agreement)) = reads.first() else { continue };
                let symbols = store.answer(&self.parts[index], agreement, &requests);
                for ((read, _), symbols) in reads.into_iter().zip(symbols) {
                    answers.entry(read).or_insert_with(|| vec![None; self.parts.len()])[index] =
                        Some(symbols);
                }
            }
        }
        answers
    }

    pub(crate) fn take_shifts(&mut self, write: Access, shifts: Bundle<Shares>) {
        self.pending.keep_shifts(write, shifts);
    }

    pub(crate) fn stage(&mut self, name: WriteName, updates: Bundle<Update>) {
        self.pending.stage(name, updates);
    }

    /// One dealer's shares of each part.
    pub(crate) fn take_noise(&mut self, deal: Dealing, shares: Vec<Shares>) {
        self.pending.add_noise(deal, shares);
    }

    pub(crate) fn has_noise(&self, deal: &Dealing) -> bool {
        self.pending.noise(deal).is_some()
    }

    pub(crate) fn acknowledge(&self, call: &WriteCall) -> Vec<Acknowledgement> {
        self.pending.acknowledge(self.id, &self.parts, call)
    }

    /// Applies what is `committed` and drops all else. Repeating it is harmless. Until the round
    /// is over, reads go on seeing the model that it began with.
    pub(crate) fn settle(&mut self, committed: &Commits, round_is_over: bool) {
        let pending = std::mem::take(&mut self.pending);
        self.asked.clear();
        if let Some(stores) = &mut self.stores {
            self.frozen =
                (!round_is_over).then(|| self.frozen.take().unwrap_or_else(|| stores.clone()));
            pending.apply(&self.parts, committed, stores);
        }
    }

    /// The stores as they will be once what is `committed` is applied.
    pub(crate) fn preview(&self, committed: &Commits) -> Option<Stores> {
        let mut stores = self.stores.clone()?;
        self.pending.apply(&self.parts, committed, &mut stores);
        Some(stores)
    }

    pub(crate) fn wipe(&mut self) {
        *self = Self::new(self.id, self.parts.clone(), None);
    }
}
