//! What a database holds of writes whose fate it has not heard yet.

use std::collections::BTreeMap;

use super::commit::{Acknowledgement, Report, ReportCall, WriteCall, WriteName};
use crate::field::Fq;
use crate::ids::{Access, DatabaseId, PartId, by_part};
use crate::protocol::algebra::sharing::Shares;
use crate::protocol::checks::report::Reporter;
use crate::protocol::layout::agreement::Agreement;
use crate::protocol::layout::bundle::Bundle;
use crate::protocol::routes::batch::Addition;
use crate::protocol::schemes::parts::Parts;
use crate::protocol::schemes::stored_part::StoredPart;
use crate::protocol::user::write::Update;

/// It survives a crash, and is cleared when the writes are settled.
///
/// Nothing that a user sent is ever replaced, so what is applied is what was screened.
pub(super) struct PendingWrites {
    database: DatabaseId,
    parts: Parts,
    /// By the read that brought them.
    pointers: BTreeMap<(Access, PartId), Shares>,
    shifts: BTreeMap<Access, Bundle<Shares>>,
    staged: BTreeMap<Access, (WriteName, Bundle<Update>)>,
    proofs: BTreeMap<Access, Bundle<Shares>>,
}

impl PendingWrites {
    pub(super) fn new(database: DatabaseId, parts: Parts) -> Self {
        Self {
            database,
            parts,
            pointers: BTreeMap::new(),
            shifts: BTreeMap::new(),
            staged: BTreeMap::new(),
            proofs: BTreeMap::new(),
        }
    }

    pub(super) fn keep_pointer(&mut self, read: Access, part: PartId, pointer: Shares) {
        self.pointers.entry((read, part)).or_insert(pointer);
    }

    pub(super) fn pointer(&self, read: Access, part: PartId) -> Option<&Shares> {
        self.pointers.get(&(read, part))
    }

    pub(super) fn keep_shifts(&mut self, write: Access, shifts: Bundle<Shares>) {
        self.shifts.insert(write, shifts);
    }

    pub(super) fn stage(&mut self, name: WriteName, updates: Bundle<Update>) {
        self.staged.entry(name.access).or_insert((name, updates));
    }

    pub(super) fn keep_proofs(&mut self, write: Access, proofs: Bundle<Shares>) {
        self.proofs.entry(write).or_insert(proofs);
    }

    /// The writes of this attempt of which the database has all that it needs, in every part.
    pub(super) fn acknowledge(&self, call: &WriteCall) -> Vec<Acknowledgement> {
        let is_called = |name: &&WriteName| {
            (name.access.round, name.access.attempt) == (call.round, call.attempt)
                && name.agreements == call.agreements
        };
        let names = self.staged.values().map(|(name, _)| name).filter(is_called);
        names.filter_map(|name| self.acknowledge_one(name, call.with_proofs)).collect()
    }

    fn acknowledge_one(&self, name: &WriteName, with_proofs: bool) -> Option<Acknowledgement> {
        let mut positions = vec![None; self.parts.len()];
        let mut fits = true;
        for (id, part) in self.served(name) {
            let write = self.addition(id, name)?;
            positions[id] = Some(write.request.scope.listed());
            fits &= part.route.fits(&name.agreements[id], &write)
                && self.update(id, name)?.masks.len() == part.report_symbols();
            if with_proofs {
                fits &= self.proof(id, name)?.len() == part.proof_symbols(&name.agreements[id]);
            }
            if let (Some(bound), false) = (&part.bound, part.layout.hides_values()) {
                fits &= bound.admits(write.symbols);
            }
        }
        Some(Acknowledgement { name: name.clone(), database: self.database, positions, fits })
    }

    /// The writes of `call` must follow one agreement, and must have been found to fit.
    pub(super) fn report(&self, call: &ReportCall) -> Vec<Report> {
        let Some(first) = call.writes.first() else { return Vec::new() };
        let database = self.database;
        let reporters: Vec<_> = self
            .served(first)
            .map(|(id, part)| {
                (id, Reporter::new(part, &first.agreements[id], database, call.challenges))
            })
            .collect();
        let report = |name: &WriteName| {
            let mut symbols = vec![None; self.parts.len()];
            for &(id, ref reporter) in &reporters {
                let (write, masks) = (self.addition(id, name)?, &self.update(id, name)?.masks);
                let proof = self.proof(id, name).unwrap_or_default();
                symbols[id] = Some(reporter.report(&write, proof, masks));
            }
            Some(Report { user: name.access.user, database, symbols })
        };
        call.writes.iter().filter_map(report).collect()
    }

    /// The parts in which this database serves a write.
    fn served(&self, name: &WriteName) -> impl Iterator<Item = (PartId, &StoredPart)> {
        by_part(self.parts.iter())
            .filter(|&(id, _)| name.agreements[id].databases.contains(&self.database))
    }

    /// Hands `apply` those of `names` that are still staged, in a batch for each part and agreement.
    pub(super) fn for_each_batch(
        &self,
        names: &[WriteName],
        mut apply: impl FnMut(PartId, &Agreement, &[Addition]),
    ) {
        for alike in names.chunk_by(|a, b| a.agreements == b.agreements) {
            for (part, agreement) in by_part(alike[0].agreements.iter()) {
                let batch: Vec<_> =
                    alike.iter().filter_map(|name| self.addition(part, name)).collect();
                if !batch.is_empty() {
                    apply(part, agreement, &batch);
                }
            }
        }
    }

    fn update(&self, part: PartId, name: &WriteName) -> Option<&Update> {
        let (_, updates) = self.staged.get(&name.access).filter(|(staged, _)| staged == name)?;
        updates.get(part.0)?.as_ref()
    }

    fn proof(&self, part: PartId, name: &WriteName) -> Option<&[Fq]> {
        self.proofs.get(&name.access)?.get(part.0)?.as_deref()
    }

    /// All that applying one part of a staged write takes, or `None` if some of it never came.
    fn addition(&self, part: PartId, name: &WriteName) -> Option<Addition<'_>> {
        let route = &self.parts[part].route;
        let update = self.update(part, name)?;
        let read = Access { attempt: name.read_attempt, ..name.access };
        let pointer: &[Fq] = match route.uses_pointer(&name.agreements[part]) {
            true => update.query.pointer.as_ref().or_else(|| self.pointer(read, part))?,
            false => &[],
        };
        let shifts: &[Fq] = match route.profile().shift_symbols {
            0 => &[],
            _ => self.shifts.get(&name.access)?[part].as_ref()?,
        };
        Some(update.addition(pointer, shifts))
    }
}
