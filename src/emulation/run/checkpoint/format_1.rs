//! The checkpoint of format 1, whose model has only the `submodel` part, and its migration.

use std::collections::{BTreeMap, BTreeSet};

use serde::Deserialize;

use super::current::{Checkpoint, SavedUser, Words};
use crate::emulation::network::traffic::Traffic;
use crate::emulation::results::counts::Counts;
use crate::emulation::results::events::RoundReport;
use crate::emulation::results::progress::Progress;
use crate::emulation::results::summary::Seconds;
use crate::emulation::scheduler::memory::SchedulerMemory;
use crate::ids::{DatabaseId, UserId};
use crate::protocol::{Downlink, SYMBOL_BYTES};

#[derive(Deserialize)]
pub(crate) struct Format1Checkpoint {
    scenario: String,
    data: String,
    progress: Format1Progress,
    logbook: Format1Memory,
    permutation: Option<Vec<usize>>,
    stores: BTreeMap<DatabaseId, (Words, Words)>,
    users: BTreeMap<UserId, (Option<Words>, Option<Words>)>,
}

#[derive(Deserialize)]
struct Format1Progress {
    history: Vec<RoundReport>,
    counts: Format1Counts,
    traffic: Format1Traffic,
    initial_quality: f64,
    initial_loss: f64,
    without_examples: u64,
    not_finite: u64,
    clipped: u64,
    read_distortion: f64,
    write_distortion: f64,
    warnings: Vec<String>,
    seconds: Seconds,
}

#[derive(Deserialize)]
struct Format1Memory {
    downlink: Downlink,
    awaiting_repair: BTreeSet<DatabaseId>,
}

#[derive(Deserialize)]
struct Format1Counts {
    whole_reads: u64,
    sparse_reads: u64,
    wrong_reads: u64,
    writes_attempted: u64,
    writes_committed: u64,
    retries: u64,
    vanished: u64,
    stragglers: u64,
    positions_read: u64,
    whole_read_formula: f64,
    sparse_read_formula: f64,
    write_formula: f64,
}

#[derive(Deserialize)]
struct Format1Traffic {
    query_symbols: u64,
    answer_symbols: u64,
    whole_answer_symbols: u64,
    update_symbols: u64,
    dealt_symbols: u64,
    repair_symbols: u64,
    read_positions: u64,
    write_positions: u64,
    permutation_positions: u64,
    shift_positions: u64,
    position_bytes: u64,
    bytes_up: u64,
    bytes_down: u64,
    coordinator_bytes: u64,
    lost_messages: u64,
}

impl From<Format1Checkpoint> for Checkpoint {
    fn from(first: Format1Checkpoint) -> Self {
        let Format1Checkpoint { scenario, data, progress, logbook, permutation, stores, users } =
            first;
        let progress = Progress::from(progress);
        let user = |(id, kept)| (id, SavedUser { parts: vec![kept], local: None });
        Self {
            version: String::new(),
            scenario,
            data,
            federation: None,
            trainer: None,
            noise_key: None,
            units: None,
            memory: SchedulerMemory {
                counts: progress.counts.clone(),
                downlinks: vec![logbook.downlink],
                awaiting_repair: logbook.awaiting_repair,
            },
            progress,
            permutations: vec![permutation],
            databases: stores.into_iter().map(|(id, store)| (id, vec![store])).collect(),
            users: users.into_iter().map(user).collect(),
            first_local: Words::default(),
        }
    }
}

impl From<Format1Progress> for Progress {
    fn from(first: Format1Progress) -> Self {
        Self {
            history: first.history,
            counts: first.counts.into(),
            traffic: first.traffic.into(),
            initial_quality: first.initial_quality,
            initial_loss: Some(first.initial_loss),
            without_examples: first.without_examples,
            not_finite: first.not_finite,
            clipped: first.clipped,
            read_distortion: first.read_distortion,
            write_distortion: first.write_distortion,
            warnings: first.warnings,
            seconds: first.seconds,
            ..Self::default()
        }
    }
}

impl From<Format1Counts> for Counts {
    fn from(first: Format1Counts) -> Self {
        let mut counts = Self {
            positions_read: first.positions_read,
            whole_read_formula: first.whole_read_formula,
            sparse_read_formula: first.sparse_read_formula,
            write_formula: first.write_formula,
            ..Self::default()
        };
        let Self { reads, writes, faults, .. } = &mut counts;
        (reads.completed, reads.whole) =
            (first.whole_reads + first.sparse_reads, first.whole_reads);
        (writes.attempted, writes.committed) = (first.writes_attempted, first.writes_committed);
        (faults.vanished, faults.stragglers) = (first.vanished, first.stragglers);
        (faults.retries, faults.wrong_reads) = (first.retries, first.wrong_reads);
        counts
    }
}

impl From<Format1Traffic> for Traffic {
    fn from(first: Format1Traffic) -> Self {
        let mut traffic = Self { lost_messages: first.lost_messages, ..Self::new(1) };
        let part = &mut traffic.parts[0];
        let (symbols, positions, bytes) = (&mut part.symbols, &mut part.positions, &mut part.bytes);
        (symbols.query, symbols.update) = (first.query_symbols, first.update_symbols);
        (symbols.answer, part.whole_answers) = (first.answer_symbols, first.whole_answer_symbols);
        (symbols.dealt, symbols.repair) = (first.dealt_symbols, first.repair_symbols);
        (positions.read, positions.write) = (first.read_positions, first.write_positions);
        (positions.permutation, positions.shift) =
            (first.permutation_positions, first.shift_positions);
        (bytes.up, bytes.down) = (first.bytes_up, first.bytes_down);
        (bytes.positions, bytes.coordinator) = (first.position_bytes, first.coordinator_bytes);
        bytes.repair = first.repair_symbols * SYMBOL_BYTES;
        // It did not count reads apart. This is exact unless writes had queries or shifts.
        part.read_bytes = first.bytes_down + first.query_symbols * SYMBOL_BYTES;
        traffic
    }
}
