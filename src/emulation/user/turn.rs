//! One user's turn, free of actors and clocks: it reads all parts, trains once, and writes all parts.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::learner::{Draft, Learner};
use super::memory::UserState;
use crate::emulation::network::messages::ReadResult;
use crate::emulation::observer::truth::{PartRead, ReadTruth, WriteTruth};
use crate::emulation::setup::Setup;
use crate::error::Result;
use crate::ids::{Access, DatabaseId};
use crate::protocol::{
    Agreements, Bundle, Client, Disguise, Flaw, Permutation, Pointer, Query, ReadOrder, Reading,
    Shares, Shifts, Update, WriteName, bundles,
};

/// Its steps are [`ask`](Self::ask) and [`decode`](Self::decode), until that succeeds; then
/// [`write`](Self::write), until that commits; then [`conclude`](Self::conclude).
pub(crate) struct UserTurn {
    setup: Arc<Setup>,
    learner: Learner,
    pub state: UserState,
    /// From the coordinator, for the parts whose positions are permuted.
    pub permutations: Arc<Bundle<Permutation>>,
    /// For a faulty user: what it gets wrong, and the index of the part.
    pub flaw: Option<(Flaw, usize)>,
    /// For each part, from the queries until the answers.
    readings: Vec<Reading>,
    /// From a decoded read until the decision.
    writing: Option<(Vec<Pointer>, Draft)>,
}

impl UserTurn {
    pub(crate) fn new(setup: Arc<Setup>, learner: Learner, mut state: UserState) -> Self {
        state.parts.resize_with(setup.parts.len(), Default::default);
        Self {
            setup,
            learner,
            state,
            permutations: Arc::default(),
            flaw: None,
            readings: Vec::new(),
            writing: None,
        }
    }

    /// Fresh queries for each database. An error is the trainer's.
    pub(crate) fn ask(
        &mut self,
        order: &ReadOrder,
        attempt: u32,
    ) -> Result<BTreeMap<DatabaseId, Bundle<Query>>> {
        self.learner.aim(&self.setup)?;
        let begin = |index: usize| {
            let listed = order.scopes[index].positions();
            self.client(index).begin_read(&order.agreements[index], listed, self.access(attempt))
        };
        let (readings, queries): (_, Vec<_>) = (0..self.setup.parts.len()).map(begin).unzip();
        self.readings = readings;
        Ok(bundles(&order.agreements, queries))
    }

    /// Decodes the answers that came and, if they suffice, trains. An error is the trainer's.
    pub(crate) fn decode(
        &mut self,
        mut answers: BTreeMap<DatabaseId, Bundle<Shares>>,
    ) -> Result<(ReadResult, Option<ReadTruth>)> {
        let readings = std::mem::take(&mut self.readings);
        let by_part = readings.iter().enumerate().map(|(index, reading)| {
            reading
                .databases()
                .iter()
                .map(|database| answers.get_mut(database)?[index].take())
                .collect()
        });
        let Some(by_part) = by_part.collect::<Option<Vec<Vec<Shares>>>>() else {
            return Ok((ReadResult::Incomplete, None));
        };
        let decoded =
            readings.into_iter().zip(by_part).enumerate().map(|(index, (reading, answers))| {
                let old_copy = self.state.parts[index].copy.as_deref().map(Vec::as_slice);
                reading.finish(&self.setup.parts[index], &answers, old_copy)
            });
        let Ok(decoded) = decoded.collect::<Result<Vec<_>, _>>() else {
            return Ok((ReadResult::Wrong, None));
        };

        let copies = Vec::from_iter(decoded.iter().map(|part| &part.copy[..]));
        let draft = self.learner.draft(&self.setup, &copies, &mut self.state)?;
        let (mut culprits, mut pointers, mut parts) = (Vec::new(), Vec::new(), Vec::new());
        for (index, decoded) in decoded.into_iter().enumerate() {
            let copy = Arc::new(decoded.copy);
            self.state.parts[index].copy =
                self.setup.parts[index].route.rereads_sparsely().then(|| copy.clone());
            parts.push(PartRead {
                target: self.learner.targets[index].clone(),
                copy,
                fresh: decoded.fresh,
            });
            culprits.extend(decoded.culprits);
            pointers.push(decoded.pointer);
        }
        let truth = ReadTruth { user: self.learner.user, parts, outcome: draft.outcome };
        self.writing = Some((pointers, draft));
        Ok((ReadResult::Decoded { culprits }, Some(truth)))
    }

    /// Fresh shares of the update for each database. It consumes the `shifts`, which no other attempt
    /// may use.
    pub(crate) fn write(
        &self,
        agreements: &Agreements,
        shifts: Bundle<Shifts>,
        attempt: u32,
    ) -> (WriteName, BTreeMap<DatabaseId, Bundle<Update>>) {
        let (pointers, draft) = self.writing.as_ref().expect("only a user that has read writes");
        let access = self.access(attempt);
        let updates = (0..self.setup.parts.len()).map(|index| {
            let disguise: Option<&dyn Disguise> = match shifts.get(index) {
                Some(Some(shifts)) => Some(shifts),
                _ => self.permutation(index).map(|permutation| permutation as _),
            };
            let (client, agreement, delta) = (
                Client { disguise, ..self.client(index) },
                &agreements[index],
                &draft.deltas[index],
            );
            let mut updates = client.write(agreement, delta, &pointers[index], access);
            if let Some((flaw, _)) = self.flaw.filter(|&(_, part)| part == index) {
                client.spoil(flaw, agreement, delta, access, &mut updates);
            }
            updates
        });
        let name =
            WriteName { access, read_attempt: pointers[0].attempt, agreements: agreements.clone() };
        (name, bundles(agreements, updates))
    }

    /// `None` if it never got as far as an update.
    pub(crate) fn conclude(&mut self, committed: bool) -> Option<WriteTruth> {
        let deltas = self.writing.take()?.1.conclude(&self.setup, committed, &mut self.state);
        let Learner { user, submodel, round, .. } = self.learner;
        Some(WriteTruth {
            round,
            user,
            submodel,
            targets: self.learner.targets.clone(),
            committed,
            is_malformed: self.flaw.is_some(),
            deltas,
        })
    }

    fn access(&self, attempt: u32) -> Access {
        Access { round: self.learner.round, attempt, user: self.learner.user }
    }

    fn client(&self, index: usize) -> Client<'_> {
        Client {
            part: &self.setup.parts[index],
            target: &self.learner.targets[index],
            disguise: self.permutation(index).map(|permutation| permutation as _),
            entropy: &self.learner.randomness,
        }
    }

    fn permutation(&self, part: usize) -> Option<&Permutation> {
        self.permutations.get(part)?.as_ref()
    }
}
