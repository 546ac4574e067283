//! A scenario as it was given: from a file, a built-in name, or overrides.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use toml::{Table, Value};

use super::builtin::{self, BUILTINS};
use super::keys;
use super::migration::{self, SCENARIO_FORMAT};
use super::resolver::Resolver;
use super::world::is_fault;
use crate::data::{Brought, Data};
use crate::encoding;
use crate::error::{Error, Result};
use crate::system::{path_as_text, path_of_text};
use crate::text::joined;
use crate::version::check_format;

/// What to emulate. Every key has a default, and the default scenario is `private`.
///
/// ```
/// let scenario = pruw::Scenario::builtin("basic")?.set("protocol.databases", 6)?;
/// assert!(scenario.set("protocol.database", 6).is_err());
/// # Ok::<(), pruw::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Scenario {
    /// By dotted key. Each value has passed its key's rule.
    pub(super) given: BTreeMap<String, Value>,
    /// Values that count as defaults, since nobody typed them.
    pub(super) presets: BTreeMap<String, Value>,
    /// The keys that were given, and no longer exist.
    pub(super) retired: BTreeSet<String>,
    /// Whether it is from a file that has no key.
    pub(super) is_blank: bool,
    pub(super) data: Option<InMemory>,
}

/// Data that a program brought.
#[derive(Clone, Debug)]
pub(super) enum InMemory {
    Arrays(Data),
    Table(Brought),
}

impl Scenario {
    /// One of the scenarios that are compiled in, such as `private`, `basic` or `plain`. Its values count
    /// as defaults.
    pub fn builtin(name: &str) -> Result<Self> {
        let presets = Self::parse(builtin::text(name)?, Path::new(name))?.given;
        Ok(Self { presets, ..Self::default() })
    }

