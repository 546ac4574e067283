//! NumPy archives with the arrays `x` and `y`, or a training and a test set of those, and optionally
//! `submodel` and `user`.

use std::fs::File;
use std::io::{BufReader, Read};
use std::path::Path;

use ndarray::{Array2, Axis};
use zip::ZipArchive;

use super::files::Reader;
use super::npy::Array;
use crate::data::arrays;
use crate::data::arrays::GivenLabels;
use crate::data::prepare::labels::{Groups, TaskKind};
use crate::data::prepare::numeric;
use crate::data::prepare::numeric::{MOST_FEATURES, NumericData};
use crate::data::prepare::partition::Partitioning;
use crate::data::provenance::Provenance;
use crate::digest::sha256;
use crate::error::{Error, Result};
use crate::largest::largest;
use crate::text::{bytes, counted, grouped, some_of};

/// For one array, after decompression.
const MOST_BYTES: u64 = 4_000_000_000;

/// The usual names of each array.
const NAMES: [&[&str]; 4] =
    [&["x", "images", "data", "features"], &["y", "labels", "targets"], &["submodel"], &["user"]];
/// How a missing word comes out of pandas and numpy.
const MISSING: [&str; 5] = ["", "nan", "None", "<NA>", "NaN"];

struct Archive<'a> {
    path: &'a Path,
    zip: ZipArchive<BufReader<File>>,
    fingerprint: String,
    read: Vec<String>,
}

/// Parallel arrays.
struct ArraySet {
    inputs: Array2<f32>,
    labels: GivenLabels,
    groups: [Option<Groups>; 2],
}

pub(crate) fn read(
    path: &Path,
    task: Option<TaskKind>,
    partitioning: &Partitioning,
) -> Result<NumericData> {
    let mut reader = Reader::new(partitioning);
    let files = reader.files(path, &["npz"])?;
    let (path, test_path) = match &files[..] {
        [only] => (&only.path, None),
        [training, test] if test.is_test == Some(true) => (&training.path, Some(&test.path)),
        _ => {
            return Err(Error::input(
                path,
                "name one .npz file, or a folder with one to train and one to test",
            ));
        }
    };
    let (mut archive, mut provenance) = (Archive::open(path, String::new())?, reader.provenance);
    let is_split = !archive.has("") && archive.has("train");
    let mut all = archive.set(if is_split { "train" } else { "" })?;
    let has_test = test_path.is_none() && archive.has("test");
    let mut test = has_test.then(|| archive.set("test")).transpose()?;
    let unread = some_of(archive.names().filter(|name| !archive.read.contains(name)));
    provenance.warnings.extend(
        (!unread.is_empty())
            .then(|| format!("only {} are read, and not {unread}", some_of(&archive.read))),
    );
    if let Some(test_path) = test_path {
        archive = Archive::open(test_path, archive.fingerprint)?;
        test = Some(archive.set(if archive.has("") { "" } else { "test" })?);
    }
    if let Some(test) = test {
        provenance.given_tests =
            Some([vec![false; all.inputs.nrows()], vec![true; test.inputs.nrows()]].concat());
        all = all.with(test).map_err(|how| {
            Error::input(archive.path, format!("the training set and the test set differ: {how}"))
        })?;
    }

    let places = all.drop_unlabelled(&mut provenance);
    let ArraySet { inputs, labels, groups } = all;
    arrays::check(&inputs, &labels, &groups).map_err(|problem| Error::input(path, problem))?;
    provenance.notes.push(format!(
        "{} of {}",
        counted(inputs.nrows(), "row"),
        counted(inputs.ncols(), "feature")
    ));
    provenance.fingerprint = archive.fingerprint;
    Ok(NumericData {
        places,
        ..NumericData::of_arrays(inputs, labels.into_targets(task)?, groups, provenance)
    })
}

