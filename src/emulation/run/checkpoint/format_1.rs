//! The checkpoint of format 1, whose model has only the `submodel` part, and its migration.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Deserializer};
use serde_json::{Value, json};

use super::current::{Checkpoint, SavedUser, Words};
use crate::emulation::results::progress::Progress;
use crate::emulation::scheduler::memory::SchedulerMemory;
use crate::emulation::scheduler::waiting::Waiting;
use crate::ids::{DatabaseId, UserId};
use crate::protocol::{Downlink, SYMBOL_BYTES};

#[derive(Deserialize)]
pub(crate) struct Format1Checkpoint {
    scenario: String,
    data: String,
    #[serde(deserialize_with = "progress")]
    progress: Progress,
    logbook: Format1Memory,
    permutation: Option<Vec<usize>>,
    stores: BTreeMap<DatabaseId, (Words, Words)>,
    users: BTreeMap<UserId, (Option<Words>, Option<Words>)>,
}

#[derive(Deserialize)]
struct Format1Memory {
    downlink: Downlink,
    awaiting_repair: BTreeSet<DatabaseId>,
}

impl From<Format1Checkpoint> for Checkpoint {
    fn from(first: Format1Checkpoint) -> Self {
        let Format1Checkpoint { scenario, data, progress, logbook, permutation, stores, users } =
            first;
        let user = |(id, kept)| (id, SavedUser { parts: vec![kept], local: None, staged: None });
        Self {
            version: String::new(),
            scenario,
            data,
            federation: None,
            waiting: BTreeMap::new(),
            trainer: None,
            noise_key: None,
            moments: Vec::new(),
            units: None,
            memory: SchedulerMemory {
                dealing: None,
                counts: progress.counts.clone(),
                downlinks: vec![logbook.downlink],
                awaiting_repair: logbook.awaiting_repair,
                waiting: Waiting::default(),
            },
            progress,
            permutations: vec![permutation],
            databases: stores.into_iter().map(|(id, store)| (id, vec![store])).collect(),
            users: users.into_iter().map(user).collect(),
            first_local: Words::default(),
        }
    }
}

/// Its counts and its traffic were flat lists of numbers.
fn progress<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Progress, D::Error> {
    let mut first = Value::deserialize(deserializer)?;
    let [mut counts, sent] = ["counts", "traffic"].map(|key| first[key].take());
    let sum =
        |of: &Value, keys: &[&str]| -> u64 { keys.iter().flat_map(|key| of[key].as_u64()).sum() };
    let completed = sum(&counts, &["whole_reads", "sparse_reads"]);

    counts["faults"] = counts.clone();
    counts["reads"] = json!({ "completed": completed, "whole": counts["whole_reads"] });
    counts["writes"] =
        json!({ "attempted": counts["writes_attempted"], "committed": counts["writes_committed"] });
    let part = json!({
        "symbols": {
            "query": sent["query_symbols"],
            "answer": sent["answer_symbols"],
            "update": sent["update_symbols"],
            "dealt": sent["dealt_symbols"],
            "repair": sent["repair_symbols"],
        },
        "positions": {
            "read": sent["read_positions"],
            "write": sent["write_positions"],
            "permutation": sent["permutation_positions"],
            "shift": sent["shift_positions"],
        },
        "bytes": {
            "up": sent["bytes_up"],
            "down": sent["bytes_down"],
            "positions": sent["position_bytes"],
            "coordinator": sent["coordinator_bytes"],
            "repair": sum(&sent, &["repair_symbols"]) * SYMBOL_BYTES,
        },
        "whole_answers": sent["whole_answer_symbols"],
        // It did not count reads apart. This is exact unless writes had queries or shifts.
        "read_bytes": sum(&sent, &["bytes_down"]) + sum(&sent, &["query_symbols"]) * SYMBOL_BYTES,
    });
    first["counts"] = counts;
    first["traffic"] = json!({ "parts": [part], "lost_messages": sent["lost_messages"] });
    Progress::deserialize(first).map_err(serde::de::Error::custom)
}
