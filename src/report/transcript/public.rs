//! `transcript/public.json`: what every party knows.

use serde::Deserialize;
use serde_json::json;

use crate::emulation::Setup;
use crate::error::{Error, Result};
use crate::field::Q;
use crate::ids::DatabaseId;
use crate::part::Part;
use crate::protocol::{Routing, StoredPart, Table, alphas};
use crate::report::folder::Folder;
use crate::version::FORMAT;

pub(crate) const PUBLIC: &str = "transcript/public.json";

pub(crate) fn public_json(setup: &Setup, recorded: &[DatabaseId]) -> String {
    let describe = |route: &dyn Routing, submodels: usize, places: usize| {
        let layout = route.layout();
        json!({
            "points": layout.points(0..places),
            "storage_degree": layout.rules.stored_degree(),
            "coding": layout.rules.coding,
            "query_degree": layout.rules.degrees.query,
            "update_noise": layout.rules.degrees.update,
            "submodels": submodels,
            "subpacket": layout.rules.subpacket,
            "read_group": layout.rules.longest_read(0),
            "reshare": layout.rules.reshare,
            "segment": route.profile().listing.hidden_among,
        })
    };
    let whole = |StoredPart { layout, route, .. }: &StoredPart| {
        let mut about = describe(&**route, layout.submodels, layout.padded_length());
        about["block"] = json!(route.blocks().map(|blocks| blocks.block));
        about["segment_points"] =
            json!(route.blocks().map(|blocks| layout.points(0..blocks.segments)));
        about
    };
    let main = setup.parts.main();
    let mut public =
        if main.layout.part == Part::Submodel { whole(main) } else { describe(&*main.route, 0, 0) };
    if let Some(shared) = setup.parts.iter().find(|part| part.layout.part == Part::Shared) {
        public["shared"] = whole(shared);
    }
    if let Some(table @ Table { shape, buckets, .. }) = setup.table() {
        let buckets = buckets.iter().flat_map(|all| (0..shape.slots).map(|slot| all.rows_of(slot)));
        let mut about = describe(table, 0, shape.slots);
        about["count"] = json!(shape.rows);
        about["width"] = json!(shape.width);
        about["pointer_weight"] = json!(shape.weight);
        about["bits"] = json!(shape.bits);
        about["buckets"] = buckets.map(|rows| json!(rows)).collect();
        public["rows"] = about;
    }
    public["format"] = json!(FORMAT);
    public["q"] = json!(Q);
    public["step"] = json!(setup.step());
    public["grain"] = json!(setup.crowd.grain());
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