/// `x`, or else the test's, with any submodels and users.
pub(crate) fn read_unlabelled(path: &Path) -> Result<(Array2<f32>, [Option<Groups>; 2])> {
    let mut archive = Archive::open(path, String::new())?;
    let set = if !archive.has("") && archive.has("test") { "test" } else { "" };
    let ArraySet { inputs, groups, .. } =
        archive.set_with(set, |_, rows| Ok(GivenLabels::Values(vec![0.0; rows])))?;
    Ok((inputs, groups))
}

/// `set` is empty, or else "train" or "test".
fn in_set(name: &str, set: &str) -> String {
    if set.is_empty() { name.to_owned() } else { format!("{name}_{set}") }
}

impl ArraySet {
    /// An error says how the two differ.
    fn with(mut self, other: Self) -> Result<Self, String> {
        let join =
            |ours: &Groups, theirs: &Groups| Groups::new(ours.each_row().chain(theirs.each_row()));
        self.inputs.append(Axis(0), other.inputs.view()).map_err(|_| {
            format!("a row of x has {} and {} values", self.inputs.ncols(), other.inputs.ncols())
        })?;
        match (&mut self.labels, other.labels) {
            (GivenLabels::Values(ours), GivenLabels::Values(theirs)) => ours.extend(theirs),
            (GivenLabels::Classes(ours), GivenLabels::Classes(theirs)) => {
                *ours = join(ours, &theirs)
            }
            _ => return Err("y has words in one, and numbers in the other".to_owned()),
        }
        for (pair, name) in self.groups.iter_mut().zip(other.groups).zip(["submodel", "user"]) {
            match pair {
                (Some(ours), Some(theirs)) => *ours = join(ours, &theirs),
                (None, None) => {}
                _ => return Err(format!("only one has an array {name}")),
            }
        }
        Ok(self)
    }

    /// Returns the rows that are left, if any went.
    fn drop_unlabelled(&mut self, provenance: &mut Provenance) -> Option<Vec<usize>> {
        let GivenLabels::Classes(classes) = &mut self.labels else { return None };
        let kept = Vec::from_iter(
            classes
                .each_row()
                .enumerate()
                .filter(|(_, name)| !MISSING.contains(name))
                .map(|(row, _)| row),
        );
        let dropped = Some(classes.of_row.len() - kept.len()).filter(|&dropped| dropped > 0)?;
        provenance
            .warnings
            .push(format!("{} dropped for want of a label", counted(dropped, "row")));
        (*classes, self.inputs) = (classes.select(&kept), self.inputs.select(Axis(0), &kept));
        self.groups.iter_mut().flatten().for_each(|groups| *groups = groups.select(&kept));
        provenance
            .given_tests
            .iter_mut()
            .for_each(|all| *all = kept.iter().map(|&row| all[row]).collect());
        Some(kept)
    }
}

impl<'a> Archive<'a> {
    fn open(path: &'a Path, fingerprint: String) -> Result<Self> {
        let file = File::open(path).map_err(|error| Error::input(path, error))?;
        let zip = ZipArchive::new(BufReader::new(file)).map_err(|error| {
            Error::input(
                path,
                format!("this is no .npz archive ({error}). Save it with numpy.savez"),
            )
        })?;
        Ok(Self { path, zip, fingerprint, read: Vec::new() })
    }

    fn set(&mut self, set: &str) -> Result<ArraySet> {
        self.set_with(set, |archive, _| {
            let y = archive.find(NAMES[1], set);
            archive.array(y, labels)?.ok_or_else(|| archive.lacks(&in_set("y", set)))
        })
    }

    /// `labels` gives those of so many rows.
    fn set_with(
        &mut self,
        set: &str,
        labels: impl FnOnce(&mut Self, usize) -> Result<GivenLabels>,
    ) -> Result<ArraySet> {
        let [x, _, submodel, user] = NAMES.map(|names| self.find(names, set));
        let inputs = self.array(x, inputs)?.ok_or_else(|| self.lacks(&in_set("x", set)))?;
        let labels = labels(self, inputs.nrows())?;
        let groups = [self.array(submodel, names)?, self.array(user, names)?];
        arrays::check(&inputs, &labels, &groups)
            .map_err(|problem| Error::input(self.path, problem))?;
        Ok(ArraySet { inputs, labels, groups })
    }