    /// Reads a TOML file. Paths in it are relative to it.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        Self::parse(&encoding::read_text(path)?, path)
    }

    /// Overrides a key, as `--set` does: `value` is TOML, and a bare word is a string.
    pub fn set(mut self, key: &str, value: impl ToString) -> Result<Self> {
        let key = key.trim();
        self.insert(key, keys::parse_loosely(key, &value.to_string())?, Path::new(""))?;
        Ok(self)
    }

    /// Trains on `data`, in place of the source that the keys name.
    pub fn with_data(self, data: Data) -> Self {
        Self { data: Some(InMemory::Arrays(data)), ..self }
    }

    /// Trains on a table, given as the text of a CSV file with a header. It is read like one at
    /// `data.path`, with the same keys and checks.
    pub fn with_table(self, csv: &str) -> Self {
        self.with_brought(Brought::Csv(csv.into()))
    }

    pub(crate) fn with_brought(self, table: Brought) -> Self {
        Self { data: Some(InMemory::Table(table)), ..self }
    }

    /// Overrides several keys, in order.
    pub fn set_all(self, overrides: &[(impl AsRef<str>, impl ToString)]) -> Result<Self> {
        overrides
            .iter()
            .try_fold(self, |scenario, (key, value)| scenario.set(key.as_ref(), value.to_string()))
    }

    /// The same in a world where nothing fails and nobody is late.
    pub(crate) fn without_faults(&self) -> Self {
        self.without(is_fault)
    }

    pub(crate) fn without(&self, is_dropped: impl Fn(&str) -> bool) -> Self {
        let mut scenario = self.clone();
        scenario.given.retain(|key, _| !is_dropped(key));
        scenario.presets.retain(|key, _| !is_dropped(key));
        scenario
    }

    /// With these `keys` too, whose values are of the right type. They may be too large to run.
    pub(crate) fn stating<'a>(&self, keys: impl IntoIterator<Item = (&'a str, Value)>) -> Self {
        let mut scenario = self.clone();
        scenario.given.extend(keys.into_iter().map(|(key, value)| (key.to_owned(), value)));
        scenario
    }

    /// By being given, or by a preset.
    pub(crate) fn stated(&self, key: &str) -> Option<&Value> {
        self.given.get(key).or_else(|| self.presets.get(key))
    }

    /// What the log should say of how it was read.
    pub(super) fn notice(&self) -> Option<String> {
        let retired =
            format!("these keys are retired, and are dropped: {}", joined(&self.retired, ", "));
        let blank =
            self.is_blank.then(|| "the file sets no key, so it stands for the default".to_owned());
        blank.or((!self.retired.is_empty()).then_some(retired))
    }

    pub(super) fn resolver(&self) -> Resolver {
        Resolver::new(self.given.clone(), self.presets.clone())
    }

    pub(crate) fn without_data(&self) -> Self {
        Self { data: None, ..self.clone() }
    }

    /// Whether `name` is neither a key nor likely to be meant for one, which is an error.
    pub(crate) fn is_foreign(name: &str) -> Result<bool> {
        match name {
            _ if keys::is_key(name) || migration::is_retired(name) => Ok(false),
            _ if keys::is_misspelt(name) => Err(keys::unknown(name)),
            _ => Ok(true),
        }
    }

    /// The keys that it states, each with its value as TOML.
    pub(crate) fn pairs(&self) -> Vec<(String, String)> {
        let stated = BTreeMap::from_iter(self.presets.iter().chain(&self.given));
        stated.into_iter().map(|(key, value)| (key.clone(), value.to_string())).collect()
    }

    /// With the keys of `other` laid over its own.
    pub(crate) fn under(mut self, other: &Self) -> Self {
        self.given.extend(other.given.clone());
        self.presets.extend(other.presets.clone());
        self.data = other.data.clone().or(self.data);
        self
    }

    /// The keys of a stored `text` that say how its run laid out the model.
    pub(crate) fn of_storage(text: &str) -> Result<Self> {
        let mut scenario = Self::as_written(text, Path::new("the checkpoint"))?;
        // It has not always implied resharing.
        scenario.given.remove("privacy.epsilon");
        Ok(scenario)
    }

    /// Whether a file of an earlier release gave it.
    pub(crate) fn is_of_older_format(&self) -> bool {
        let format = self.given.get("format").and_then(Value::as_integer);
        format.is_some_and(|format| format < SCENARIO_FORMAT)
    }

    /// Whether both give some key, with different values.
    pub(crate) fn contradicts(&self, other: &Self) -> bool {
        let differs = |(key, ours): (&String, &Value)| {
            key != "format" && other.given.get(key).is_some_and(|theirs| theirs != ours)
        };
        self.given.iter().any(differs)
    }

    /// A file if there is one at `name`, or else a built-in scenario, as the command takes them.
    pub fn find(name: impl AsRef<Path>) -> Result<Self> {
        let name = name.as_ref();
        match name.to_str().filter(|name| builtin::text(name).is_ok()) {
            Some(builtin) if !name.is_file() => Self::builtin(builtin),
            _ if name.is_dir() => Err(Error::input(
                name,
                "this is a folder. Name a scenario file, such as a run's scenario.toml, or set data.path",
            )),
            _ if is_data(name) => Err(Error::input(
                name,
                format!("this is data and no scenario. Use --set data.path={}", name.display()),
            )),
            _ if name.exists() => Self::from_file(name),
            _ => {
                let names = joined(BUILTINS.iter().map(|builtin| builtin.0), ", ");
                Err(Error::input(name, format!("no such file or built-in scenario ({names})")))
            }
        }
    }

    /// The same, and a data file stands for the default scenario on that file.
    pub(crate) fn find_or_data(name: &Path) -> Result<Self> {
        if is_data(name) {
            Self::default().set("data.path", path_as_text(name))
        } else {
            Self::find(name)
        }
    }

    pub(crate) fn parse(text: &str, path: &Path) -> Result<Self> {
        let mut scenario = Self::as_written(text, path)?;
        if scenario.is_of_older_format() {
            migration::under_epsilon(&mut scenario.given, &mut scenario.presets);
            migration::without_shifts(&mut scenario.given);
        }
        Ok(scenario)
    }

    fn as_written(text: &str, path: &Path) -> Result<Self> {
        let table: Table = text.parse().map_err(|error: toml::de::Error| {
            let line = error.span().and_then(|span| {
                text[..span.start].rsplit('\n').next().zip(text[span.start..].lines().next())
            });
            let odd_space = line
                .into_iter()
                .flat_map(|(before, after)| before.chars().chain(after.chars()))
                .find(|&c| is_odd_space(c));
            let hint = match odd_space {
                Some(space) => format!(
                    ". That line has U+{:04X}, a no-break or invisible space. Type a plain space",
                    space as u32
                ),
                None if error.to_string().contains('\\') => {
                    ". Put a path with backslashes in single quotes".to_owned()
                }
                None => String::new(),
            };
            Error::input(path, format!("{}{hint}", error.to_string().trim_end()))
        })?;
        // A newer file may hold keys that would otherwise be blamed first.
        let format = table.get("format").and_then(Value::as_integer);
        check_format(path, format.unwrap_or_default(), SCENARIO_FORMAT)?;
        let presets = migration::keys_added_since(format.unwrap_or(SCENARIO_FORMAT));
        let mut scenario = Self { presets, is_blank: table.is_empty(), ..Self::default() };
        for (key, value) in table {
            scenario
                .insert(&key, value, path.parent().unwrap_or(path))
                .map_err(|error| Error::input(path, error))?;
        }
        Ok(scenario)
    }

    /// Paths become absolute, from `folder`, so that the resolved scenario runs from anywhere.
    fn insert(&mut self, key: &str, value: Value, folder: &Path) -> Result<()> {
        match value {
            Value::Table(table)
                if keys::is_table(key) || !table.is_empty() && !keys::is_key(key) =>
            {
                table.into_iter().try_for_each(|(name, value)| {
                    self.insert(&format!("{key}.{name}"), value, folder)
                })
            }
            value if migration::is_retired(key) => {
                self.presets.extend(migration::successor(key, &value));
                self.retired.insert(key.to_owned());
                Ok(())
            }
            value => {
                let mut value = keys::check(key, value)?;
                if let Some(path) = value.as_str().filter(|_| keys::is_path(key)) {
                    let path = std::path::absolute(folder.join(path_of_text(path)))
                        .map_err(|error| Error::setting(key, error))?;
                    value = path_as_text(&path).into();
                }
                self.given.insert(key.to_owned(), value);
                Ok(())
            }
        }
    }
}

/// Text that is copied from a page has these where it seems to have spaces.
fn is_odd_space(character: char) -> bool {
    !character.is_ascii() && character.is_whitespace()
        || matches!(character, '\u{200b}'..='\u{200f}' | '\u{feff}')
}

fn is_data(path: &Path) -> bool {
    let endings = [
        "csv", "tsv", "tab", "dat", "data", "npz", "json", "jsonl", "arff", "parquet", "xlsx",
        "svm", "gz", "pq", "parq", "xlsm",
    ];
    path.extension()
        .is_some_and(|ending| endings.iter().any(|data| ending.eq_ignore_ascii_case(data)))
}
