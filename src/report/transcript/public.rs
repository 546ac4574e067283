//! `transcript/public.json`: what every party knows.

use crate::emulation::Setup;
use crate::error::{Error, Result};
use crate::field::Q;
use crate::ids::DatabaseId;
use crate::part::Part;
use crate::protocol::{Layout, alphas};
use crate::report::folder::Folder;
use crate::version::FORMAT;
use serde::Deserialize;
use serde_json::json;

pub(crate) const PUBLIC: &str = "transcript/public.json";

pub(crate) fn public_json(setup: &Setup, recorded: &[DatabaseId]) -> String {
    let describe = |layout: &Layout, submodels: usize, places: usize| {
        json!({
            "points": layout.points(0..places),
            "storage_degree": layout.rules.degrees.storage,
            "query_degree": layout.rules.degrees.query,
            "update_noise": layout.rules.degrees.update,
            "submodels": submodels,
            "subpacket": layout.rules.subpacket,
            "segment": layout.segments.map(|segments| segments.size),
        })
    };
    let whole = |layout: &Layout| describe(layout, layout.submodels, layout.padded_length());
    let main = &setup.main_part().layout;
    let mut public = if main.part == Part::Submodel { whole(main) } else { describe(main, 0, 0) };
    if let Some(layout) = setup.layouts().find(|layout| layout.part == Part::Shared) {
        public["shared"] = whole(layout);
    }
    if let Some((part, table)) =
        setup.parts.iter().find_map(|part| Some((part, part.layout.table?)))
    {
        let (mut about, write) = (describe(&part.layout, 0, table.slots), part.usual_write());
        let buckets = write
            .buckets()
            .map(|all| Vec::from_iter((0..table.slots).map(|slot| all.rows_of(slot))));
        (about["count"], about["width"]) = (json!(table.rows), json!(table.width));
        (about["pointer_weight"], about["bits"]) = (json!(table.weight), json!(table.bits));
        about["buckets"] = json!(buckets.unwrap_or_default());
        public["rows"] = about;
    }
    public["format"] = json!(FORMAT);
    public["q"] = json!(Q);
    public["alpha"] = json!(alphas(&setup.databases()));
    public["recorded"] = recorded.iter().map(|database| database.number()).collect();
    format!("{public}\n")
}

/// The databases that the run in `folder` records.
pub(crate) fn recorded(folder: &Folder, setup: &Setup) -> Result<Vec<DatabaseId>> {
    #[derive(Deserialize)]
    struct Public {
        recorded: Vec<usize>,
    }
    let path = folder.file(PUBLIC);
    if !path.exists() {
        return Ok(Vec::new());
    }
    let text = std::fs::read(&path).map_err(|error| Error::input(&path, error))?;
    let public: Public =
        serde_json::from_slice(&text).map_err(|error| Error::input(&path, error))?;
    Ok(setup.databases().into_iter().filter(|id| public.recorded.contains(&id.number())).collect())
}