    fn has(&self, set: &str) -> bool {
        self.find(NAMES[0], set).is_some()
    }

    /// The array with one of these names, and with the name of `set` before or after that.
    fn find(&self, names: &[&str], set: &str) -> Option<(usize, String)> {
        names.iter().find_map(|name| {
            let spellings = [format!("{name}{set}"), format!("{set}{name}")];
            self.names()
                .enumerate()
                .find(|(_, found)| spellings.contains(&found.to_lowercase().replace('_', "")))
        })
    }

    fn names(&self) -> impl Iterator<Item = String> {
        self.zip
            .file_names()
            .map(|name| name.unwrap_or_default().trim_end_matches(".npy").to_owned())
    }

    fn lacks(&self, name: &str) -> Error {
        Error::input(
            self.path,
            format!("there is no array {name}. The arrays are: {}", some_of(self.names())),
        )
    }

    fn array<T>(
        &mut self,
        found: Option<(usize, String)>,
        convert: fn(&Array) -> Result<T, String>,
    ) -> Result<Option<T>> {
        let Some((index, name)) = found else { return Ok(None) };
        self.read.push(name.clone());
        let refuse = |problem: String| Error::input(self.path, format!("array {name}: {problem}"));
        let entry = self.zip.by_index(index).map_err(|error| refuse(error.to_string()))?;
        let size = entry.size();
        if size > MOST_BYTES {
            let [size, limit] = [size, MOST_BYTES].map(|size| bytes(size as f64));
            return Err(refuse(format!(
                "it unpacks to {size}, and the limit is {limit}. Use a sample"
            )));
        }
        let mut content = Vec::new();
        // One byte more than is due reaches the end, where the checksum is compared.
        entry
            .take(size + 1)
            .read_to_end(&mut content)
            .map_err(|error| refuse(error.to_string()))?;
        self.fingerprint = sha256([self.fingerprint.as_bytes(), &content]);
        Array::parse(&content).and_then(|array| convert(&array)).map(Some).map_err(refuse)
    }
}

fn inputs(x: &Array) -> Result<Array2<f32>, String> {
    let (&rows, each) =
        x.shape.split_first().filter(|_| !x.is_text()).ok_or("it must hold rows of numbers")?;
    let features: usize = each.iter().product();
    if features > MOST_FEATURES {
        return Err(format!(
            "a row has {} values, and the limit is {}",
            grouped(features),
            grouped(MOST_FEATURES)
        ));
    }
    numeric::check_memory(rows, features).map_err(|error| error.to_string())?;
    Ok(Array2::from_shape_vec((rows, features), x.numbers(|value| value as f32))
        .expect("whole rows"))
}

fn labels(y: &Array) -> Result<GivenLabels, String> {
    if y.is_text() {
        return names(y).map(GivenLabels::Classes);
    }
    match y.shape[..] {
        [_] | [_, 1] if y.has_integers_that_merge() => names(y).map(GivenLabels::Classes),
        [_] | [_, 1] => Ok(GivenLabels::Values(y.numbers(|value| value))),
        [_, classes] => {
            let class = |row: &[f32]| {
                let is_one_hot = row.iter().all(|&value| value == 0.0 || value == 1.0)
                    && row.iter().sum::<f32>() == 1.0;
                is_one_hot
                    .then(|| largest(row, 1)[0] as f64)
                    .ok_or("it has several columns, and they are not one-hot")
            };
            Ok(GivenLabels::Values(
                y.numbers(|value| value as f32)
                    .chunks(classes)
                    .map(class)
                    .collect::<Result<_, _>>()?,
            ))
        }
        _ => Err("it must hold one label for each row".to_owned()),
    }
}

fn names(array: &Array) -> Result<Groups, String> {
    match array.shape[..] {
        _ if !array.is_text() && array.numbers(f64::is_nan).contains(&true) => {
            Err("it holds NaN. Remove such rows".to_owned())
        }
        [_] | [_, 1] => Ok(Groups::new(array.names())),
        _ => Err("it must hold one value for each row".to_owned()),
    }
}
