//! Gathers a coalition's view of a run, and beside it the truth.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::emulation::{Emulation, Event, Record, RecordKind, Signal, Summary, WriteTruth};
use crate::error::Result;
use crate::field::Fq;
use crate::ids::{Access, DatabaseId, SubmodelId, UserId};
use crate::protocol::Agreement;
use crate::protocol::{Layout, StoredOrder};
use crate::streams::Entropy;

/// Attacks on single accesses use about this many, from the first rounds.
const MOST_ACCESSES: usize = 2000;
/// And no more than this many symbols of their deltas.
const MOST_SYMBOLS: usize = 30_000_000;
/// Groups at the start of an update among which one that is not all zeros is looked for.
pub(crate) const GROUPS_TRIED: usize = 64;
/// Users are grouped from at most this many counts of positions.
const MOST_COUNTS: usize = 20_000_000;

/// The coalition's shares of one thing.
pub(crate) type Pooled = BTreeMap<DatabaseId, Vec<Fq>>;

/// The coalition is the first databases, since those serve every access.
pub(crate) struct Surveillance {
    pub(super) layout: Layout,
    pub(super) write: Agreement,
    pub(super) storage: Pooled,
    pub(super) reverser: Pooled,
    pub(super) accesses: BTreeMap<Access, Observed>,
    /// How often database 1 saw each user write each position.
    pub(super) written: BTreeMap<UserId, Vec<f32>>,
    pub(super) truth: Truth,
    rounds_kept: u32,
}

#[derive(Default)]
pub(crate) struct Observed {
    pub pointer: Pooled,
    pub selectors: Pooled,
    pub shifts: Pooled,
    pub update: Pooled,
    pub positions: Vec<usize>,
}

/// For scoring only.
pub(crate) struct Truth {
    pub membership: Vec<SubmodelId>,
    pub writes: BTreeMap<Access, WriteTruth>,
    /// In stored order, after the last round.
    pub model: Vec<Vec<Fq>>,
    /// Gives the coordinator's permutation and shifts again.
    pub entropy: Arc<dyn Entropy>,
}

impl Surveillance {
    pub(crate) fn of_run(
        mut emulation: Emulation,
        coalition: usize,
        mut tick: impl FnMut(),
    ) -> Result<(Summary, Self)> {
        let setup = &emulation.setup;
        let (layout, order) =
            (setup.layout.clone(), StoredOrder::new(&setup.layout, &setup.settings.seed));
        emulation.controls.taps.databases = layout.databases()[..coalition].to_vec();
        let accesses = MOST_ACCESSES.min(MOST_SYMBOLS / layout.padded_length());
        let (storage, reverser, observed, written, writes, model) = Default::default();
        let mut gathered = Self {
            rounds_kept: accesses.div_ceil(setup.training.per_round).max(1) as u32,
            truth: Truth {
                membership: emulation.dataset.membership.clone(),
                writes,
                model,
                entropy: setup.entropy.clone(),
            },
            accesses: observed,
            write: setup.part.usual_write(),
            layout,
            storage,
            reverser,
            written,
        };
        let summary = emulation.run_signalling(|signal| {
            match signal {
                Signal::Record(record) => gathered.note(record),
                Signal::Secret(secret) if secret.round.0 <= gathered.rounds_kept => {
                    let access = Access { round: secret.round, attempt: 0, user: secret.user };
                    gathered.truth.writes.insert(access, secret);
                }
                Signal::Model(model) => {
                    gathered.truth.model = model.into_iter().map(|row| order.store(row)).collect()
                }
                Signal::Event(Event::Round(_)) => tick(),
                _ => {}
            }
            Ok(())
        })?;
        Ok((summary, gathered))
    }

    fn note(&mut self, record: Record) {
        let Record { database, round, kind, attempt, user, mut symbols, positions, .. } = record;
        let Some(user) = user else {
            match kind {
                RecordKind::Storage => self.storage.insert(database, symbols),
                RecordKind::Reverser => self.reverser.insert(database, symbols),
                _ => None,
            };
            return;
        };
        let periods = self.layout.periods;
        // A bound on the user's number, unlike a count of those seen, does not depend on threads.
        if kind == RecordKind::Update && database == DatabaseId(0) && user.0 < MOST_COUNTS / periods
        {
            for &position in &positions {
                self.written.entry(user).or_insert_with(|| vec![0.0; periods])[position] += 1.0;
            }
        }
        if round.0 > self.rounds_kept {
            return;
        }
        let observed = self.accesses.entry(Access { round, attempt, user }).or_default();
        let (pooled, needed) = match kind {
            RecordKind::Pointer => (&mut observed.pointer, self.layout.submodels),
            RecordKind::WriteSelectors => {
                (&mut observed.selectors, self.layout.submodels * self.layout.period)
            }
            RecordKind::Shift(_) => {
                (&mut observed.shifts, self.layout.segments.map_or(0, |segments| segments.size))
            }
            RecordKind::Update => {
                observed.positions = positions;
                (&mut observed.update, GROUPS_TRIED)
            }
            _ => return,
        };
        symbols.truncate(needed);
        symbols.shrink_to_fit();
        pooled.insert(database, symbols);
    }
}
