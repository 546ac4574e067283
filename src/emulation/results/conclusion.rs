//! From a run's account to its summary.

use std::collections::BTreeSet;

use super::events::RoundReport;
use super::progress::Progress;
use super::summary::{RowsSummary, *};
use crate::dp::Accounting;
use crate::emulation::network::traffic::PartTraffic;
use crate::emulation::observer::truth::Attestation;
use crate::emulation::run::prepared::Run;
use crate::emulation::setup::Setup;
use crate::field::Kernel;
use crate::part::Part;
use crate::protocol::{Extent, Promises, SYMBOL_BYTES, StoredPart, Table};
use crate::scenario::Settings;
use crate::trainer::Scores;
use crate::version::{FORMAT, VERSION};

impl Summary {
    pub(crate) fn new(
        run: &Run,
        progress: &Progress,
        scores: Scores,
        attestation: Attestation,
    ) -> Self {
        let setup = &run.setup;
        let Progress { counts, traffic, .. } = progress;
        let rounds = progress.history.len() as u32;
        let main @ StoredPart { variant, layout, profile, .. } = setup.parts.main();
        let subpackets: usize = setup.listings().map(|listing| listing.positions).sum();
        let fraction = |amount: f64| {
            (subpackets > 0 && amount.is_finite()).then(|| amount / subpackets as f64)
        };
        let written = |StoredPart { profile, .. }: &StoredPart| {
            (profile.listing.positions as f64 * profile.write_fractions.actual).round()
        };
        Self {
            format: FORMAT as u32,
            version: VERSION.to_owned(),
            scheme: run.settings.design.scheme.name().to_owned(),
            variant: variant.to_string(),
            rounds,
            reached: run.settings.stop_at.map(|target| progress.has_reached(Some(target))),
            shape: Sizes {
                databases: layout.rules.databases,
                submodels: run.federation.submodels.len(),
                users: setup.crowd.users,
                examples: run.federation.examples(),
                length: setup.length(),
                padded_length: setup.parts.iter().map(|part| part.profile.padded_access).sum(),
                subpacket: layout.rules.subpacket,
                read_group: main.usual_read(Extent::Whole).group,
                write_group: main.usual_write().group,
                coding: layout.rules.coding,
                stored_symbols: setup.layouts().map(|layout| layout.storage_symbols() as u64).sum(),
                segment: profile.listing.hidden_among,
                block: main.route.blocks().map_or(0, |blocks| blocks.block),
            },
            parts: parts(run, &traffic.parts),
            rows: setup.table().map(|Table { shape: table, .. }| RowsSummary {
                count: table.rows,
                width: table.width,
                slots: table.slots,
                pointer_weight: table.weight,
                wanted: progress.wanted,
                seated: progress.seated,
            }),
            quality: quality(run, progress, scores),
            reads: Reads {
                fraction: fraction(counts.positions_read as f64 / counts.sparse_reads() as f64),
                ..counts.reads
            },
            writes: Writes {
                fraction: fraction(setup.parts.iter().map(written).sum()),
                mean_age: counts.ages as f64 / counts.writes.committed.max(1) as f64,
                cut: progress.cut,
                lone: progress.overlap.lone_writes,
                lone_values: progress.overlap.lone_values as f64
                    / progress.overlap.values.max(1) as f64,
                ..counts.writes
            },
            symbols: traffic.parts.iter().map(|part| &part.symbols).sum(),
            positions: traffic.parts.iter().map(|part| &part.positions).sum(),
            bytes: traffic.bytes(),
            cost: costs(setup, progress),
            distortion: profile.distortion_budgets.map(|[read, write]| Distortions {
                read: Distortion { measured: progress.read_distortion, budget: read },
                write: Distortion { measured: progress.write_distortion, budget: write },
            }),
            faults: FaultCounts { hostile: run.hostiles.count as u64, ..faults(progress) },
            privacy: privacy(run, rounds),
            differential_privacy: setup
                .privacy
                .map(|privacy| DifferentialPrivacy::new(privacy.accounting, &run.settings, rounds)),
            bound: setup
                .limits
                .bound
                .map(|norm| Bound { norm, proved: run.settings.design.proves_bound() }),
            warnings: progress.warnings.clone(),
            verified: attestation.is_verified,
            kernel: Kernel::current().name().to_owned(),
            model_sha256: attestation.sha256,
            seconds: progress.seconds.clone(),
        }
    }
}

fn parts(run: &Run, traffic: &[PartTraffic]) -> Vec<PartSummary> {
    let stored =
        run.setup.layouts().zip(traffic).map(|(layout, sent)| (layout.part, sent.bytes.clone()));
    let parts = stored.chain([(Part::Local, Bytes::default())]);
    let parts =
        parts.map(|(name, bytes)| PartSummary { name, length: run.federation.length(name), bytes });
    parts.filter(|part| part.length > 0).collect()
}

