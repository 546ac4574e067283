//! The trained model and all that it takes to use it, with whatever is of single people in a file apart.

use std::collections::{BTreeMap, HashMap};
use std::io::{self, Write};

use safetensors::Dtype;
use safetensors::tensor::TensorView;
use serde_json::{Map, Value, json};

use super::folder::{Folder, write_whole};
use super::names::{MODEL, USERS};
use crate::data::{Feature, Provenance};
use crate::error::{Error, Result};
use crate::part::Part;
use crate::text::first_repeat;
use crate::trainer::{Federation, Snapshot, TensorSpec};
use crate::version::FORMAT;

/// The format's own library opens no file with a longer header.
const MOST_HEADER_BYTES: usize = 100_000_000;
/// The tensor that holds a description that is too long for the header.
pub(super) const OVERFLOW: &str = "pruw";

/// A tensor as the file has it.
struct Entry {
    name: String,
    dtype: Dtype,
    shape: Vec<usize>,
    bytes: Vec<u8>,
}

/// `provenance` is that of a built-in trainer.
pub(crate) fn write(
    folder: &Folder,
    model: &Snapshot,
    provenance: Option<&Provenance>,
) -> Result<()> {
    write_as(folder, [MODEL, USERS], model, provenance)?;
    provenance.map_or(Ok(()), |provenance| write_held_out(folder, provenance))
}

pub(super) fn write_as(
    folder: &Folder,
    names: [&str; 2],
    model: &Snapshot,
    provenance: Option<&Provenance>,
) -> Result<()> {
    let files =
        export(model, provenance).map_err(|error| Error::output(&folder.file(names[0]), error))?;
    let mut last_first = files.iter().zip(names).rev();
    last_first
        .try_for_each(|(bytes, name)| write_whole(&folder.file(name), |file| file.write_all(bytes)))
}

/// The bytes of the model's file, and of any file of its users.
pub(crate) fn export(
    model: &Snapshot,
    provenance: Option<&Provenance>,
) -> io::Result<Vec<Vec<u8>>> {
    let [stored, local] = entries(model);
    let mut files = vec![serialise(stored, description(model, provenance))?];
    let mut of_people = provenance.map_or(Map::new(), |provenance| people(model, provenance));
    if !local.is_empty() || !of_people.is_empty() {
        of_people.insert("format".to_owned(), FORMAT.into());
        files.push(serialise(local, of_people.into())?);
    }
    Ok(files)
}

/// Refuses tensors that would have one name in the file, as `b/w` of `a` and `w` of `a/b` would.
pub(crate) fn check_exported_names(federation: &Federation) -> Result<()> {
    if !federation.tensors.iter().any(|tensor| tensor.name.contains('/')) {
        return Ok(());
    }
    let mut names = Vec::new();
    for TensorSpec { name, part, .. } in federation.tensors.iter() {
        match part {
            Part::Submodel => {
                names.extend(federation.submodels.iter().map(|owner| format!("{owner}/{name}")))
            }
            part => names.push(format!("{part}/{name}")),
        }
    }
    let Some(name) = first_repeat(&names) else { return Ok(()) };
    let problem =
        format!("two tensors would be exported as {name:?}. Rename a tensor or a submodel");
    Err(Error::setting("the trainer's federation", problem))
}

fn serialise(mut entries: Vec<Entry>, about: Value) -> io::Result<Vec<u8>> {
    let mut text = about.to_string();
    // The header holds it as a string, with its quotes escaped once more.
    let listing: usize = entries.iter().map(|entry| entry.name.len() + 128).sum();
    if listing + text.len() + text.matches(['"', '\\']).count() > MOST_HEADER_BYTES {
        let pointer = json!({ "format": FORMAT, "in_tensor": OVERFLOW }).to_string();
        let bytes = std::mem::replace(&mut text, pointer).into_bytes();
        let (name, shape) = (OVERFLOW.to_owned(), vec![bytes.len()]);
        entries.push(Entry { name, dtype: Dtype::U8, shape, bytes });
    }
    let views = entries.iter().map(|Entry { name, dtype, shape, bytes }| {
        (name, TensorView::new(*dtype, shape.clone(), bytes).expect("the size is the shape's"))
    });
    // One key, because the order of several would differ from run to run.
    safetensors::serialize(views, Some(HashMap::from([("pruw".to_owned(), text)])))
        .map_err(io::Error::other)
}

