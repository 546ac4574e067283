//! What a database holds of writes whose fate it has not heard yet.

use serde::{Deserialize, Serialize};

use std::collections::{BTreeMap, BTreeSet};

use super::commit::{Acknowledgement, Report, ReportCall, WriteCall, WriteName};
use crate::field::Fq;
use crate::ids::UserId;
use crate::ids::{Access, DatabaseId, PartId, by_part};
use crate::protocol::algebra::sharing::Shares;
use crate::protocol::checks::report::Reporter;
use crate::protocol::layout::agreement::Agreement;
use crate::protocol::layout::bundle::Bundle;
use crate::protocol::routes::batch::Addition;
use crate::protocol::schemes::parts::Parts;
use crate::protocol::schemes::stored_part::StoredPart;
use crate::protocol::user::write::Update;

/// It survives a crash, and a write stays until it is settled.
///
/// Nothing that a user sent is ever replaced, so what is applied is what was screened.
pub(crate) struct PendingWrites {
    database: DatabaseId,
    parts: Parts,
    pub sent: Sent,
}

/// What users have sent.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Sent {
    /// By the read that brought them.
    pointers: BTreeMap<(Access, PartId), Shares>,
    staged: BTreeMap<Access, (WriteName, Bundle<Update>)>,
    /// No write needs its proof once it has been accepted.
    #[serde(skip)]
    proofs: BTreeMap<Access, Bundle<Shares>>,
}

impl Sent {
    /// Drops all but what the `waiting` writes need.
    pub(crate) fn retain(&mut self, waiting: &[WriteName]) {
        // Few wait, and a tree is slow to lose its entries one by one.
        let Self { pointers, staged, .. } = std::mem::take(self);
        let writes = BTreeSet::from_iter(waiting.iter().map(|name| name.access));
        let reads = BTreeSet::from_iter(waiting.iter().map(WriteName::read));
        self.staged = staged.into_iter().filter(|(write, _)| writes.contains(write)).collect();
        self.pointers =
            pointers.into_iter().filter(|((read, _), _)| reads.contains(read)).collect();
    }
}

impl PendingWrites {
    pub(super) fn new(database: DatabaseId, parts: Parts) -> Self {
        Self { database, parts, sent: Sent::default() }
    }

    /// The users of those `waiting` writes that it should hold, and does not.
    pub(super) fn lacks(&self, waiting: &[WriteName]) -> Vec<UserId> {
        let is_lost =
            |name: &&WriteName| self.served(name).any(|(id, _)| self.addition(id, name).is_none());
        waiting.iter().filter(is_lost).map(|name| name.access.user).collect()
    }

    pub(super) fn keep_pointer(&mut self, read: Access, part: PartId, pointer: Shares) {
        self.sent.pointers.entry((read, part)).or_insert(pointer);
    }

    pub(super) fn pointer(&self, read: Access, part: PartId) -> Option<&Shares> {
        self.sent.pointers.get(&(read, part))
    }

    pub(super) fn stage(&mut self, name: WriteName, updates: Bundle<Update>) {
        self.sent.staged.entry(name.access).or_insert((name, updates));
    }

    pub(super) fn keep_proofs(&mut self, write: Access, proofs: Bundle<Shares>) {
        self.sent.proofs.entry(write).or_insert(proofs);
    }

    /// The writes of this attempt of which the database has all that it needs, in every part.
    pub(super) fn acknowledge(&self, call: &WriteCall) -> Vec<Acknowledgement> {
        let is_called = |name: &&WriteName| {
            (name.access.round, name.access.attempt) == (call.round, call.attempt)
                && name.agreements == call.agreements
        };
        let names = self.sent.staged.values().map(|(name, _)| name).filter(is_called);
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

    /// Hands `apply` those of `writes` that are still staged, in a batch for each part, agreement and weight.
    pub(super) fn for_each_batch(
        &self,
        writes: &[(WriteName, u32)],
        mut apply: impl FnMut(PartId, &Agreement, &[Addition], u32),
    ) {
        for alike in writes.chunk_by(|a, b| (&a.0.agreements, a.1) == (&b.0.agreements, b.1)) {
            let (first, weight) = &alike[0];
            for (part, agreement) in by_part(first.agreements.iter()) {
                let batch =
                    Vec::from_iter(alike.iter().filter_map(|(name, _)| self.addition(part, name)));
                if !batch.is_empty() {
                    apply(part, agreement, &batch, *weight);
                }
            }
        }
    }

    fn update(&self, part: PartId, name: &WriteName) -> Option<&Update> {
        let (_, updates) =
            self.sent.staged.get(&name.access).filter(|(staged, _)| staged == name)?;
        updates.get(part.0)?.as_ref()
    }

    fn proof(&self, part: PartId, name: &WriteName) -> Option<&[Fq]> {
        self.sent.proofs.get(&name.access)?.get(part.0)?.as_deref()
    }

    /// All that applying one part of a staged write takes, or `None` if some of it never came.
    fn addition(&self, part: PartId, name: &WriteName) -> Option<Addition<'_>> {
        let route = &self.parts[part].route;
        let update = self.update(part, name)?;
        let pointer: &[Fq] = match route.uses_pointer(&name.agreements[part]) {
            true => update.query.pointer.as_ref().or_else(|| self.pointer(name.read(), part))?,
            false => &[],
        };
        Some(update.addition(pointer))
    }
}