/// JSON has no numbers but finite ones.
fn quality(run: &Run, progress: &Progress, scores: Scores) -> Quality {
    let submodels = run.federation.submodels.iter().zip(&run.setup.head_counts).enumerate();
    let submodels = submodels.map(|(index, (name, &users))| SubmodelQuality {
        name: name.clone(),
        users,
        r#final: scores.submodels.get(index).copied().flatten().filter(|score| score.is_finite()),
    });
    Quality {
        submodels: submodels.collect(),
        metric: scores.metric,
        initial: progress.initial_quality,
        r#final: scores.value,
        split: if run.settings.is_validated() { Some("validation") } else { run.federation.split }
            .map(String::from),
        test_examples: run.federation.tested,
        alone: scores.alone,
        baseline: scores.baseline.filter(|score| score.is_finite()),
        metrics: scores.others.into_iter().filter(|(_, score)| score.is_finite()).collect(),
    }
}

fn costs(setup: &Setup, Progress { counts, traffic, seated, .. }: &Progress) -> Costs {
    let lengths = setup.parts.iter().map(|part| match part.route.table() {
        // Without privacy there are no empty slots.
        Some(table) if !part.layout.hides_index() => {
            (*seated).max(1) as f64 * table.shape.width as f64 / counts.reads.completed as f64
        }
        _ => part.profile.accessed as f64,
    });
    let length: f64 = lengths.sum();
    // `sent` gives the symbols and the positions of one part.
    let cost = |sent: fn(&PartTraffic) -> (u64, u64), accesses: u64, formula: f64, bytes: f64| {
        let symbols = setup.listings().zip(traffic.parts.iter().map(sent)).map(
            |(listing, (symbols, positions))| {
                symbols as f64 + positions as f64 * listing.symbols_per_position()
            },
        );
        Cost {
            measured: symbols.sum::<f64>() / (accesses as f64 * length),
            formula: formula / accesses as f64,
            total: bytes / (SYMBOL_BYTES as f64 * length),
        }
    };
    let read_bytes: u64 = traffic.parts.iter().map(|part| part.read_bytes).sum();
    let write_bytes = traffic.bytes().up + traffic.bytes().down - read_bytes;
    let read = read_bytes as f64 / counts.reads.completed as f64;
    let write = write_bytes as f64 / counts.writes.attempted as f64;
    let sparse =
        |part: &PartTraffic| (part.symbols.answer - part.whole_answers, part.positions.read);
    let written =
        |part: &PartTraffic| (part.symbols.update + part.block_pointers, part.positions.write);
    Costs {
        read: match counts.sparse_reads() {
            0 => cost(
                |part| (part.whole_answers, 0),
                counts.reads.whole,
                counts.whole_read_formula,
                read,
            ),
            reads => cost(sparse, reads, counts.sparse_read_formula, read),
        },
        write: cost(written, counts.writes.attempted, counts.write_formula, write),
    }
}

fn faults(Progress { history, counts, traffic, .. }: &Progress) -> FaultCounts {
    let ever = |databases: fn(&RoundReport) -> &Vec<usize>| {
        Vec::from_iter(history.iter().flat_map(databases).copied().collect::<BTreeSet<usize>>())
    };
    FaultCounts {
        suspects: ever(|report| &report.suspects),
        repaired: ever(|report| &report.repaired),
        absences: history.iter().map(|report| report.absent.len() as u64).sum(),
        skipped_rounds: history.iter().filter(|report| report.skipped).count() as u64,
        lost_messages: traffic.lost_messages,
        ..counts.faults
    }
}

fn privacy(run: &Run, rounds: u32) -> Vec<String> {
    let (setup, promises) = (&run.setup, Promises::of(&run.setup.parts));
    let mut sentences = promises.against_listeners();
    let has_local = run.federation.length(Part::Local) > 0;
    sentences.extend(has_local.then(|| "Local tensors are never sent.".to_owned()));
    sentences
        .extend(promises.against_readers(setup.crowd.smallest_team(), setup.privacy.is_some()));
    if run.settings.design.proves_bound() {
        sentences.push(BOUND_HOLDS.to_owned());
    }
    sentences.extend(
        setup
            .privacy
            .iter()
            .flat_map(|privacy| privacy.accounting.statement(&run.settings, rounds)),
    );
    sentences
}

const BOUND_HOLDS: &str = "No user can commit a write that is longer than privacy.bound in any part, as long \
                           as the scheduler and every database check it truly. That does not stop a patient attacker.";

impl DifferentialPrivacy {
    /// Of a run with these `settings` that ends after so many `rounds`.
    pub(crate) fn new(accounting: Accounting, settings: &Settings, rounds: u32) -> Self {
        Self {
            epsilon: accounting.budget.epsilon,
            delta: accounting.budget.delta,
            turns: accounting.participation.turns,
            separation: accounting.participation.separation,
            correlation: accounting.correlation.lambda(),
            sensitivity: accounting.sensitivity(),
            noise_multiplier: accounting.multiplier,
            databases: accounting.databases,
            unit: accounting.unit.name().to_owned(),
            is_release: settings.why_no_release(rounds).is_none(),
        }
    }
}
