//! From `model.safetensors` and `users.safetensors` back to the model.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use safetensors::SafeTensors;

use super::names::{MODEL, USERS};
use crate::error::{Error, Result};
use crate::ids::UserId;
use crate::part::Part;
use crate::trainer::{Federation, LocalTensors, Snapshot};

/// That of the finished run in `folder`, which must have the tensors of `federation`.
pub(crate) fn read_model(
    folder: &Path,
    federation: &Arc<Federation>,
    round: u32,
) -> Result<Snapshot> {
    // An older export has its local tensors in the one file.
    let paths = [folder.join(MODEL)]
        .into_iter()
        .chain(Some(folder.join(USERS)).filter(|path| path.exists()));
    let read = |path: PathBuf| match std::fs::read(&path) {
        Ok(bytes) => Ok((path, bytes)),
        Err(error) => Err(Error::input(&path, error)),
    };
    let contents = paths.map(read).collect::<Result<Vec<_>>>()?;
    let files = contents.iter().map(|(path, bytes)| {
        SafeTensors::deserialize(bytes)
            .map_err(|error| Error::input(path, format!("this file is damaged: {error}")))
    });
    snapshot(&files.collect::<Result<Vec<_>>>()?, federation, round).ok_or_else(|| {
Error::input( &folder.join(MODEL),
            "it has other tensors than this model. The data or the trainer has changed, or a file is missing",
        )
    })
}

fn snapshot(files: &[SafeTensors], federation: &Arc<Federation>, round: u32) -> Option<Snapshot> {
    let bytes_of = |name: &str| files.iter().find_map(|file| Some(file.tensor(name).ok()?.data()));
    // The part's tensors side by side, in so many rows.
    let gather = |part: Part, owner: &str, rows: usize, copies: usize| {
        let specs = federation.tensors.iter().filter(|spec| spec.part == part);
        let tensors = specs.map(|spec| {
            let bytes = bytes_of(&format!("{owner}/{}", spec.name))?;
            let values = bytes.as_chunks().0.iter().copied().map(f32::from_le_bytes);
            (bytes.len() == 4 * copies * spec.len()).then(|| values.collect())
        });
        let tensors: Vec<Vec<f32>> = tensors.collect::<Option<_>>()?;
        let row = |at: usize| {
            tensors.iter().flat_map(move |all| &all[at * (all.len() / rows)..][..all.len() / rows])
        };
        Some((0..rows).flat_map(row).copied().collect::<Vec<f32>>())
    };

    let mut stored = BTreeMap::new();
    for part in [Part::Shared, Part::Submodel, Part::Rows] {
        let rows = federation.table().filter(|_| part == Part::Rows).map_or(1, |[rows, _]| rows);
        let owners = match part {
            _ if federation.length(part) == 0 => continue,
            Part::Submodel => federation.submodels.clone(),
            _ => vec![part.to_string()],
        };
        let copies = owners.iter().map(|owner| gather(part, owner, rows, 1));
        stored.insert(part, copies.collect::<Option<_>>()?);
    }

    let (length, mut local) = (federation.length(Part::Local), LocalTensors::default());
    if length > 0 {
        let numbers: &[[u8; 8]] = bytes_of("local_users")?.as_chunks().0;
        let values = gather(Part::Local, "local", numbers.len(), numbers.len())?;
        let mut copies = values.chunks(length).map(Arc::from);
        local.first = copies.next()?;
        let user = |&number| UserId((u64::from_le_bytes(number) as usize).saturating_sub(1));
        local.trained = numbers[1..].iter().map(user).zip(copies).collect();
    }
    Some(Snapshot { federation: federation.clone(), stored: stored.into(), local, round })
}
