//! The one place that knows what earlier releases wrote in a scenario.
//!
//! A stored scenario opens and runs. It need not repeat a result that has been corrected since.

use std::collections::BTreeMap;

use toml::Value;

/// The format that this version writes.
pub(crate) const SCENARIO_FORMAT: i64 = 4;

type Keys = BTreeMap<String, Value>;

/// Files of any format may have these, and are read without them.
const RETIRED: [&str; 6] = [
    "revision",
    "protocol.ties",
    "protocol.sketch",
    "network.remote_scheduler",
    "training.rounding",
    "data.interpret",
];

/// The format that added a key, and the value that its absence stood for until then.
const ADDED: &[(i64, &str, &str)] = &[
    (2, "training.weighting", "'equal'"),
    (2, "training.trials", "false"),
    (2, "data.split", "'rows'"),
    (2, "data.keep", "['*']"),
    (2, "data.categories", "64"),
    (3, "protocol.reshare", "false"),
    (3, "users.team", "1"),
    (3, "network.database_mbps", "inf"),
    (3, "network.database_gops", "inf"),
    (3, "network.example_ms", "0.0"),
    (3, "privacy.row_noise", "inf"),
    (3, "model.prior", "'none'"),
    (4, "users.patience", "0"),
    (4, "privacy.correlation", "0.0"),
];

pub(super) fn is_retired(key: &str) -> bool {
    RETIRED.contains(&key)
}

/// The key that now asks for what a retired one did, if any does.
pub(super) fn successor(key: &str, value: &Value) -> Option<(String, Value)> {
    let takes_columns_as_written = key == "data.interpret" && value.as_bool() == Some(false);
    takes_columns_as_written.then(|| ("data.keep".to_owned(), vec!["*"].into()))
}

/// One-time positions were shifts, which a reverser undid.
pub(super) fn without_shifts(given: &mut Keys) {
    if given.get("protocol.positions").and_then(Value::as_str) == Some("one-time") {
        given.remove("protocol.reverser");
    }
}

/// An older run under epsilon had no need to reshare. It was prepared from its own data, and its noise
/// followed from its seed, so it stays an experiment and is no release.
pub(super) fn under_epsilon(given: &mut Keys, presets: &mut Keys) {
    if given.get("privacy.epsilon").and_then(Value::as_float).is_some_and(f64::is_finite) {
        given.remove("protocol.groups");
        presets.insert("privacy.public_data".to_owned(), true.into());
        let seed = given.get("seed").cloned().unwrap_or(1.into());
        given.entry("privacy.noise_seed".to_owned()).or_insert(seed);
        let scheme = given.get("protocol.scheme").and_then(Value::as_str);
        if !scheme.is_some_and(|scheme| scheme.starts_with("plain")) {
            given.insert("protocol.reshare".to_owned(), true.into());
        }
    }
}

/// What the keys that a file of this `format` could not have stood for.
pub(super) fn keys_added_since(format: i64) -> Keys {
    let later = ADDED.iter().filter(|&&(since, ..)| since > format);
    later.map(|&(_, key, value)| (key.to_owned(), value.parse().expect("it is TOML"))).collect()
}
