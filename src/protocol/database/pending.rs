//! What a database holds of writes whose fate it has not heard yet.

use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::sync::Arc;

use super::commit::{Acknowledgement, Commits, WriteCall, WriteName};
use super::dealing::Dealing;
use super::screen::Sketcher;
use super::store::Store;
use crate::field::{Fq, add};
use crate::ids::{Access, DatabaseId};
use crate::protocol::algebra::sharing::Shares;
use crate::protocol::layout::bundle::Bundle;
use crate::protocol::routes::batch::Addition;
use crate::protocol::schemes::stored_part::StoredPart;
use crate::protocol::user::query::Query;
use crate::protocol::user::write::Update;

/// It survives a crash, and is cleared when the writes are settled. Keys hold the index of a part.
///
/// Nothing that a user sent is ever replaced, so what is applied is what was screened.
#[derive(Default)]
pub(crate) struct PendingWrites {
    /// By the read that brought them.
    pointers: BTreeMap<(Access, usize), Shares>,
    shifts: BTreeMap<Access, Bundle<Shares>>,
    staged: BTreeMap<Access, (WriteName, Bundle<Update>)>,
    noise: Option<PendingNoise>,
}

/// The latest attempt at the round's noise.
struct PendingNoise {
    deal: Dealing,
    /// For each part, over the dealers so far.
    sums: Vec<Shares>,
    dealers: usize,
}

impl PendingWrites {
    /// Takes any pointer out of a query, and keeps it for the write.
    pub(crate) fn keep_pointer(&mut self, read: Access, part: usize, query: &mut Query) {
        if let Some(pointer) = query.pointer.take() {
            self.pointers.entry((read, part)).or_insert(pointer);
        }
    }

    pub(crate) fn pointer(&self, read: Access, part: usize) -> Option<&Shares> {
        self.pointers.get(&(read, part))
    }

    pub(crate) fn keep_shifts(&mut self, write: Access, shifts: Bundle<Shares>) {
        self.shifts.insert(write, shifts);
    }

    pub(crate) fn stage(&mut self, name: WriteName, updates: Bundle<Update>) {
        self.staged.entry(name.access).or_insert((name, updates));
    }

    pub(crate) fn add_noise(&mut self, deal: Dealing, shares: Vec<Shares>) {
        match self.noise.as_mut().filter(|pending| pending.deal == deal) {
            Some(pending) => {
                pending.sums.iter_mut().zip(&shares).for_each(|(sum, more)| add(&mut sum.0, more));
                pending.dealers += 1;
            }
            None => self.noise = Some(PendingNoise { deal, sums: shares, dealers: 1 }),
        }
    }

    /// For each part, if every dealer's shares have come.
    pub(crate) fn noise(&self, deal: &Dealing) -> Option<&[Shares]> {
        let pending = self.noise.as_ref()?;
        (pending.deal == *deal && pending.dealers == deal.dealers.len()).then_some(&pending.sums)
    }

    /// The writes of this attempt of which `database` has all that it needs, in every part.
    pub(crate) fn acknowledge(
        &self,
        database: DatabaseId,
        parts: &[StoredPart],
        WriteCall { attempt, agreements, challenge }: &WriteCall,
    ) -> Vec<Acknowledgement> {
        let sketchers = Vec::from_iter(parts.iter().map(|_| OnceCell::new()));
        let acknowledge = |name: &WriteName| {
            let (mut positions, mut reports) =
                (vec![None; parts.len()], Some(vec![None; parts.len()]));
            for (index, agreement) in name.agreements.iter().enumerate() {
                if !agreement.databases.contains(&database) {
                    continue;
                }
                let part = &parts[index];
                let write = self.addition(parts, index, name)?;
                let masks = &self.update(index, name)?.masks;
                positions[index] = Some(write.request.scope.listed());
                if !part.route.fits(agreement, &write)
                    || masks.len() != part.layout.sketch_symbols()
                {
                    reports = None;
                }
                if let Some(reports) = reports.as_mut().filter(|_| part.layout.is_screened()) {
                    let sketcher = sketchers[index]
                        .get_or_init(|| Sketcher::new(part, agreement, database, *challenge));
                    reports[index] = Some(sketcher.report(&write, masks));
                }
            }
            Some(Acknowledgement { name: name.clone(), database, positions, reports })
        };
        let names = self.staged.values().map(|(name, _)| name);
        names
            .filter(|name| name.access.attempt == *attempt && name.agreements == *agreements)
            .filter_map(acknowledge)
            .collect()
    }

    /// Applies those of `committed` that are still staged, in one batch for each part and agreement.
    pub(crate) fn apply(
        &self,
        parts: &[StoredPart],
        committed: &Commits,
        stores: &mut [Arc<Store>],
    ) {
        if let Some((deal, sums)) =
            committed.noise.as_ref().and_then(|deal| Some((deal, self.noise(deal)?)))
        {
            for ((part, sum), store) in parts.iter().zip(sums).zip(&mut *stores) {
                deal.add(&part.layout, sum, Arc::make_mut(store));
            }
        }
        for names in committed.writes.chunk_by(|a, b| a.agreements == b.agreements) {
            for (index, store) in stores.iter_mut().enumerate() {
                let batch: Vec<Addition> =
                    names.iter().filter_map(|name| self.addition(parts, index, name)).collect();
                if !batch.is_empty() {
                    Arc::make_mut(store).apply(&parts[index], &names[0].agreements[index], &batch);
                }
            }
        }
    }

    fn update(&self, index: usize, name: &WriteName) -> Option<&Update> {
        let (_, updates) = self.staged.get(&name.access).filter(|(staged, _)| staged == name)?;
        updates[index].as_ref()
    }

    /// All that applying one part of a staged write takes, or `None` if some of it never came.
    fn addition(
        &self,
        parts: &[StoredPart],
        index: usize,
        name: &WriteName,
    ) -> Option<Addition<'_>> {
        let route = &parts[index].route;
        let update = self.update(index, name)?;
        let read = Access { attempt: name.read_attempt, ..name.access };
        let pointer: &[Fq] = match route.uses_pointer(&name.agreements[index]) {
            true => update.query.pointer.as_ref().or_else(|| self.pointer(read, index))?,
            false => &[],
        };
        let shifts: &[Fq] = match route.shift_symbols() {
            0 => &[],
            _ => self.shifts.get(&name.access)?[index].as_ref()?,
        };
        Some(update.addition(pointer, shifts))
    }
}
