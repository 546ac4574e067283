//! The checkpoint on disk: a line with the format's version, CBOR, and the SHA-256 of both.

use std::io::{self, Write};
use std::path::Path;

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::folder::write_whole;
use crate::emulation::{Checkpoint, Format1Checkpoint};
use crate::error::{Error, Result};
use crate::version::check_format;

const HEADING: &str = "pruw checkpoint ";
const FORMAT: i64 = 3;

#[derive(Serialize, Deserialize)]
pub(crate) struct Saved<T = Checkpoint> {
    pub run: T,
    /// How long each file of the transcript was, so that later lines can be cut off.
    pub transcript_lengths: Vec<u64>,
}

pub(crate) fn write(path: &Path, saved: &Saved) -> Result<()> {
    write_whole(path, |file| {
        let mut hashing = Hashing { file, hasher: Sha256::new() };
        writeln!(hashing, "{HEADING}{FORMAT}")?;
        ciborium::into_writer(saved, &mut hashing).map_err(|error| match error {
            ciborium::ser::Error::Io(error) => error,
            ciborium::ser::Error::Value(problem) => io::Error::other(problem),
        })?;
        hashing.file.write_all(&hashing.hasher.finalize())
    })
}

pub(crate) fn read(path: &Path) -> Result<Saved> {
    let bytes = std::fs::read(path).map_err(|error| Error::input(path, error))?;
    let damaged = |symptom: &str| {
        let remedy = "Restore it from a backup, or delete it to repeat the run from round 1";
        Error::input(path, format!("this checkpoint is damaged: {symptom}. {remedy}"))
    };
    let heading = bytes.split(|&byte| byte == b'\n').next().unwrap_or_default();
    let format: i64 = (str::from_utf8(heading).ok())
        .and_then(|line| line.strip_prefix(HEADING)?.parse().ok())
        .ok_or_else(|| damaged("its first line is wrong"))?;
    check_format(path, format, FORMAT)?;
    let body = (bytes.split_last_chunk::<32>())
        .filter(|(content, checksum)| Sha256::digest(content)[..] == checksum[..])
        .and_then(|(content, _)| content.get(heading.len() + 1..))
        .ok_or_else(|| damaged("its checksum does not match"))?;
    let migrate = |Saved { run, transcript_lengths }: Saved<Format1Checkpoint>| Saved {
        run: run.into(),
        transcript_lengths,
    };
    let saved = if format == 1 {
        ciborium::from_reader(body).map(migrate)
    } else {
        ciborium::from_reader(body)
    };
    saved.map_err(|error| damaged(&error.to_string()))
}

struct Hashing<W> {
    file: W,
    hasher: Sha256,
}

impl<W: Write> Write for Hashing<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.file.write(bytes)?;
        self.hasher.update(&bytes[..written]);
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}
