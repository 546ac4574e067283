//! Which files make up a source, and which of them are its test set.

use std::fs;
use std::path::{Path, PathBuf};

use super::files::{Reader, extension, name, stem};
use crate::error::{Error, Result};
use crate::text::{joined, some_of};

pub(crate) const TABLES: &[&str] =
    &["csv", "tsv", "tab", "data", "dat", "txt", "jsonl", "ndjson", "arff", "parquet", "xlsx"];
pub(crate) const LIBSVM: &[&str] = &["svm", "libsvm", "svmlight"];

/// What a test set may be called. One for validation serves only where there is no other.
const TEST_NAMES: [&[&str]; 2] = [&["test", "testing"], &["validation", "valid", "val", "dev"]];

/// One file of a source.
pub(crate) struct InputFile {
    pub path: PathBuf,
    /// What names its submodel, if its file does.
    pub stem: String,
    /// `None` if the source has no test set of its own.
    pub is_test: Option<bool>,
}

impl Reader<'_> {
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
        let (test_path, interpret) = (self.asked.test_path.as_ref(), self.asked.interpret);
        let roots = match (test_path, splits(path)) {
            (Some(test), _) => vec![path.to_owned(), test.clone()],
            (None, Some(splits)) if interpret || self.is_leaf && splits[1].ends_with("test") => {
                self.select(path, |entry| splits.iter().any(|split| split == entry))?;
                splits.into()
            }
            (None, _) => vec![path.to_owned()],
        };
        let mut files = Vec::new();
        for (index, root) in roots.iter().enumerate() {
            let is_test = (roots.len() > 1).then_some(index == 1);
            let own = list(self, root)?
                .into_iter()
                .filter(|file| index == 1 || Some(file) != test_path || root == file);
            files.extend(own.map(|path| InputFile { stem: stem(&path), path, is_test }));
        }
        if interpret {
            self.split_by_name(&mut files);
            for file in &mut files {
                let whole = whole_of_shard(file).unwrap_or(&file.stem);
                file.stem = if whole.is_empty() { "all" } else { whole }.to_owned();
            }
        }
        // One name for each side is one submodel, whatever they are.
        let one_name = |a: &InputFile, b: &InputFile| (a.is_test, &a.stem) == (b.is_test, &b.stem);
        if let [training, tests] = &mut Vec::from_iter(files.chunk_by_mut(one_name))[..]
            && tests[0].is_test == Some(true)
        {
            tests.iter_mut().for_each(|test| test.stem = training[0].stem.clone());
        }
        Ok(files)
    }

    /// Takes "train" and "test" out of the stems, and goes by those if nothing else gives a split.
    fn split_by_name(&mut self, files: &mut Vec<InputFile>) {
        const TRAINING: &[&str] = &["train", "training"];
        let any_has =
            |words: &&[&str]| files.iter().any(|file| without(words, &file.stem).is_some());
        let Some(test) = TEST_NAMES.into_iter().find(any_has).filter(|_| any_has(&TRAINING)) else {
            return;
        };
        let mut strays = Vec::new();
        files.retain_mut(|file| {
            let side = |(words, is_test)| Some((is_test, without(words, &file.stem)?));
            match [(TRAINING, false), (test, true)].into_iter().find_map(side) {
                Some((is_test, rest)) => {
                    (file.is_test, file.stem) = (file.is_test.or(Some(is_test)), rest)
                }
                None => strays.extend(file.is_test.is_none().then(|| name(&file.path))),
            }
            file.is_test.is_some()
        });
        self.provenance.warnings.extend(
            (!strays.is_empty())
                .then(|| format!("skipped, as neither train nor test: {}", some_of(strays))),
        );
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
}

/// `stem` without one of `words`, if that stands apart in it: as in KDDTest and testset, and not in latest.
fn without(words: &[&str], stem: &str) -> Option<String> {
    let lower = stem.to_ascii_lowercase();
    words.iter().flat_map(|word| lower.match_indices(word)).find_map(|(start, word)| {
        let (before, found, after) =
            (&stem[..start], &stem[start..][..word.len()], &stem[start + word.len()..]);
        let is_capitalised =
            found.starts_with(char::is_uppercase) && found.ends_with(char::is_lowercase);
        let starts = !before.ends_with(|c: char| c.is_ascii_alphabetic()) || is_capitalised;
        let ends = !after.starts_with(char::is_lowercase)
            || after.starts_with("set")
            || after.starts_with("data");
        let trimmed = |rest| str::trim_matches(rest, |c: char| !c.is_alphanumeric());
        (starts && ends).then(|| [before, after].map(trimmed).concat())
    })
}

/// The name of the table, if the file is one piece of it, such as east-00001-of-00004 or Spark's
/// part-00001.
fn whole_of_shard(file: &InputFile) -> Option<&str> {
    let is_digit = |c: char| c.is_ascii_digit();
    if let Some((before, after)) = file.stem.split_once("-of-")
        && before.ends_with(is_digit)
        && after.starts_with(is_digit)
    {
        return Some(before.trim_end_matches(is_digit).trim_end_matches(['-', '_', '.']));
    }
    let number = file.stem.strip_prefix("part")?.strip_prefix(['-', '.'])?;
    (number.starts_with(is_digit) && extension(&file.path) == "parquet").then_some("")
}

/// What a folder holds, by name, without hidden files and those that office programs lock with.
pub(super) fn entries(folder: &Path) -> Result<Vec<PathBuf>> {
    let paths =
        fs::read_dir(folder).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> = paths.map_err(|error| Error::input(folder, error))?;
    paths.retain(|path| !name(path).starts_with(['.', '~']) && name(path) != "__MACOSX");
    paths.sort();
    Ok(paths)
}

pub(crate) fn is_data_file(path: &Path, extensions: &[&str]) -> bool {
    let is_readme = ["readme", "license", "licence"].contains(&stem(path).to_lowercase().as_str());
    !path.is_dir() && !is_readme && extensions.contains(&extension(path).as_str())
}

/// The folders of a training set and of a test set, if `path` has them.
pub(super) fn splits(path: &Path) -> Option<[PathBuf; 2]> {
    let folder = |name: &&str| Some(path.join(name)).filter(|folder| folder.is_dir());
    Some([folder(&"train")?, TEST_NAMES.concat().iter().find_map(folder)?])
}
