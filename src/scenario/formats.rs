//! The one place that knows older formats of a scenario.
//!
//! `format` works like a Rust edition. A scenario without it gets today's defaults. One that states
//! an older format gets, for each key added since, the value that behaves as that format did.

use std::collections::BTreeMap;

use toml::Value;

/// The format that this version writes.
pub(crate) const SCENARIO_FORMAT: i64 = 3;

/// The format that added a key or changed its default, and the value that stands for the time before.
type Change = (i64, &'static str, &'static str);

/// Oldest first.
const CHANGES: &[Change] = &[
    (2, "model.shared", "[]"),
    (2, "model.local", "[]"),
    (2, "protocol.ties", "'first'"),
    (2, "training.weighting", "'equal'"),
    (2, "training.rounding", "'nearest'"),
    (2, "training.trials", "false"),
    (2, "data.split", "'rows'"),
    (2, "data.interpret", "false"),
    (2, "data.categories", "64"),
    (3, "protocol.sketch", "'short'"),
    (3, "network.database_mbps", "inf"),
    (3, "network.database_gops", "inf"),
    (3, "network.example_ms", "0.0"),
    (3, "network.remote_scheduler", "true"),
    (3, "privacy.row_noise", "inf"),
    (3, "model.prior", "'none'"),
    (3, "revision", "1"),
];

/// What the keys that a scenario of this `format` leaves out stand for, where that is not today's default.
pub(super) fn former_defaults(format: i64) -> BTreeMap<&'static str, Value> {
    defaults_before(CHANGES, format)
}

fn defaults_before(changes: &[Change], format: i64) -> BTreeMap<&'static str, Value> {
    // Of two changes to one key, the earlier says what it was before both.
    let later = changes.iter().rev().filter(|&&(since, ..)| since > format);
    later.map(|&(_, key, value)| (key, value.parse().expect("the table holds TOML"))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scenario::keys;

    #[test]
    fn each_format_keeps_the_default_of_its_own_time() {
        let changes = [(2, "rounds", "10"), (3, "rounds", "20"), (3, "seed", "7")];
        let rounds = |format| defaults_before(&changes, format).get("rounds").cloned();
        assert_eq!([1, 2, 3].map(rounds), [Some(10.into()), Some(20.into()), None]);
    }

    #[test]
    fn former_defaults_are_values_that_their_keys_accept() {
        assert!(former_defaults(SCENARIO_FORMAT).is_empty());
        for (key, value) in former_defaults(1) {
            assert_eq!(keys::check(key, value.clone()).unwrap(), value);
        }
    }
}
