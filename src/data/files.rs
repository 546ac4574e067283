//! Finding and opening data files.

use std::fs;
use std::io::{Read, Write};
use std::path::{Path, PathBuf};

use encoding_rs::{UTF_8, WINDOWS_1252};
use flate2::bufread::GzDecoder;
use unicode_normalization::{UnicodeNormalization, is_nfc};

use super::partition::Partitioning;
use super::provenance::Provenance;
use crate::digest::sha256;
use crate::encoding::{decode, narrow, read_at_most, spelt_out};
use crate::error::{Error, Result};
use crate::text::{bytes, joined, some_of};

/// For all the text of one source together, after decompression.
pub(super) const MOST_BYTES: u64 = 1_000_000_000;
pub(crate) const TABLES: &[&str] =
    &["csv", "tsv", "tab", "data", "dat", "txt", "jsonl", "ndjson", "arff", "parquet", "xlsx"];
pub(crate) const LIBSVM: &[&str] = &["svm", "libsvm", "svmlight"];

/// Opens the files of one source, and keeps count of what they held.
pub(crate) struct Reader<'a> {
    pub provenance: Provenance,
    asked: &'a Partitioning,
    bytes_read: u64,
}

/// One file of a source.
pub(crate) struct InputFile {
    pub path: PathBuf,
    /// What names its submodel, if its file does.
    pub stem: String,
    /// `None` if the source has no test set of its own.
    pub is_test: Option<bool>,
}

impl<'a> Reader<'a> {
    pub(crate) fn new(asked: &'a Partitioning) -> Self {
        Self { provenance: Provenance::default(), asked, bytes_read: 0 }
    }

    /// All files of the source at `path`, with the training set first.
    pub(crate) fn files(&mut self, path: &Path, extensions: &[&str]) -> Result<Vec<InputFile>> {
        self.find(path, |reader, root| reader.list(root, extensions))
    }

    /// The same, where `list` gives the entries of one folder.
    pub(crate) fn find(
        &mut self,
        path: &Path,
        list: impl Fn(&mut Self, &Path) -> Result<Vec<PathBuf>>,
    ) -> Result<Vec<InputFile>> {
        let (test_path, is_listed) = (self.asked.test_path.as_ref(), !splits(path).is_empty());
        let roots = match test_path {
            Some(test) => vec![path.to_owned(), test.clone()],
            None if is_listed && (self.asked.interpret || guess_source(path, false) == "leaf") => {
                splits(path)
            }
            None => vec![path.to_owned()],
        };
        let mut files = Vec::new();
        for (index, root) in roots.iter().enumerate() {
            let is_test = (roots.len() > 1).then_some(index == 1);
            let own = list(self, root)?
                .into_iter()
                .filter(|file| index == 1 || Some(file) != test_path || root == file);
            files.extend(own.map(|path| InputFile { stem: stem(&path), path, is_test }));
        }
        if self.asked.interpret {
            self.split_by_name(&mut files);
        }
        // One file for each side is one submodel, whatever they are called.
        if let [training, test @ InputFile { is_test: Some(true), .. }] = &mut files[..] {
            test.stem = training.stem.clone();
        }
        Ok(files)
    }

    /// Takes "train" and "test" out of the stems, and goes by those if nothing else gives a split.
    fn split_by_name(&mut self, files: &mut Vec<InputFile>) {
        let named = |file: &InputFile| {
            let lower = file.stem.to_ascii_lowercase();
            let mut words = ["training", "train", "testing", "test"].into_iter();
            words.find_map(|word| {
                let start = lower.find(word)?;
                let rest = [&file.stem[..start], &file.stem[start + word.len()..]];
                Some((
                    word.starts_with("test"),
                    rest.map(|rest| rest.trim_matches(|c: char| !c.is_alphanumeric())).concat(),
                ))
            })
        };
        if ![false, true]
            .iter()
            .all(|&side| files.iter().filter_map(named).any(|(is_test, _)| is_test == side))
        {
            return;
        }
        let strays = Vec::from_iter(
            files.extract_if(.., |file| file.is_test.is_none() && named(file).is_none()),
        );
        let strays = some_of(strays.iter().map(|file| name(&file.path)));
        self.provenance.warnings.extend(
            (!strays.is_empty()).then(|| format!("skipped, as neither train nor test: {strays}")),
        );
        for file in files.iter_mut() {
            if let Some((is_test, rest)) = named(file) {
                (file.is_test, file.stem) = (
                    file.is_test.or(Some(is_test)),
                    if rest.is_empty() { "all".to_owned() } else { rest },
                );
            }
        }
        files.sort_by_key(|file| file.is_test);
    }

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

