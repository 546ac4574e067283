//! Opening data files.

use std::io::{Read, Write};
use std::path::{Path, PathBuf};

use flate2::bufread::GzDecoder;
use unicode_normalization::{UnicodeNormalization, is_nfc};

use crate::data::prepare::partition::Partitioning;
use crate::data::provenance::Provenance;
use crate::digest::sha256;
use crate::encoding::{decode, narrow, read_at_most, spelt_out};
use crate::error::Error;
use crate::error::Result;
use crate::system::memory::{self, Need, product};
use crate::text::bytes;

/// For all the text of one source together, after decompression.
pub(crate) const MOST_BYTES: u64 = 1_000_000_000;

/// Opens the files of one source, and keeps count of what they held.
pub(crate) struct Reader<'a> {
    pub provenance: Provenance,
    pub(crate) asked: &'a Partitioning,
    bytes_read: u64,
}

impl<'a> Reader<'a> {
    pub(crate) fn new(asked: &'a Partitioning) -> Self {
        Self { provenance: Provenance::default(), asked, bytes_read: 0 }
    }

    /// A file's bytes, which count towards the fingerprint.
    pub(crate) fn bytes(&mut self, path: &Path) -> Result<Vec<u8>> {
        let content = self.unpacked(path)?;
        self.provenance.fingerprint =
            sha256([self.provenance.fingerprint.as_bytes(), name(path).as_bytes(), &content]);
        Ok(content)
    }

    /// The values that a file's folders give its rows count towards the fingerprint too.
    pub(crate) fn note_partitions(&mut self, partitions: &[(String, String)]) {
        for (name, value) in partitions {
            self.provenance.fingerprint = sha256([&self.provenance.fingerprint, name, value]);
        }
    }

    fn unpacked(&mut self, path: &Path) -> Result<Vec<u8>> {
        let room = MOST_BYTES - self.bytes_read;
        let mut content = read_at_most(path, MOST_BYTES)?;
        if content.starts_with(&[0x1f, 0x8b]) {
            content = gunzip(path, &content, room)?;
        }
        if content.len() as u64 > room {
            return Err(too_large(path));
        }
        self.bytes_read += content.len() as u64;
        Ok(content)
    }

    /// A file's text, whatever its encoding, gzipped or not.
    pub(crate) fn text(&mut self, path: &Path) -> Result<String> {
        if let ending @ ("xls" | "ods" | "feather" | "zip" | "pkl" | "h5") =
            extension(path).as_str()
        {
            return Err(Error::input(
                path,
                format!("the format .{ending} is not read. Save the table as CSV, Parquet or xlsx"),
            ));
        }
        let content = self.unpacked(path)?;
        let items = content.iter().filter(|&&byte| byte == b'\n' || byte == b'[').count();
        check_room(content.len(), items)?;
        let remedy = "Save the file as UTF-8, or name its encoding in data.encoding, such as \"windows-1252\"";
        let text = decode(content, self.asked.encoding)
            .map_err(|problem| Error::input(path, format!("{problem}. {remedy}")))?;
        Ok(self.noted(path, text))
    }

    /// Text that is in memory already, as if it were that of the file at `path`.
    pub(crate) fn admit(&mut self, path: &Path, text: String) -> Result<String> {
        if text.len() as u64 > MOST_BYTES {
            Err(too_large(path))
        } else {
            Ok(self.noted(path, text))
        }
    }

    fn noted(&mut self, path: &Path, text: String) -> String {
        let text = composed(text);
        let parts = [&self.provenance.fingerprint, &name(path), &text];
        self.provenance.fingerprint = sha256(parts);
        normalised(text)
    }
}

/// With one spelling for characters that have several.
pub(crate) fn normalised(text: String) -> String {
    composed(narrow(text))
}

/// An accent may be part of its letter or follow it, and the two look alike.
fn composed(text: String) -> String {
    if text.is_ascii() || is_nfc(&text) { text } else { text.nfc().collect() }
}

fn gunzip(path: &Path, packed: &[u8], room: u64) -> Result<Vec<u8>> {
    let damaged = |error| Error::input(path, format!("this gzip file is damaged: {error}"));
    // Member by member, since tapes and some tools leave zeros after the last.
    let unpack = |into: &mut dyn Write| {
        let mut rest = packed;
        let mut size = 0;
        while size <= room && rest.iter().any(|&byte| byte != 0) {
            size += std::io::copy(&mut GzDecoder::new(&mut rest).take(room + 1 - size), into)
                .map_err(damaged)?;
        }
        if size > room { Err(too_large(path)) } else { Ok(size as usize) }
    };
    // Deflate packs at most 1032 to 1. Whatever might be large is measured before it is kept.
    let mut content = Vec::new();
    if packed.len() > 50_000 || packed.len() as u64 * 1032 > room {
        let size = unpack(&mut std::io::sink())?;
        check_room(size, 0)?;
        content.reserve_exact(size);
    }
    unpack(&mut content).map(|_| content)
}

/// Refuses so many `bytes` of text with so many `items`, such as lines or lists, unless the copies
/// that reading makes would fit.
pub(crate) fn check_room(bytes: usize, items: usize) -> Result<()> {
    let bytes = product(&[bytes, 4]) + product(&[items, 64]);
    memory::check(&[Need {
        bytes,
        what: "reading the data",
        key: "data.path",
        remedy: "Use a sample",
    }])
}

pub(crate) fn too_large(path: &Path) -> Error {
    let limit = bytes(MOST_BYTES as f64);
    Error::input(
        path,
        format!("with this file the data passes the limit of {limit} of text. Use a sample"),
    )
}

pub(crate) fn name(path: &Path) -> String {
    spelt_out(path.file_name().unwrap_or(path.as_os_str()).as_encoded_bytes())
}

fn without_gz(path: &Path) -> PathBuf {
    let is_gzip = path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("gz"));
    if is_gzip { path.with_extension("") } else { path.to_owned() }
}

/// The name without its extension, or a folder's whole name.
pub(crate) fn stem(path: &Path) -> String {
    if path.is_dir() { name(path) } else { name(&without_gz(path).with_extension("")) }
}

pub(crate) fn extension(path: &Path) -> String {
    without_gz(path).extension().unwrap_or_default().to_string_lossy().to_lowercase()
}