/// Those that databases hold, and the local ones.
fn entries(model: &Snapshot) -> [Vec<Entry>; 2] {
    let (mut stored, mut local, mut starts) = (Vec::new(), Vec::new(), BTreeMap::new());
    for spec @ TensorSpec { name, shape, part, .. } in model.federation.tensors.iter() {
        let start: &mut usize = starts.entry(part).or_default();
        // The tensors of a table lie side by side in each of its rows.
        let (length, stride) = match part {
            Part::Rows => (spec.width(), model.table().ncols()),
            _ => (spec.len(), usize::MAX),
        };
        let range = *start..*start + length;
        *start = range.end;
        let entry = |owner: &str, shape: Vec<usize>, copies: &mut dyn Iterator<Item = &[f32]>| {
            let values =
                copies.flat_map(|copy| copy.chunks(stride)).flat_map(|row| &row[range.clone()]);
            let bytes = values.flat_map(|value| value.to_le_bytes());
            Entry {
                name: format!("{owner}/{name}"),
                dtype: Dtype::F32,
                shape,
                bytes: bytes.collect(),
            }
        };
        if *part == Part::Local {
            let (first, trained) = (&model.local.first, &model.local.trained);
            let mut copies = [first].into_iter().chain(trained.values()).map(|copy| &copy[..]);
            local.push(entry("local", [&[1 + trained.len()], &shape[..]].concat(), &mut copies));
        }
        for (copy, submodel) in
            model.stored.get(part).into_iter().flatten().zip(&model.federation.submodels)
        {
            let owner = if *part == Part::Submodel { submodel.clone() } else { part.to_string() };
            stored.push(entry(&owner, shape.clone(), &mut [&copy[..]].into_iter()));
        }
    }
    if starts.contains_key(&Part::Local) {
        let numbers =
            [0].into_iter().chain(model.local.trained.keys().map(|user| user.number() as i64));
        let (shape, bytes) =
            (vec![1 + model.local.trained.len()], numbers.flat_map(i64::to_le_bytes).collect());
        local.push(Entry { name: "local_users".to_owned(), dtype: Dtype::I64, shape, bytes });
    }
    [stored, local]
}

fn description(model: &Snapshot, provenance: Option<&Provenance>) -> Value {
    let mut about = json!({ "format": FORMAT, "submodels": model.federation.submodels });
    let tensors = &model.federation.tensors;
    if tensors.iter().any(|tensor| tensor.part != Part::Submodel) {
        about["parts"] =
            json!(BTreeMap::from_iter(tensors.iter().map(|tensor| (&tensor.name, tensor.part))));
    }
    let Some(Provenance { features, task, row_names, habits, .. }) = provenance else {
        return about;
    };
    (about["features"], about["task"]) = (without_ids(features), task.clone());
    if let Some(habits) = habits {
        about["table"] = json!(habits);
    }
    if !row_names.is_empty() {
        about["rows"] = json!(row_names);
    }
    about
}

/// A feature of an id has that id's place among the `ids` of [`people`].
fn without_ids(features: &[Feature]) -> Value {
    let mut places = 0..;
    let describe = |feature: &Feature| {
        if !feature.is_id {
            return json!(feature);
        }
        let mut nameless = json!(Feature { equals: None, ..feature.clone() });
        nameless["id"] = json!(places.next());
        nameless
    };
    features.iter().map(describe).collect()
}

fn people(
    model: &Snapshot,
    Provenance { features, user_names, .. }: &Provenance,
) -> Map<String, Value> {
    let mut about = Map::new();
    if !user_names.is_empty() {
        let submodels = model.federation.users.iter().map(|user| user.submodel().number());
        about.insert("users".to_owned(), json!(user_names));
        about.insert("user_submodels".to_owned(), submodels.collect());
    }
    let ids = Vec::from_iter(
        features.iter().filter(|feature| feature.is_id).map(|feature| &feature.equals),
    );
    about.extend((!ids.is_empty()).then(|| ("ids".to_owned(), json!(ids))));
    about
}

fn write_held_out(folder: &Folder, provenance: &Provenance) -> Result<()> {
    let mut held_out = provenance.held_out.clone();
    if held_out.is_empty() {
        return Ok(());
    }
    held_out.sort_unstable();
    let has_users = held_out.iter().any(|(_, user)| user.is_some());
    write_whole(&folder.file("held_out.csv"), |file| {
        writeln!(file, "{}", if has_users { "row,user" } else { "row" })?;
        held_out.iter().try_for_each(|(row, user)| match has_users {
            true => writeln!(file, "{},{}", row + 1, user.map_or(0, |user| user.number())),
            false => writeln!(file, "{}", row + 1),
        })
    })
}

#[cfg(test)]
mod tests {
    use safetensors::SafeTensors;

    use super::*;

    #[test]
    fn a_description_too_long_for_the_header_goes_into_a_tensor() {
        // Each quote takes two bytes in the description, and four in the header.
        for (quotes, overflows) in [(1000, false), (MOST_HEADER_BYTES / 4, true)] {
            let about = json!({ "features": "\"".repeat(quotes) });
            let bytes = serialise(Vec::new(), about.clone()).unwrap();
            let file = SafeTensors::deserialize(&bytes).unwrap();
            let moved = file.tensor(OVERFLOW).map(|tensor| serde_json::from_slice(tensor.data()));
            assert!(moved.ok().map(Result::<Value, _>::unwrap) == overflows.then_some(about));
        }
    }
}
