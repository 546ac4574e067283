//! Reads keys with their defaults, and remembers what each came to.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::Serialize;
use serde::de::DeserializeOwned;
use toml::{Table, Value};

use super::keys::{KEYS, is_path};
use super::migration::SCENARIO_FORMAT;
use crate::error::{Error, Result};
use crate::system::path_of_text;

/// The keys that were read make up the resolved scenario. Those given and never read are ignored.
#[derive(Clone, Debug, Default)]
pub(crate) struct Resolver {
    given: BTreeMap<String, Value>,
    presets: BTreeMap<String, Value>,
    /// Today's defaults, of the keys that were read with one.
    defaults: BTreeMap<&'static str, Value>,
    resolved: BTreeMap<&'static str, Value>,
    overruled: Vec<&'static str>,
    taken_back: Vec<&'static str>,
}

impl Resolver {
    pub(super) fn new(given: BTreeMap<String, Value>, presets: BTreeMap<String, Value>) -> Self {
        let mut keys = Self { given, presets, ..Self::default() };
        keys.given.remove("format");
        keys.settle("format", SCENARIO_FORMAT);
        keys
    }

    /// The key's value, if the scenario has one.
    pub(crate) fn optional<T: DeserializeOwned>(&mut self, key: &'static str) -> Option<T> {
        let value = self.stated(key)?.clone();
        self.resolved.insert(key, value.clone());
        Some(value.try_into().expect("the key's rule has checked its type"))
    }

    pub(crate) fn or<T: DeserializeOwned + Serialize>(
        &mut self,
        key: &'static str,
        default: T,
    ) -> T {
        self.settle(key, &default);
        self.optional(key).unwrap_or(default)
    }

    pub(crate) fn word(&mut self, key: &'static str, default: &str) -> String {
        self.or(key, default.to_owned())
    }

    pub(crate) fn path(&mut self, key: &'static str) -> Option<PathBuf> {
        self.optional(key).map(|text: String| path_of_text(&text))
    }

    pub(crate) fn existing_path(&mut self, key: &'static str) -> Result<Option<PathBuf>> {
        let Some(path) = self.path(key) else { return Ok(None) };
        match path.metadata() {
            Ok(_) => Ok(Some(path)),
            Err(error) => Err(Error::setting(key, format!("{}: {error}", path.display()))),
        }
    }

    /// What a key came to, if it has been read.
    pub(crate) fn resolved<T: DeserializeOwned>(&self, key: &str) -> Option<T> {
        self.resolved.get(key)?.clone().try_into().ok()
    }

    pub(crate) fn was_read(&self, key: &str) -> bool {
        self.resolved.contains_key(key)
    }

    pub(crate) fn is_given(&self, key: &str) -> bool {
        self.given.contains_key(key)
    }

    /// By being given, or by a preset.
    pub(crate) fn is_stated(&self, key: &str) -> bool {
        self.stated(key).is_some()
    }

    /// Drops any preset of a key, which has to give way to what was given.
    pub(crate) fn give_way(&mut self, key: &str) {
        self.presets.remove(key);
    }

    /// Records what a key came to, whatever was given.
    pub(crate) fn settle(&mut self, key: &'static str, value: impl Serialize) {
        let value = Value::try_from(value).expect("settings are plain values");
        self.defaults.insert(key, value.clone());
        self.resolved.insert(key, value);
    }

    /// The same, and another value that was given counts as ignored.
    pub(crate) fn overrule(&mut self, key: &'static str, value: impl Into<Value>) {
        let value = value.into();
        self.overruled.extend(self.given.get(key).filter(|&given| *given != value).map(|_| key));
        self.settle(key, value);
    }

    /// As if the key had been given this value.
    pub(crate) fn replace(&mut self, key: &str, value: impl Into<Value>) {
        self.given.insert(key.to_owned(), value.into());
    }

    /// As if the key had been given the value that it came to.
    pub(crate) fn keep(&mut self, key: &str) {
        self.given.extend(self.resolved.get(key).map(|value| (key.to_owned(), value.clone())));
    }

