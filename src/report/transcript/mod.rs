//! `transcript/`: all that some databases saw, and the truth to score attacks by.

mod lines;
mod public;

use std::fs::File;
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::path::PathBuf;
use std::sync::Arc;

use serde::Serialize;

use crate::emulation::{Change, Record, Setup, WriteTruth};
use crate::error::{Error, Result};
use crate::ids::DatabaseId;
use crate::report::folder::{Folder, sync_entry};

use self::lines::{change_line, record_line, secret_line};
pub(crate) use self::public::{PUBLIC, public_json, recorded};

/// Holds one round at a time and sorts it, so that the files do not depend on threads.
pub(crate) struct Transcript {
    setup: Arc<Setup>,
    databases: Vec<DatabaseId>,
    /// One for each database, then the secrets, then the changes.
    files: Vec<(PathBuf, BufWriter<File>)>,
    records: Vec<Record>,
    secrets: Vec<WriteTruth>,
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
        let files = names.chain(["secrets", "changes"].map(String::from)).enumerate().map(
            |(index, name)| {
                let path = folder.file(&format!("transcript/{name}.jsonl"));
                let length = lengths.get(index).copied().unwrap_or(0);
                if path.metadata().map_or(0, |metadata| metadata.len()) < length {
                    let problem = "this is shorter than at the checkpoint. \
                               Delete the transcript folder to resume without it";
                    return Err(Error::input(&path, problem));
                }
                // Windows cuts no file that is open only to append.
                let file = File::options().create(true).write(true).truncate(false).open(&path);
                let file = file.and_then(|mut file| {
                    file.set_len(length)?;
                    file.seek(SeekFrom::End(0))?;
                    sync_entry(&path).map(|()| file)
                });
                Ok((
                    path.clone(),
                    BufWriter::new(file.map_err(|error| Error::output(&path, error))?),
                ))
            },
        );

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

    pub(crate) fn note_change(&mut self, change: Change) -> Result<()> {
        self.append(self.databases.len() + 1, &change_line(&self.setup, change))
    }

    pub(crate) fn end_round(&mut self) -> Result<()> {
        self.records.sort_unstable();
        for record in std::mem::take(&mut self.records) {
            let file = self.databases.iter().position(|&id| id == record.database);
            self.append(
                file.expect("only these were tapped"),
                &record_line(&self.setup.parts[record.part], &record),
            )?;
        }
        self.secrets.sort_unstable_by_key(|secret| (secret.user, secret.read_round));
        for secret in std::mem::take(&mut self.secrets) {
            self.append(self.databases.len(), &secret_line(&self.setup, &secret))?;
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
