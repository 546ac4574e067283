//! Finding and opening data files.

use std::fs;
use std::io::Read;
use std::path::{Path, PathBuf};

use encoding_rs::{UTF_8, WINDOWS_1252};
use flate2::read::MultiGzDecoder;
use unicode_normalization::{UnicodeNormalization, is_nfc};

use super::provenance::Provenance;
use crate::digest::sha256;
use crate::encoding::{decode, read_at_most};
use crate::error::{Error, Result};
use crate::text::{bytes, joined, some_of};

/// For all the text of one source together, after decompression.
const MOST_BYTES: u64 = 1_000_000_000;
pub(crate) const TABLES: &[&str] = &["csv", "tsv", "tab", "data", "dat", "txt"];

/// Opens the files of one source, and keeps count of what they held.
#[derive(Default)]
pub(crate) struct Reader {
    pub provenance: Provenance,
    bytes_read: u64,
}

impl Reader {
    /// `path` itself, or the files in that folder that have one of `extensions`.
    pub(crate) fn list(&mut self, path: &Path, extensions: &[&str]) -> Result<Vec<PathBuf>> {
        if !path.is_dir() {
            return Ok(vec![path.to_owned()]);
        }
        let files = self.select(path, |entry| is_data_file(entry, extensions))?;
        if files.is_empty() {
            let endings = extensions.iter().filter(|ending| !ending.is_empty());
            let problem = format!("no file in this folder ends in .{}", joined(endings, " or ."));
            return Err(Error::input(path, problem));
        }
        Ok(files)
    }

    /// The wanted entries of `folder`. The others are noted as skipped.
    pub(crate) fn select(
        &mut self,
        folder: &Path,
        wanted: impl Fn(&Path) -> bool,
    ) -> Result<Vec<PathBuf>> {
        let (chosen, others): (Vec<_>, Vec<_>) =
            entries(folder)?.into_iter().partition(|entry| wanted(entry));
        if !others.is_empty() {
            let names = others.iter().map(|other| name(other));
            self.provenance.notes.push(format!("skipped: {}", some_of(names)));
        }
        Ok(chosen)
    }

    /// A file's text, whatever its encoding, gzipped or not.
    pub(crate) fn text(&mut self, path: &Path) -> Result<String> {
        if ["xls", "xlsx", "ods", "parquet", "feather", "zip"].contains(&extension(path).as_str()) {
            return Err(Error::input(path, "this format is not read. Save the table as CSV"));
        }
        let room = MOST_BYTES - self.bytes_read;
        let mut content = read_at_most(path, MOST_BYTES)?;
        if content.starts_with(&[0x1f, 0x8b]) {
            content = gunzip(path, &content, room)?;
        }
        if content.len() as u64 > room {
            return Err(too_large(path));
        }
        self.bytes_read += content.len() as u64;

        let (text, encoding) = decode(path, &content)?;
        if encoding == WINDOWS_1252 {
            let doubt = "is not Unicode, and is read as Windows-1252. If its letters come out wrong, save it as UTF-8";
            self.provenance.warnings.push(format!("{} {doubt}", name(path)));
        } else if encoding != UTF_8 {
            self.provenance.notes.push(format!("{}: read as {}", name(path), encoding.name()));
        }
        // An accent may be part of its letter or follow it, and the two look alike.
        let text = if text.is_ascii() || is_nfc(&text) { text } else { text.nfc().collect() };
        let parts = [&self.provenance.fingerprint, &name(path), &text];
        self.provenance.fingerprint = sha256(parts);
        Ok(text)
    }
}

fn gunzip(path: &Path, packed: &[u8], room: u64) -> Result<Vec<u8>> {
    let damaged = |error| Error::input(path, format!("this gzip file is damaged: {error}"));
    let unpack = || MultiGzDecoder::new(packed).take(room + 1);
    // Deflate packs at most 1032 to 1. Whatever might be too large is measured before it is kept.
    if packed.len() as u64 * 1032 > room
        && std::io::copy(&mut unpack(), &mut std::io::sink()).map_err(damaged)? > room
    {
        return Err(too_large(path));
    }
    let mut content = Vec::new();
    unpack().read_to_end(&mut content).map_err(damaged)?;
    Ok(content)
}

fn too_large(path: &Path) -> Error {
    let limit = bytes(MOST_BYTES as f64);
    Error::input(
        path,
        format!("with this file the data passes the limit of {limit} of text. Use a sample"),
    )
}

/// What a folder holds, by name, without hidden files and those that office programs lock with.
fn entries(folder: &Path) -> Result<Vec<PathBuf>> {
    let paths =
        fs::read_dir(folder).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> = paths.map_err(|error| Error::input(folder, error))?;
    paths.retain(|path| !name(path).starts_with(['.', '~']) && name(path) != "__MACOSX");
    paths.sort();
    Ok(paths)
}

pub(crate) fn name(path: &Path) -> String {
    path.file_name().unwrap_or(path.as_os_str()).to_string_lossy().into_owned()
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

pub(crate) fn is_data_file(path: &Path, extensions: &[&str]) -> bool {
    let is_readme = ["readme", "license", "licence"].contains(&stem(path).to_lowercase().as_str());
    !path.is_dir() && !is_readme && extensions.contains(&extension(path).as_str())
}

/// The two folders of LEAF's own split, if `path` has them.
pub(crate) fn splits(path: &Path) -> Vec<PathBuf> {
    let splits = ["train", "test"].map(|name| path.join(name));
    if splits.iter().all(|split| split.is_dir()) { splits.into() } else { Vec::new() }
}

/// The `data.source` that `path` looks like.
pub(crate) fn guess_source(path: &Path, has_label: bool) -> &'static str {
    let files =
        if path.is_dir() { entries(path).unwrap_or_default() } else { vec![path.to_owned()] };
    let any = |wanted: &[&str]| files.iter().any(|file| wanted.contains(&extension(file).as_str()));
    match extension(path).as_str() {
        "npz" | "npy" => "npz",
        "json" => "leaf",
        _ if has_label => "table",
        _ if any(&["json"])
            || splits(path).iter().any(|split| guess_source(split, false) == "leaf") =>
        {
            "leaf"
        }
        _ if any(&["csv", "tsv", "tab", "data"]) => "table",
        "txt" => "text",
        _ if path.is_dir() => "text",
        _ => "table",
    }
}
