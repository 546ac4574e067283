//! From `model.safetensors` and `users.safetensors` back to the model.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use safetensors::SafeTensors;
use serde_json::{Map, Value};

use super::model_file::OVERFLOW;
use super::names::{MODEL, USERS};
use crate::error::{Error, Result};
use crate::ids::UserId;
use crate::part::Part;
use crate::trainer::{Federation, LocalTensors, Snapshot};
use crate::version::{FORMAT, check_format};

/// What both files hold. An older export has its local tensors in the one file.
pub(crate) struct Export<'a> {
    files: Vec<SafeTensors<'a>>,
    /// Their descriptions, joined.
    pub about: Map<String, Value>,
}

/// The bytes of the files of the finished run in `folder`.
pub(crate) fn read_export(folder: &Path) -> Result<Vec<Vec<u8>>> {
    let paths = [folder.join(MODEL)]
        .into_iter()
        .chain(Some(folder.join(USERS)).filter(|path| path.exists()));
    paths.map(|path| std::fs::read(&path).map_err(|error| Error::input(&path, error))).collect()
}

impl<'a> Export<'a> {
    /// Errors name the `folder` that the `contents` are from.
    pub(crate) fn parse(contents: &'a [Vec<u8>], folder: &Path) -> Result<Self> {
        let mut export = Self { files: Vec::new(), about: Map::new() };
        for (bytes, name) in contents.iter().zip([MODEL, USERS]) {
            let damaged = |error: String| {
                Error::input(&folder.join(name), format!("this file is damaged: {error}"))
            };
            let file =
                SafeTensors::deserialize(bytes).map_err(|error| damaged(error.to_string()))?;
            let about = description(bytes, &file)
                .ok_or_else(|| damaged("it has no description".to_owned()))?;
            check_format(
                &folder.join(name),
                about.get("format").and_then(Value::as_i64).unwrap_or_default(),
                FORMAT,
            )?;
            export.about.extend(about);
            export.files.push(file);
        }
        Ok(export)
    }

    /// The name, the shape and the part of each tensor of one user.
    pub(crate) fn tensors(&self) -> Option<Vec<(String, Vec<usize>, Part)>> {
        let first = self.about.get("submodels")?.get(0)?.as_str()?;
        let parts: BTreeMap<String, Part> = match self.about.get("parts") {
            Some(parts) => serde_json::from_value(parts.clone()).ok()?,
            None => {
                let own = self.files[0]
                    .names()
                    .into_iter()
                    .filter_map(|name| name.rsplit_once('/'))
                    .filter(|(owner, _)| *owner == first);
                own.map(|(_, name)| (name.to_owned(), Part::Submodel)).collect()
            }
        };
        let tensor = |(name, part): (String, Part)| {
            let owner = if part == Part::Submodel { first.to_owned() } else { part.to_string() };
            let view =
                self.files.iter().find_map(|file| file.tensor(&format!("{owner}/{name}")).ok())?;
            Some((name, view.shape().get(usize::from(part == Part::Local)..)?.to_vec(), part))
        };
        parts.into_iter().map(tensor).collect()
    }

    /// `None` unless it has the tensors of `federation`.
    pub(crate) fn snapshot(&self, federation: &Arc<Federation>, round: u32) -> Option<Snapshot> {
        let mut stored = BTreeMap::new();
        for part in [Part::Shared, Part::Submodel, Part::Rows] {
            let rows =
                federation.table().filter(|_| part == Part::Rows).map_or(1, |[rows, _]| rows);
            let owners = match part {
                _ if federation.length(part) == 0 => continue,
                Part::Submodel => federation.submodels.clone(),
                _ => vec![part.to_string()],
            };
            let copies = owners.iter().map(|owner| self.gather(federation, part, owner, rows));
            stored.insert(part, copies.collect::<Option<_>>()?);
        }
        let (length, mut local) = (federation.length(Part::Local), LocalTensors::default());
        if length > 0 {
            let numbers: &[[u8; 8]] = self.bytes_of("local_users")?.as_chunks().0;
            let values = self.gather(federation, Part::Local, "local", numbers.len())?;
            let mut copies = values.chunks(length).map(Arc::from);
            local.first = copies.next()?;
            let user = |&number| UserId((u64::from_le_bytes(number) as usize).saturating_sub(1));
            local.trained = numbers[1..].iter().map(user).zip(copies).collect();
        }
        Some(Snapshot { federation: federation.clone(), stored: stored.into(), local, round })
    }

    /// The tensors of a `part` side by side, in so many `rows`. Local ones have a copy in each.
    fn gather(
        &self,
        federation: &Federation,
        part: Part,
        owner: &str,
        rows: usize,
    ) -> Option<Vec<f32>> {
        let copies = if part == Part::Local { rows } else { 1 };
        let tensors = federation.tensors.iter().filter(|spec| spec.part == part).map(|spec| {
            let bytes = self.bytes_of(&format!("{owner}/{}", spec.name))?;
            let values = bytes.as_chunks().0.iter().copied().map(f32::from_le_bytes);
            (bytes.len() == 4 * copies * spec.len()).then(|| values.collect())
        });
        let tensors: Vec<Vec<f32>> = tensors.collect::<Option<_>>()?;
        let row = |at: usize| {
            tensors.iter().flat_map(move |all| &all[at * (all.len() / rows)..][..all.len() / rows])
        };
        Some((0..rows).flat_map(row).copied().collect())
    }

    fn bytes_of(&self, name: &str) -> Option<&[u8]> {
        self.files.iter().find_map(|file| Some(file.tensor(name).ok()?.data()))
    }
}

fn description(bytes: &[u8], file: &SafeTensors) -> Option<Map<String, Value>> {
    match file.tensor(OVERFLOW) {
        Ok(text) => serde_json::from_slice(text.data()).ok(),
        Err(_) => serde_json::from_str(
            SafeTensors::read_metadata(bytes).ok()?.1.metadata().as_ref()?.get("pruw")?,
        )
        .ok(),
    }
}