    /// A file's bytes, which count towards the fingerprint.
    pub(crate) fn bytes(&mut self, path: &Path) -> Result<Vec<u8>> {
        let content = self.unpacked(path)?;
        self.provenance.fingerprint =
            sha256([self.provenance.fingerprint.as_bytes(), name(path).as_bytes(), &content]);
        Ok(content)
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
        let (text, encoding) = decode(path, &self.unpacked(path)?)?;
        if encoding == WINDOWS_1252 {
            let doubt = "is not Unicode, and is read as Windows-1252. If its letters come out wrong, save it as UTF-8";
            self.provenance.warnings.push(format!("{} {doubt}", name(path)));
        } else if encoding != UTF_8 {
            self.provenance.notes.push(format!("{}: read as {}", name(path), encoding.name()));
        }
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
        self.normalised(text)
    }

    /// With one spelling for characters that have several.
    pub(crate) fn normalised(&self, text: String) -> String {
        composed(if self.asked.interpret { narrow(text) } else { text })
    }
}

/// An accent may be part of its letter or follow it, and the two look alike.
fn composed(text: String) -> String {
    if text.is_ascii() || is_nfc(&text) { text } else { text.nfc().collect() }
}

fn gunzip(path: &Path, packed: &[u8], room: u64) -> Result<Vec<u8>> {
    let damaged = |error| Error::input(path, format!("this gzip file is damaged: {error}"));
    // Member by member, since tapes and some tools leave zeros after the last.
    let unpack = |into: &mut dyn Write| {
        let (mut rest, mut size) = (packed, 0);
        while size <= room && rest.iter().any(|&byte| byte != 0) {
            size += std::io::copy(&mut GzDecoder::new(&mut rest).take(room + 1 - size), into)
                .map_err(damaged)?;
        }
        if size > room { Err(too_large(path)) } else { Ok(()) }
    };
    // Deflate packs at most 1032 to 1. Whatever might be too large is measured before it is kept.
    if packed.len() as u64 * 1032 > room {
        unpack(&mut std::io::sink())?;
    }
    let mut content = Vec::new();
    unpack(&mut content).map(|()| content)
}

pub(super) fn too_large(path: &Path) -> Error {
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

pub(crate) fn is_data_file(path: &Path, extensions: &[&str]) -> bool {
    let is_readme = ["readme", "license", "licence"].contains(&stem(path).to_lowercase().as_str());
    !path.is_dir() && !is_readme && extensions.contains(&extension(path).as_str())
}

/// The folders of a training set and of a test set, if `path` has them.
fn splits(path: &Path) -> Vec<PathBuf> {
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
        "json" if !has_label => "leaf",
        _ if has_label => "table",
        _ if any(LIBSVM) || files.first().is_some_and(|file| starts_as_libsvm(file)) => "libsvm",
        _ if any(&["json"]) => "leaf",
        _ if any(&["csv", "tsv", "tab", "data", "jsonl", "ndjson", "arff", "parquet", "xlsx"]) => {
            "table"
        }
        _ if let Some(training) = splits(path).first() => guess_source(training, false),
        "txt" => "text",
        _ if path.is_dir() => "text",
        _ => "table",
    }
}

/// Such files often have no ending of their own.
fn starts_as_libsvm(path: &Path) -> bool {
    let mut head = String::new();
    fs::File::open(path).and_then(|file| file.take(64).read_to_string(&mut head)).ok();
    let is_number = |word: &str| word.parse::<f64>().is_ok();
    let mut words = head.lines().next().unwrap_or_default().split_whitespace();
    words.next().is_some_and(is_number)
        && words
            .next()
            .and_then(|pair| pair.split_once(':'))
            .is_some_and(|(index, value)| (is_number(index) || index == "qid") && is_number(value))
        && words.next().is_none_or(|pair| pair.contains(':') || is_number(pair))
}
