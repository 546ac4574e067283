//! The lines of a transcript's files.

use serde::Serialize;

use crate::emulation::{Change, Record, RecordKind, Setup, WriteTruth};
use crate::field::Fq;
use crate::part::Part;
use crate::protocol::{StoredPart, Table, TableShape, by_submodel};

#[derive(Serialize)]
pub(super) struct Line<'a> {
    kind: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    part: Option<&'static str>,
    round: u32,
    #[serde(skip_serializing_if = "Option::is_none")]
    user: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    attempt: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    from: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    to: Option<usize>,
    symbols: LineSymbols<'a>,
    #[serde(skip_serializing_if = "<[usize]>::is_empty")]
    positions: &'a [usize],
}

#[derive(Serialize)]
#[serde(untagged)]
enum LineSymbols<'a> {
    Flat(&'a [Fq]),
    Nested(Vec<Vec<Fq>>),
}

#[derive(Serialize)]
pub(super) struct SecretLine<'a> {
    round: u32,
    read_round: u32,
    user: usize,
    submodel: usize,
    committed: bool,
    /// Of the `submodel` part.
    delta: &'a [Fq],
    #[serde(skip_serializing_if = "<[Fq]>::is_empty")]
    shared_delta: &'a [Fq],
    /// For each slot.
    #[serde(skip_serializing_if = "Option::is_none")]
    rows: Option<Vec<Option<usize>>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    row_delta: Vec<Vec<Fq>>,
}

#[derive(Default, Serialize)]
pub(super) struct ChangeLine {
    round: u32,
    cohort: Vec<usize>,
    /// For each submodel.
    change: Vec<Vec<Fq>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    shared_change: Vec<Fq>,
    /// Those of the table that changed, and how.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    rows: Vec<usize>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    row_change: Vec<Vec<Fq>>,
}

pub(super) fn record_line<'a>(stored: &StoredPart, record: &'a Record) -> Line<'a> {
    let StoredPart { layout, route, .. } = stored;
    let (kind, part) = match record.kind {
        RecordKind::Storage => ("storage", None),
        RecordKind::Reverser => ("reverser", None),
        RecordKind::Pointer => ("query", Some("pointer")),
        RecordKind::ReadSelectors => ("query", Some("read-selection")),
        RecordKind::WriteSelectors => ("query", Some("write-selection")),
        RecordKind::Answer => ("answer", None),
        RecordKind::Blocks => ("query", Some("blocks")),
        RecordKind::Update => ("update", None),
        RecordKind::Masks => ("screen-mask", None),
        RecordKind::Proof => ("proof", None),
        RecordKind::Piece => ("piece", None),
        RecordKind::Relay => ("relay", None),
        RecordKind::Sum => ("sum", None),
        RecordKind::RepairMask => ("repair-mask", None),
        RecordKind::RepairSum => ("repair-sum", None),
    };
    Line {
        // A script that knows only of submodels passes over the other parts.
        kind: match layout.part {
            Part::Submodel => kind.to_owned(),
            Part::Rows => format!("row-{kind}"),
            other => format!("{other}-{kind}"),
        },
        part,
        round: record.round.0,
        user: record.user.map(|user| user.number()),
        attempt: (record.user.is_some()
            || matches!(record.kind, RecordKind::Piece | RecordKind::Relay | RecordKind::Sum))
        .then_some(record.attempt + 1),
        from: record.between.map(|(from, _)| from.number()),
        to: record.between.map(|(_, to)| to.number()),
        symbols: match record.kind {
            RecordKind::Storage => {
                let copies = by_submodel(layout, &record.symbols);
                let rows = route
                    .table()
                    .map(|table| by_polynomial(table, &copies[0], layout.rules.coding));
                LineSymbols::Nested(rows.unwrap_or(copies))
            }
            _ => LineSymbols::Flat(&record.symbols),
        },
        positions: &record.positions,
    }
}

fn by_row(table: &Table, stored: &[Fq], rows: usize) -> Vec<Vec<Fq>> {
    (0..rows).map(|row| table.shape.places(row).map(|place| stored[place]).collect()).collect()
}

/// A store's symbols for each run of `coding` rows, which share them.
fn by_polynomial(table: &Table, stored: &[Fq], coding: usize) -> Vec<Vec<Fq>> {
    let shape = TableShape { points: table.shape.points / coding, ..table.shape };
    let runs = 0..shape.rows.div_ceil(coding);
    runs.map(|run| shape.places(run).map(|place| stored[place]).collect()).collect()
}

pub(super) fn secret_line<'a>(setup: &Setup, write: &'a WriteTruth) -> SecretLine<'a> {
    let [delta, shared_delta, slots] = [Part::Submodel, Part::Shared, Part::Rows].map(|part| {
        let index = setup.layouts().position(|layout| layout.part == part);
        index.map_or(&[][..], |index| &write.deltas[index].values)
    });
    let row_delta =
        setup.table().map(|table| by_row(table, slots, slots.len() / table.shape.width));
    SecretLine {
        round: write.round.0,
        read_round: write.read_round.0,
        user: write.user.number(),
        submodel: write.submodel.number(),
        committed: write.committed,
        delta,
        shared_delta,
        rows: write.seats().map(|seats| seats.by_slot().collect()),
        row_delta: row_delta.unwrap_or_default(),
    }
}

pub(super) fn change_line(
    setup: &Setup,
    Change { round, writers, values, .. }: Change,
) -> ChangeLine {
    let cohort = Vec::from_iter(writers.iter().map(|user| user.number()));
    let mut line = ChangeLine { round: round.0, cohort, ..ChangeLine::default() };
    for (part, mut copies) in setup.parts.iter().zip(values) {
        match part.route.table() {
            Some(table) => {
                let rows = by_row(table, &copies[0], table.shape.rows).into_iter().enumerate();
                (line.rows, line.row_change) =
                    rows.filter(|(_, row)| row.iter().any(|&value| value != Fq::ZERO)).unzip();
            }
            None if part.layout.part == Part::Shared => line.shared_change = copies.remove(0),
            None => line.change = copies,
        }
    }
    line
}
