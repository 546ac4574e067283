//! `transcript/`: all that some databases saw, and the truth to score attacks by.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::json;

use super::folder::Folder;
use crate::emulation::{Record, RecordKind, Setup, WriteTruth};
use crate::error::{Error, Result};
use crate::field::{Fq, Q};
use crate::ids::DatabaseId;
use crate::part::Part;
use crate::protocol::{Layout, TableShape, alphas, by_submodel};
use crate::version::FORMAT;

pub(crate) const PUBLIC: &str = "transcript/public.json";

/// Holds one round at a time and sorts it, so that the files do not depend on threads.
pub(crate) struct Transcript {
    setup: Arc<Setup>,
    databases: Vec<DatabaseId>,
    /// One for each database, then the secrets.
    files: Vec<(PathBuf, BufWriter<File>)>,
    records: Vec<Record>,
    secrets: Vec<WriteTruth>,
}

#[derive(Serialize)]
struct Line<'a> {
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
struct SecretLine<'a> {
    round: u32,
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

pub(crate) fn public_json(setup: &Setup, recorded: &[DatabaseId]) -> String {
    let describe = |layout: &Layout, submodels: usize, places: usize| {
        json!({
            "points": layout.points(0..places),
            "storage_degree": layout.rules.degrees.storage,
            "query_degree": layout.rules.degrees.query,
            "update_noise": layout.rules.degrees.update,
            "submodels": submodels,
            "subpacket": layout.rules.subpacket,
            "segment": layout.segments.map(|segments| segments.size),
        })
    };
    let whole = |layout: &Layout| describe(layout, layout.submodels, layout.padded_length());
    let main = &setup.main_part().layout;
    let mut public = if main.part == Part::Submodel { whole(main) } else { describe(main, 0, 0) };
    if let Some(layout) = setup.layouts().find(|layout| layout.part == Part::Shared) {
        public["shared"] = whole(layout);
    }
    if let Some((part, table)) = setup.table() {
        let (mut about, write) = (describe(&part.layout, 0, table.slots), part.usual_write());
        let buckets = write
            .buckets()
            .map(|all| Vec::from_iter((0..table.slots).map(|slot| all.rows_of(slot))));
        (about["count"], about["width"]) = (json!(table.rows), json!(table.width));
        (about["pointer_weight"], about["bits"]) = (json!(table.weight), json!(table.bits));
        about["buckets"] = json!(buckets.unwrap_or_default());
        public["rows"] = about;
    }
    public["format"] = json!(FORMAT);
    public["q"] = json!(Q);
    public["alpha"] = json!(alphas(&setup.databases()));
    public["recorded"] = recorded.iter().map(|database| database.number()).collect();
    format!("{public}\n")
}

/// The databases that the run in `folder` records.
pub(crate) fn recorded(folder: &Folder, setup: &Setup) -> Result<Vec<DatabaseId>> {
    #[derive(Deserialize)]
    struct Public {
        recorded: Vec<usize>,
    }
    let path = folder.file(PUBLIC);
    if !path.exists() {
        return Ok(Vec::new());
    }
    let text = std::fs::read(&path).map_err(|error| Error::input(&path, error))?;
    let public: Public =
        serde_json::from_slice(&text).map_err(|error| Error::input(&path, error))?;
    Ok(setup.databases().into_iter().filter(|id| public.recorded.contains(&id.number())).collect())
}

impl Transcript {
    /// Opens each file and cuts it to its entry in `lengths`, or to nothing.
    pub(crate) fn open(
        folder: &Folder,
        setup: Arc<Setup>,
        databases: &[DatabaseId],
        lengths: &[u64],
    ) -> Result<Self> {
        let names = databases.iter().map(|database| format!("database-{database}"));
        let files = names.chain(["secrets".to_owned()]).enumerate().map(|(index, name)| {
            let path = folder.file(&format!("transcript/{name}.jsonl"));
            let length = lengths.get(index).copied().unwrap_or(0);
            if path.metadata().map_or(0, |metadata| metadata.len()) < length {
                let problem = "this is shorter than at the checkpoint. \
                               Delete the transcript folder to resume without it";
                return Err(Error::input(&path, problem));
            }
            let file = File::options().create(true).append(true).open(&path);
            let file = file.and_then(|file| file.set_len(length).map(|()| file));
            Ok((path.clone(), BufWriter::new(file.map_err(|error| Error::output(&path, error))?)))
        });

        Ok(Self {
            files: files.collect::<Result<_>>()?,
            setup,
            databases: databases.to_vec(),
            records: Vec::new(),
            secrets: Vec::new(),
        })
    }

