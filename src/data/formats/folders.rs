//! Which files make up a source, and which of them are its test set.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};

use super::files::{Reader, extension, name, stem};
use super::shards::{is_parquet, partition, partitions, whole_of_shard};
use crate::error::{Error, Result};
use crate::text::{joined, some_of};

pub(crate) const TABLES: &[&str] =
    &["csv", "tsv", "tab", "data", "dat", "txt", "jsonl", "ndjson", "arff", "parquet", "xlsx"];
pub(crate) const LIBSVM: &[&str] = &["svm", "libsvm", "svmlight"];

/// Folders within folders. A link could make them endless.
const MOST_PARTITIONS: usize = 16;

/// The longer spellings come first.
const TRAINING_NAMES: &[&str] = &["training", "train"];
/// A set for validation serves as the test only where there is no other.
const TEST_NAMES: [&[&str]; 2] = [&["testing", "test"], &["validation", "valid", "val", "dev"]];

/// One file of a source.
pub(crate) struct InputFile {
    pub path: PathBuf,
    /// What names its submodel, if its file does.
    pub stem: String,
    /// `None` if the source has no test set of its own.
    pub is_test: Option<bool>,
    /// The columns that its folders give it, each with its value.
    pub partitions: Vec<(String, String)>,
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
        let test_path = self.asked.test_path.as_ref();
        let roots = match (test_path, splits(path)) {
            (Some(test), _) => vec![path.to_owned(), test.clone()],
            (None, Some(splits)) => {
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
            files.extend(own.map(|path| InputFile {
                stem: stem(&path),
                partitions: partitions(root, &path),
                path,
                is_test,
            }));
        }
        // Numbers that are padded with zeros lose those as they grow.
        let is_number = |file: &InputFile| file.stem.bytes().all(|byte| byte.is_ascii_digit());
        let are_numbered = files.iter().all(is_number)
            && files.iter().any(|file| whole_of_shard(&file.path, &file.stem).is_some());
        for file in &mut files {
            let whole = whole_of_shard(&file.path, &file.stem);
            let whole = if file.partitions.is_empty() && !are_numbered { whole } else { Some("") };
            file.stem = whole.unwrap_or(&file.stem).to_owned();
        }
        self.split_by_name(&mut files);
        let nameless = files.iter_mut().filter(|file| file.stem.is_empty());
        nameless.for_each(|file| file.stem = "all".to_owned());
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
        let Some(sides) = TEST_NAMES.iter().find_map(|test| sides(files, [TRAINING_NAMES, test]))
        else {
            return;
        };
        for (file, side) in files.iter_mut().zip(sides) {
            if let Some((is_test, rest)) = side {
                (file.is_test, file.stem) = (file.is_test.or(Some(is_test)), rest);
            }
        }
        let strays = some_of(
            files
                .extract_if(.., |file| file.is_test.is_none())
                .collect::<Vec<_>>()
                .iter()
                .map(|file| name(&file.path)),
        );
        self.provenance.warnings.extend(
            (!strays.is_empty()).then(|| format!("skipped, as neither train nor test: {strays}")),
        );
        files.sort_by_key(|file| file.is_test);
    }

    /// `path` itself, or the files in that folder that have one of `extensions`.
    pub(crate) fn list(&mut self, path: &Path, extensions: &[&str]) -> Result<Vec<PathBuf>> {
        if !path.is_dir() {
            return Ok(vec![path.to_owned()]);
        }
        let takes_more = extensions == TABLES;
        let is_more = |entry: &Path| {
            let is_table = is_parquet(entry) || extension(entry) == "xlsm";
            partition(entry).is_some() || entry.is_file() && is_table
        };
        let mut files = Vec::new();
        for entry in self
            .select(path, |entry| is_data_file(entry, extensions) || takes_more && is_more(entry))?
        {
            if entry.is_dir() {
                files.extend(partitioned(&entry, MOST_PARTITIONS)?);
            } else {
                files.push(entry);
            }
        }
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

/// The Parquet files in the folder of a partition, and in at most so many `levels` below it.
fn partitioned(folder: &Path, levels: usize) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for entry in entries(folder)? {
        if levels > 0 && partition(&entry).is_some() {
            files.extend(partitioned(&entry, levels - 1)?);
        } else if entry.is_file() && is_parquet(&entry) {
            files.push(entry);
        } else if !name(&entry).starts_with('_') {
            let problem =
                "a partition may hold only Parquet files and other partitions. Remove this";
            return Err(Error::input(&entry, problem));
        }
    }
    Ok(files)
}

/// For each file whose stem has one of the `words` of a side: whether that is the test, and the rest
/// of the stem. `None` unless both sides come.
///
/// A word counts if it stands apart, or if the other side has the same rest. So KDDTest and datatest
/// may be tests, and latest is none.
fn sides(files: &[InputFile], words: [&[&str]; 2]) -> Option<Vec<Option<(bool, String)>>> {
    let cuts = words.map(|words| Vec::from_iter(files.iter().map(|file| cut(words, &file.stem))));
    let rests = cuts
        .each_ref()
        .map(|cuts| HashSet::<_>::from_iter(cuts.iter().flatten().map(|cut| &cut.0)));
    let side_of = |file: usize| {
        (0..2).find_map(|side| {
            let (rest, is_apart) = cuts[side][file].clone()?;
            (is_apart || rests[1 - side].contains(&rest)).then_some((side == 1, rest))
        })
    };
    let sides = Vec::from_iter((0..files.len()).map(side_of));
    let comes = |side: bool| sides.iter().flatten().any(|(is_test, _)| *is_test == side);
    (comes(false) && comes(true)).then_some(sides)
}

/// `stem` without one of `words`, and whether that stood apart from other letters.
fn cut(words: &[&str], stem: &str) -> Option<(String, bool)> {
    let lower = stem.to_ascii_lowercase();
    let cuts = words.iter().flat_map(|word| lower.match_indices(word)).map(|(start, word)| {
        let (before, found, after) =
            (&stem[..start], &stem[start..][..word.len()], &stem[start + word.len()..]);
        let is_capitalised =
            found.starts_with(char::is_uppercase) && found.ends_with(char::is_lowercase);
        let starts = !before.ends_with(|c: char| c.is_ascii_alphabetic()) || is_capitalised;
        let trimmed = |rest| str::trim_matches(rest, |c: char| !c.is_alphanumeric());
        ([before, after].map(trimmed).concat(), starts && !after.starts_with(char::is_lowercase))
    });
    cuts.min_by_key(|(_, is_apart)| !is_apart)
}

/// What a folder holds, by name, without hidden files and those that office programs lock with.
pub(crate) fn entries(folder: &Path) -> Result<Vec<PathBuf>> {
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
pub(crate) fn splits(path: &Path) -> Option<[PathBuf; 2]> {
    let folder = |name: &&str| Some(path.join(name)).filter(|folder| folder.is_dir());
    Some([folder(&"train")?, ["test"].iter().chain(&TEST_NAMES.concat()).find_map(folder)?])
}
