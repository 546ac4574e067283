//! The scenarios that are compiled in.

use crate::error::{Error, Result};
use crate::text::joined;

/// Names with the text of their files.
pub(crate) const BUILTINS: [(&str, &str); 13] = [
    ("private", include_str!("../../scenarios/private.toml")),
    ("top-r", include_str!("../../scenarios/top-r.toml")),
    ("basic", include_str!("../../scenarios/basic.toml")),
    ("plain", include_str!("../../scenarios/plain.toml")),
    ("plain-top-r", include_str!("../../scenarios/plain-top-r.toml")),
    ("random", include_str!("../../scenarios/random.toml")),
    ("one-time", include_str!("../../scenarios/one-time.toml")),
    ("reshared", include_str!("../../scenarios/reshared.toml")),
    ("guarded", include_str!("../../scenarios/guarded.toml")),
    ("open", include_str!("../../scenarios/open.toml")),
    ("faults", include_str!("../../scenarios/faults.toml")),
    ("rows", include_str!("../../scenarios/rows.toml")),
    ("dp", include_str!("../../scenarios/dp.toml")),
];

pub(crate) fn text(name: &str) -> Result<&'static str> {
    let found = BUILTINS.iter().find(|builtin| builtin.0 == name);
    found.map(|builtin| builtin.1).ok_or_else(|| {
        let names = joined(BUILTINS.iter().map(|builtin| builtin.0), ", ");
        Error::setting(name, format!("no such built-in scenario. Choose from {names}"))
    })
}
