//! What a database holds of writes whose fate it has not heard yet.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::bundle::Bundle;
use super::commit::{Acknowledgement, WriteName};
use super::design::StoredPart;
use super::query::Query;
use super::sharing::Shares;
use super::store::{Request, Store};
use super::write::Update;
use crate::ids::{Access, DatabaseId};

/// It survives a crash, and is cleared when the writes are settled. Keys hold the index of a part.
#[derive(Default)]
pub(super) struct PendingWrites {
    /// By the read that brought them.
    pointers: BTreeMap<(Access, usize), Shares>,
    shifts: BTreeMap<Access, Bundle<Shares>>,
    staged: BTreeMap<Access, (WriteName, Bundle<Update>)>,
}

impl PendingWrites {
    /// Takes any pointer out of a query, and keeps it for the write.
    pub(super) fn keep_pointer(&mut self, read: Access, part: usize, query: &mut Query) {
        self.pointers.extend(query.pointer.take().map(|pointer| ((read, part), pointer)));
    }

    pub(super) fn pointer(&self, read: Access, part: usize) -> Option<&Shares> {
        self.pointers.get(&(read, part))
    }

    pub(super) fn keep_shifts(&mut self, write: Access, shifts: Bundle<Shares>) {
        self.shifts.insert(write, shifts);
    }

    pub(super) fn stage(&mut self, name: WriteName, mut updates: Bundle<Update>) {
        let read = Access { attempt: name.pointer, ..name.access };
        for (part, update) in updates.iter_mut().enumerate() {
            update.iter_mut().for_each(|update| self.keep_pointer(read, part, &mut update.query));
        }
        self.staged.insert(name.access, (name, updates));
    }

    /// The writes of this attempt that `database` could apply in every part.
    pub(super) fn acknowledge(
        &self,
        database: DatabaseId,
        parts: &[StoredPart],
        attempt: u32,
    ) -> Vec<Acknowledgement> {
        let names = self.staged.values().map(|(name, _)| name);
        let whole = names.filter(|name| name.access.attempt == attempt).filter_map(|name| {
            let positions = name.agreements.iter().enumerate().map(|(index, agreement)| {
                match agreement.databases.contains(&database) {
                    true => Some(Some(self.request(parts, index, name)?.positions.to_vec())),
                    false => Some(None),
                }
            });
            Some(Acknowledgement {
                name: name.clone(),
                positions: positions.collect::<Option<_>>()?,
            })
        });
        whole.collect()
    }

    /// Applies those of `committed` that are still staged, in one batch for each part and agreement.
    pub(super) fn apply(
        &self,
        parts: &[StoredPart],
        committed: &[WriteName],
        stores: &mut [Arc<Store>],
    ) {
        for names in committed.chunk_by(|a, b| a.agreements == b.agreements) {
            for (index, store) in stores.iter_mut().enumerate() {
                let batch: Vec<Request> =
                    names.iter().filter_map(|name| self.request(parts, index, name)).collect();
                if !batch.is_empty() {
                    Arc::make_mut(store).apply(
                        &parts[index].layout,
                        &names[0].agreements[index],
                        &batch,
                    );
                }
            }
        }
    }

    /// All that applying one part of a staged write takes, or `None` if some of it never came.
    fn request(&self, parts: &[StoredPart], index: usize, name: &WriteName) -> Option<Request<'_>> {
        let (_, updates) = self.staged.get(&name.access).filter(|(staged, _)| staged == name)?;
        let Update { query, symbols, positions } = updates[index].as_ref()?;
        let mut request =
            Request { selectors: &query.selectors, positions, symbols, ..Request::default() };
        if name.agreements[index].uses_pointer() {
            request.pointer =
                self.pointer(Access { attempt: name.pointer, ..name.access }, index)?;
        }
        if parts[index].layout.shift_symbols() > 0 {
            request.shifts = self.shifts.get(&name.access)?[index].as_ref()?;
        }
        Some(request)
    }
}
