//! From a run's account to its summary.

use std::collections::BTreeSet;

use super::*;
use crate::data::Dataset;
use crate::digest::sha256;
use crate::emulation::events::RoundReport;
use crate::emulation::progress::Progress;
use crate::emulation::setup::Setup;
use crate::field::{Fq, Kernel};
use crate::protocol::{Layout, SYMBOL_BYTES};
use crate::version::{FORMAT, VERSION};

impl Summary {
    pub(in crate::emulation) fn new(
        setup: &Setup,
        dataset: &Dataset,
        progress: &Progress,
        model: &[Vec<Fq>],
    ) -> Self {
        let (layout, counts, traffic) = (&setup.layout, &progress.counts, &progress.traffic);
        let by_position = layout.segments.is_some() && counts.sparse_reads > 0;
        let words = |row: &Vec<Fq>| -> Vec<u8> {
            row.iter().flat_map(|symbol| symbol.value().to_le_bytes()).collect()
        };
        Self {
            format: FORMAT as u32,
            version: VERSION.to_owned(),
            variant: setup.part.scheme.variant().to_owned(),
            scheme: setup.part.scheme.name().to_owned(),
            rounds: setup.settings.rounds,
            shape: Sizes {
                databases: layout.rules.databases,
                submodels: layout.submodels,
                users: setup.users,
                examples: dataset.examples,
                length: layout.length,
                padded_length: layout.padded_length(),
                subpacket: layout.rules.subpacket,
                segment: layout.segments.map(|segments| segments.size),
            },
            quality: quality(setup, dataset, progress),
            reads: Reads {
                completed: counts.reads(),
                whole: counts.whole_reads,
                fraction: by_position.then(|| {
                    counts.positions_read as f64
                        / counts.sparse_reads as f64
                        / layout.periods as f64
                }),
            },
            writes: Writes {
                attempted: counts.writes_attempted,
                committed: counts.writes_committed,
                fraction: layout
                    .segments
                    .map(|_| layout.fraction_written(&setup.part.usual_write())),
            },
            symbols: Symbols {
                query: traffic.query_symbols,
                answer: traffic.answer_symbols,
                update: traffic.update_symbols,
                dealt: traffic.dealt_symbols,
                repair: traffic.repair_symbols,
            },
            positions: PositionCounts {
                read: traffic.read_positions,
                write: traffic.write_positions,
                permutation: traffic.permutation_positions,
                shift: traffic.shift_positions,
            },
            bytes: Bytes {
                up: traffic.bytes_up,
                down: traffic.bytes_down,
                positions: traffic.position_bytes,
                coordinator: traffic.coordinator_bytes,
            },
            cost: costs(layout, progress),
            distortion: distortions(setup, progress),
            faults: faults(progress),
            privacy: setup.part.scheme.promises(layout).statement(),
            warnings: progress.warnings.clone(),
            verified: true,
            kernel: Kernel::current().name().to_owned(),
            model_sha256: sha256(model.iter().map(words)),
            seconds: progress.seconds.clone(),
        }
    }
}

fn quality(setup: &Setup, dataset: &Dataset, progress: &Progress) -> Quality {
    let submodels =
        (dataset.submodels.iter().zip(&setup.head_counts).zip(&progress.submodel_quality)).map(
            |((name, &users), &r#final)| SubmodelQuality { name: name.clone(), users, r#final },
        );
    Quality {
        metric: dataset.task.metric().to_owned(),
        initial: progress.initial_quality,
        r#final: progress
            .history
            .last()
            .and_then(|last| last.quality)
            .expect("the last round is scored"),
        submodels: submodels.collect(),
    }
}

fn costs(layout: &Layout, Progress { counts, traffic, .. }: &Progress) -> Costs {
    let cost = |symbols: u64, positions: u64, accesses: u64, formula: f64, total: f64| Cost {
        measured: (symbols as f64 + positions as f64 * layout.symbols_per_position())
            / (accesses as f64 * layout.length as f64),
        formula: formula / accesses as f64,
        total: total / (SYMBOL_BYTES as f64 * layout.length as f64),
    };
    let down = traffic.bytes_down as f64 / counts.reads() as f64;
    let up = traffic.bytes_up as f64 / counts.writes_attempted as f64;
    let sparse_answers = traffic.answer_symbols - traffic.whole_answer_symbols;
    Costs {
        read: match counts.sparse_reads {
            0 => cost(
                traffic.whole_answer_symbols,
                0,
                counts.whole_reads,
                counts.whole_read_formula,
                down,
            ),
            reads => cost(
                sparse_answers,
                traffic.read_positions,
                reads,
                counts.sparse_read_formula,
                down,
            ),
        },
        write: cost(
            traffic.update_symbols,
            traffic.write_positions,
            counts.writes_attempted,
            counts.write_formula,
            up,
        ),
    }
}

fn distortions(setup: &Setup, progress: &Progress) -> Option<Distortions> {
    let [read, write] = setup.part.scheme.distortion_budgets()?;
    let of = |budget, measured| Distortion { measured, budget };
    Some(Distortions {
        read: of(read, progress.read_distortion),
        write: of(write, progress.write_distortion),
    })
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
        vanished: counts.vanished,
        stragglers: counts.stragglers,
        lost_messages: traffic.lost_messages,
        retries: counts.retries,
        wrong_reads: counts.wrong_reads,
    }
}