    /// As if these keys had not been read, since they turned out to have no use.
    pub(crate) fn take_back(&mut self, keys: &[&'static str]) {
        self.taken_back.extend(keys.iter().filter(|&key| self.resolved.remove(key).is_some()));
    }

    pub(crate) fn was_taken_back(&self, key: &str) -> bool {
        self.taken_back.contains(&key)
    }

    /// As if these keys had been neither given nor read.
    pub(crate) fn forget(&mut self, is_forgotten: fn(&str) -> bool) {
        self.given.retain(|key, _| !is_forgotten(key));
        self.presets.retain(|key, _| !is_forgotten(key));
        self.resolved.retain(|key, _| !is_forgotten(key));
    }

    /// Takes over from `other` all that it has made of some keys.
    pub(crate) fn adopt(&mut self, other: &Self, is_adopted: fn(&str) -> bool) {
        self.presets.retain(|key, _| !is_adopted(key) || other.presets.contains_key(key));
        let adopted = other.resolved.iter().filter(|(key, _)| is_adopted(key));
        self.resolved.extend(adopted.map(|(&key, value)| (key, value.clone())));
    }

    /// As if each of these keys that is stated had been read.
    pub(crate) fn accept(&mut self, is_accepted: fn(&str) -> bool) {
        for &(key, _) in KEYS.iter().filter(|(key, _)| is_accepted(key)) {
            if let Some(value) = self.stated(key).cloned() {
                self.resolved.entry(key).or_insert(value);
            }
        }
    }

    pub(crate) fn ignored(&self) -> impl Iterator<Item = &str> {
        let is_ignored =
            |key: &&str| !self.resolved.contains_key(key) || self.overruled.contains(key);
        self.given.keys().map(String::as_str).filter(is_ignored)
    }

    /// A key that would come to another value in `other`, whichever version wrote that.
    ///
    /// Paths and the encoding do not count: data may move or be saved anew, and its fingerprint says whether it is the same.
    pub(crate) fn first_difference<'a>(&'a self, other: &'a Self) -> Option<&'a str> {
        let changed = self.resolved.iter().filter(|&(key, ours)| {
            other.stated(key).or_else(|| self.defaults.get(key)) != Some(ours)
        });
        let removed = (other.given.keys().map(String::as_str))
            .filter(|key| !self.resolved.contains_key(key) && !self.is_given(key));
        changed
            .map(|(&key, _)| key)
            .chain(removed)
            .find(|&key| !is_path(key) && key != "data.encoding")
    }

    pub(crate) fn to_toml(&self) -> String {
        let mut root = Table::new();
        for (key, value) in KEYS.iter().filter_map(|(key, _)| self.resolved.get_key_value(key)) {
            let mut path: Vec<&str> = key.split('.').collect();
            let name = path.pop().expect("a key has a name");
            let table = path.into_iter().fold(&mut root, |table, step| {
                let inner = table.entry(step).or_insert_with(|| Table::new().into());
                inner.as_table_mut().expect("no key is also a table")
            });
            table.insert(name.to_owned(), value.clone());
        }
        root.to_string()
    }

    fn stated(&self, key: &str) -> Option<&Value> {
        self.given.get(key).or_else(|| self.presets.get(key))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn keys(given: &[(&str, i64)]) -> Resolver {
        crate::Scenario::default().set_all(given).unwrap().resolver()
    }

    /// As a version that reads `seed`, `rounds` and `users.count` would resolve `given`.
    fn resolved(given: &[(&str, i64)]) -> Resolver {
        let mut keys = keys(given);
        (_, _, _) =
            (keys.or("seed", 1), keys.or("rounds", 60), keys.optional::<i64>("users.count"));
        keys
    }

    #[test]
    fn a_key_that_one_side_leaves_at_its_default_is_no_difference() {
        let (before, after) = ([("seed", 2)], [("seed", 2), ("rounds", 60)]);
        assert_eq!(resolved(&before).first_difference(&keys(&after)), None);
        assert_eq!(resolved(&after).first_difference(&keys(&before)), None);
    }

    #[test]
    fn a_changed_added_or_removed_key_is_a_difference() {
        for key in ["rounds", "users.count"] {
            assert_eq!(resolved(&[(key, 5)]).first_difference(&keys(&[(key, 6)])), Some(key));
            assert_eq!(resolved(&[(key, 5)]).first_difference(&keys(&[])), Some(key));
            assert_eq!(resolved(&[]).first_difference(&keys(&[(key, 5)])), Some(key));
        }
    }
}
