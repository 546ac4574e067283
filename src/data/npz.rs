//! A NumPy archive with the arrays `x`, `y`, and optionally `submodel` and `user`.

use std::fs::File;
use std::io::{BufReader, Read};
use std::path::Path;

use ndarray::Array2;
use zip::ZipArchive;

use super::arrays::{self, GivenLabels};
use super::labels::{Groups, TaskKind};
use super::npy::Array;
use super::numeric::{self, MOST_FEATURES, NumericData};
use super::provenance::Provenance;
use crate::digest::sha256;
use crate::error::{Error, Result};
use crate::largest::largest;
use crate::text::{bytes, counted, grouped, some_of};

/// For one array, after decompression.
const MOST_BYTES: u64 = 4_000_000_000;

struct Archive<'a> {
    path: &'a Path,
    zip: ZipArchive<BufReader<File>>,
    fingerprint: String,
}

pub(crate) fn read(path: &Path, task: Option<TaskKind>) -> Result<NumericData> {
    let file = File::open(path).map_err(|error| Error::input(path, error))?;
    let zip = ZipArchive::new(BufReader::new(file)).map_err(|error| {
        Error::input(path, format!("this is no .npz archive ({error}). Save it with numpy.savez"))
    })?;
    let mut archive = Archive { path, zip, fingerprint: String::new() };

    let inputs = archive.array("x", inputs)?.ok_or_else(|| archive.lacks("x"))?;
    let y = archive.array("y", labels)?.ok_or_else(|| archive.lacks("y"))?;
    let groups = [archive.array("submodel", names)?, archive.array("user", names)?];
    arrays::check(&inputs, &y, &groups).map_err(|problem| Error::input(path, problem))?;
    let targets = y.into_targets(task)?;

    let notes = vec![format!(
        "{} of {}",
        counted(inputs.nrows(), "row"),
        counted(inputs.ncols(), "feature")
    )];
    let unread =
        Vec::from_iter(archive.names().filter(|name| {
            !["x", "y", "submodel", "user"].contains(&name.to_lowercase().as_str())
        }));
    let warnings =
        Vec::from_iter((!unread.is_empty()).then(|| {
            format!("only x, y, submodel and user are read, and not {}", some_of(unread))
        }));
    let provenance =
        Provenance { fingerprint: archive.fingerprint, notes, warnings, ..Provenance::default() };
    Ok(NumericData::of_arrays(inputs, targets, groups, provenance))
}

impl Archive<'_> {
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
        name: &str,
        convert: fn(&Array) -> Result<T, String>,
    ) -> Result<Option<T>> {
        let Some(index) = self.names().position(|found| found.eq_ignore_ascii_case(name)) else {
            return Ok(None);
        };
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
