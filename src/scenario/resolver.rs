//! Reads keys with their defaults, and remembers what each came to.

use std::collections::BTreeMap;

use serde::Serialize;
use serde::de::DeserializeOwned;
use toml::{Table, Value};

use super::keys::KEYS;

/// The keys that were read make up the resolved scenario. Those given and never read are ignored.
#[derive(Clone, Debug)]
pub(crate) struct Resolver {
    given: BTreeMap<String, Value>,
    resolved: BTreeMap<&'static str, Value>,
}

impl Resolver {
    pub(crate) fn new(given: BTreeMap<String, Value>) -> Self {
        Self { given, resolved: BTreeMap::new() }
    }

    /// The key's value, if it was given.
    pub(crate) fn optional<T: DeserializeOwned>(&mut self, key: &'static str) -> Option<T> {
        let value = self.given.get(key)?.clone();
        self.resolved.insert(key, value.clone());
        Some(value.try_into().expect("the key's rule has checked its type"))
    }

    pub(crate) fn or<T: DeserializeOwned + Serialize>(
        &mut self,
        key: &'static str,
        default: T,
    ) -> T {
        self.optional(key).unwrap_or_else(|| {
            self.resolved
                .insert(key, Value::try_from(&default).expect("defaults are plain values"));
            default
        })
    }

    pub(crate) fn is_given(&self, key: &str) -> bool {
        self.given.contains_key(key)
    }

    /// Records what a key came to, whatever was given.
    pub(crate) fn settle(&mut self, key: &'static str, count: usize) {
        self.resolved.insert(key, Value::Integer(count as i64));
    }

    pub(crate) fn word(&mut self, key: &'static str, default: &str) -> String {
        self.or(key, default.to_owned())
    }

    pub(crate) fn ignored(&self) -> impl Iterator<Item = &str> {
        self.given.keys().map(String::as_str).filter(|key| !self.resolved.contains_key(key))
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
}