    pub(crate) fn record(&mut self, record: Record) {
        self.records.push(record);
    }

    pub(crate) fn reveal(&mut self, secret: WriteTruth) {
        self.secrets.push(secret);
    }

    pub(crate) fn end_round(&mut self) -> Result<()> {
        self.records.sort_unstable();
        for record in std::mem::take(&mut self.records) {
            let file = self.databases.iter().position(|&id| id == record.database);
            self.append(
                file.expect("only these were tapped"),
                &line(&self.setup.parts[record.part].layout, &record),
            )?;
        }
        self.secrets.sort_unstable_by_key(|secret| secret.user);
        for WriteTruth { round, user, submodel, seats, committed, deltas, .. } in
            std::mem::take(&mut self.secrets)
        {
            let [delta, shared_delta, slots] =
                [Part::Submodel, Part::Shared, Part::Rows].map(|part| {
                    self.setup
                        .layouts()
                        .position(|layout| layout.part == part)
                        .map_or(&[][..], |index| &deltas[index].values)
                });
            let rows = seats.map(|seats| seats.by_slot().collect());
            let row_delta = self.setup.table().map_or_else(Vec::new, |(_, table)| {
                by_row(table, slots, slots.len() / table.width)
            });
            let (round, user, submodel) = (round.0, user.number(), submodel.number());
            self.append(
                self.databases.len(),
                &SecretLine {
                    round,
                    user,
                    submodel,
                    committed,
                    delta,
                    shared_delta,
                    rows,
                    row_delta,
                },
            )?;
        }
        Ok(())
    }

    /// Puts everything on the disk, and returns each file's length.
    pub(crate) fn sync(&mut self) -> Result<Vec<u64>> {
        let sync = |file: &mut BufWriter<File>| -> io::Result<u64> {
            file.flush()?;
            file.get_ref().sync_data()?;
            Ok(file.get_ref().metadata()?.len())
        };
        self.files
            .iter_mut()
            .map(|(path, file)| sync(file).map_err(|error| Error::output(path, error)))
            .collect()
    }

    fn append(&mut self, file: usize, line: &impl Serialize) -> Result<()> {
        let (path, file) = &mut self.files[file];
        let written = serde_json::to_writer(&mut *file, line).map_err(io::Error::from);
        written.and_then(|()| file.write_all(b"\n")).map_err(|error| Error::output(path, error))
    }
}

fn line<'a>(layout: &Layout, record: &'a Record) -> Line<'a> {
    let (kind, part) = match record.kind {
        RecordKind::Storage => ("storage", None),
        RecordKind::Reverser => ("reverser", None),
        RecordKind::Pointer => ("query", Some("pointer")),
        RecordKind::ReadSelectors => ("query", Some("read-selection")),
        RecordKind::WriteSelectors => ("query", Some("write-selection")),
        RecordKind::Answer => ("answer", None),
        RecordKind::Shift(_) => ("shift", None),
        RecordKind::Update => ("update", None),
        RecordKind::Masks => ("screen-mask", None),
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
        attempt: record.user.map(|_| record.attempt + 1),
        from: record.between.map(|(from, _)| from.number()),
        to: record.between.map(|(_, to)| to.number()),
        symbols: match record.kind {
            RecordKind::Storage => {
                let copies = by_submodel(layout, &record.symbols);
                let rows = layout.table.map(|table| by_row(table, &copies[0], table.rows));
                LineSymbols::Nested(rows.unwrap_or(copies))
            }
            _ => LineSymbols::Flat(&record.symbols),
        },
        positions: &record.positions,
    }
}

fn by_row(table: TableShape, stored: &[Fq], rows: usize) -> Vec<Vec<Fq>> {
    (0..rows).map(|row| table.places(row).map(|place| stored[place]).collect()).collect()
}
