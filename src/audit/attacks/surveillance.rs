//! Gathers a coalition's view of a run, and beside it the truth.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::emulation::{Controls, Record, RecordKind, Run, Signal, Summary};
use crate::error::Result;
use crate::field::Fq;
use crate::ids::{Access, DatabaseId, UserId};
use crate::protocol::{Agreement, Delta, StoredPart, Target};
use crate::streams::Entropy;
use crate::trainer::Federation;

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

/// Of one part. The coalition is the first databases, since those serve every access.
pub(crate) struct Surveillance {
    pub(super) part: StoredPart,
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
    pub update: Pooled,
    pub positions: Vec<usize>,
}

/// For scoring only.
pub(crate) struct Truth {
    pub federation: Arc<Federation>,
    pub writes: BTreeMap<Access, (Target, Arc<Delta>)>,
    /// In stored order, after the last round.
    pub model: Vec<Vec<Fq>>,
    /// Gives the coordinator's permutation again.
    pub entropy: Arc<dyn Entropy>,
}

impl Surveillance {
    /// One for each part.
    pub(crate) fn of_run(
        run: Run,
        controls: Controls,
        coalition: usize,
        mut watch: impl FnMut(&Signal),
    ) -> Result<(Summary, Vec<Self>)> {
        let controls = controls.tapping(run.setup.databases()[..coalition].to_vec());
        let mut views = Vec::from_iter(run.setup.parts.iter().map(|part| Self::new(&run, part)));
        let summary = run.execute(controls, &mut |signal| {
            watch(&signal);
            match signal {
                Signal::Record(record) => views[record.part].note(record),
                Signal::Secret(write) => {
                    let access = Access { round: write.read_round, attempt: 0, user: write.user };
                    for (view, truth) in
                        views.iter_mut().zip(write.targets.into_iter().zip(write.deltas))
                    {
                        if access.round.0 <= view.rounds_kept {
                            view.truth.writes.insert(access, truth);
                        }
                    }
                }
                Signal::Ledger(model) => {
                    views.iter_mut().zip(model).for_each(|(view, copies)| view.truth.model = copies)
                }
                _ => {}
            }
            Ok(())
        })?;
        Ok((summary, views))
    }

    fn new(run: &Run, part: &StoredPart) -> Self {
        let kept = MOST_ACCESSES.min(MOST_SYMBOLS / part.profile.accessed);
        let (storage, reverser, accesses, written, writes, model) = Default::default();
        Self {
            part: part.clone(),
            write: part.usual_write(),
            rounds_kept: kept.div_ceil(run.setup.crowd.per_round()).max(1) as u32,
            truth: Truth {
                federation: run.federation.clone(),
                entropy: run.entropy.clone(),
                writes,
                model,
            },
            storage,
            reverser,
            accesses,
            written,
        }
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
        let StoredPart { layout, route, .. } = &self.part;
        let periods = route.profile().listing.positions.max(1);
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
            RecordKind::Pointer => (&mut observed.pointer, route.profile().pointer_bits),
            RecordKind::WriteSelectors => {
                (&mut observed.selectors, layout.submodels * layout.period)
            }
            RecordKind::Blocks => {
                (&mut observed.selectors, route.profile().listing.hidden_among.unwrap_or(0))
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
