//! LEAF's JSON: users, each with lists `x` and `y`.

use std::collections::{BTreeMap, HashMap};
use std::fmt;
use std::path::Path;

use ndarray::Array2;
use serde::Deserialize;
use serde::de::{DeserializeSeed, Deserializer, SeqAccess, Visitor};
use serde_json::Value;

use super::arrays::{self, GivenLabels};
use super::characters::{self, Corpus, Predicted};
use super::dataset::Dataset;
use super::files::{Reader, extension, splits};
use super::labels::Groups;
use super::numeric::{self, NumericData, Preparation};
use super::partition::Partitioning;
use super::table;
use crate::error::{Error, Result};
use crate::text::{counted, some_of};

#[derive(Deserialize)]
#[serde(expecting = "an object with users and user_data")]
struct LeafFile {
    users: Vec<Value>,
    num_samples: Option<Vec<f64>>,
    hierarchies: Option<Vec<Value>>,
    user_data: BTreeMap<String, Samples>,
}

#[derive(Deserialize)]
struct Samples {
    x: Vec<LeafInput>,
    y: Vec<Value>,
}

/// Numbers, nested to any depth, or a string.
#[derive(Default)]
struct LeafInput {
    numbers: Vec<f32>,
    text: Option<String>,
}

/// One user's entry in one file.
struct LeafUser {
    name: String,
    group: Option<String>,
    samples: Samples,
}

pub(crate) fn load(
    path: &Path,
    groups: Option<&Path>,
    preparation: Preparation,
    partitioning: &Partitioning,
) -> Result<Dataset> {
    let (mut reader, mut holders) = (Reader::default(), Vec::new());
    let folders =
        Some(splits(path)).filter(|splits| !splits.is_empty()).unwrap_or(vec![path.to_owned()]);
    let files =
        folders.iter().map(|folder| reader.list(folder, &["json"])).collect::<Result<Vec<_>>>()?;
    for file in files.iter().flatten().filter(|&file| Some(file.as_path()) != groups) {
        holders.extend(parse(&reader.text(file)?).map_err(|problem| Error::input(file, problem))?);
    }
    holders.retain(|holder| !holder.samples.x.is_empty());
    let first =
        &holders.first().ok_or_else(|| Error::input(path, "there are no examples"))?.samples.x[0];
    let (is_text, width) = (first.text.is_some(), first.numbers.len());
    for LeafUser { name, samples, .. } in &holders {
        if let Some(odd) =
            samples.x.iter().position(|x| (x.text.is_some(), x.numbers.len()) != (is_text, width))
        {
            let usual = if is_text { "a string".to_owned() } else { counted(width, "number") };
            return Err(Error::input(
                path,
                format!("user {name}, example {}: x is not {usual}, as the first is", odd + 1),
            ));
        }
    }

    assign_groups(&mut holders, path, groups, &mut reader)?;
    let each_row =
        || holders.iter().flat_map(|holder| holder.samples.x.iter().map(move |_| holder));
    let submodels =
        each_row().map(|holder| holder.group.as_ref()).collect::<Option<Vec<_>>>().map(Groups::new);
    let users = Groups::new(each_row().map(|holder| &holder.name));
    let (x, y) = (
        holders.iter().flat_map(|holder| &holder.samples.x),
        holders.iter().flat_map(|holder| &holder.samples.y),
    );
    let (mut provenance, count) = (reader.provenance, users.of_row.len());
    let kind = if is_text { "text".to_owned() } else { counted(width, "feature") };
    provenance.notes.push(format!(
        "{} of {kind}, from {}",
        counted(count, "example"),
        counted(users.names.len(), "user")
    ));

    if is_text {
        if let Some(long) = y.clone().map(word).find(|label| label.chars().count() != 1) {
            return Err(Error::input(
                path,
                format!("where x is a string, y must be its next character, and not {long:?}"),
            ));
        }
        let lines = x.zip(y).map(|(x, y)| x.text.clone().unwrap_or_default() + &word(y)).collect();
        let submodels = submodels.unwrap_or_else(|| provenance.one_submodel(count));
        let corpus = Corpus { lines, submodels, users: Some(users), predicted: Predicted::Last };
        return characters::dataset(corpus, provenance, partitioning);
    }

    numeric::check_memory(count, width)?;
    let inputs =
        Array2::from_shape_vec((count, width), x.flat_map(|x| &x.numbers).copied().collect());
    let (inputs, groups) = (inputs.expect("the widths were checked"), [submodels, Some(users)]);
    let number = |label: &Value| match label {
        Value::Null => Some(f64::NAN),
        label => label.as_f64().or_else(|| label.as_str()?.trim().parse().ok()),
    };
    let values: Option<Vec<f64>> = y.clone().map(number).collect();
    let labels =
        values.map_or_else(|| GivenLabels::Classes(Groups::new(y.map(word))), GivenLabels::Values);
    arrays::check(&inputs, &labels, &groups).map_err(|problem| Error::input(path, problem))?;
    let targets = labels.into_targets(preparation.task)?;
    NumericData::of_arrays(inputs, targets, groups, provenance).prepare(preparation, partitioning)
}

fn parse(text: &str) -> Result<Vec<LeafUser>, String> {
    let LeafFile { users, num_samples, hierarchies, mut user_data } = serde_json::from_str(text)
        .map_err(|error| {
            let hint = if text.contains("NaN") { ". Write null for NaN" } else { "" };
            format!("this is not LEAF's JSON: {error}{hint}")
        })?;
    let hierarchies = hierarchies.filter(|groups| !groups.is_empty());
    let lists = [
        ("num_samples", num_samples.as_ref().map(Vec::len)),
        ("hierarchies", hierarchies.as_ref().map(Vec::len)),
    ];
    if let Some((list, Some(length))) =
        lists.into_iter().find(|list| list.1.is_some_and(|length| length != users.len()))
    {
        return Err(format!("{list} has {length} entries for {}", counted(users.len(), "user")));
    }

    let holder = |(index, name): (usize, String)| {
        let samples = user_data
            .remove(&name)
            .ok_or_else(|| format!("user {name} has no user_data, or is listed twice"))?;
        let (x, y) = (samples.x.len(), samples.y.len());
        match num_samples.as_ref().map(|counts| counts[index]) {
            _ if x != y => Err(format!("user {name} has {x} of x and {y} of y")),
            Some(stated) if stated != x as f64 => {
                Err(format!("user {name} has {x} examples, and num_samples says {stated}"))
            }
            _ => Ok(LeafUser {
                group: hierarchies.as_ref().map(|groups| word(&groups[index])),
                name,
                samples,
            }),
        }
    };
    let holders: Vec<LeafUser> =
        users.iter().map(word).enumerate().map(holder).collect::<Result<_, _>>()?;
    match user_data.is_empty() {
        true => Ok(holders),
        false => Err(format!(
            "user_data has entries that users does not list: {}",
            some_of(user_data.keys())
        )),
    }
}

/// Leaves every holder with a group, or none.
fn assign_groups(
    holders: &mut [LeafUser],
    path: &Path,
    mapping: Option<&Path>,
    reader: &mut Reader,
) -> Result<()> {
    if let Some(mapping) = mapping {
        let text = reader.text(mapping)?;
        let groups: HashMap<String, String> = if extension(mapping) == "json" {
            let groups: HashMap<String, Value> = serde_json::from_str(&text).map_err(|error| {
                Error::input(mapping, format!("expected an object from users to groups: {error}"))
            })?;
            groups.iter().map(|(user, group)| (user.clone(), word(group))).collect()
        } else {
            table::pairs(mapping, &text)?.into_iter().collect()
        };
        holders.iter_mut().for_each(|holder| holder.group = groups.get(&holder.name).cloned());
    }
    let strays: Vec<&String> =
        holders.iter().filter(|holder| holder.group.is_none()).map(|holder| &holder.name).collect();
    if strays.is_empty() || mapping.is_none() && strays.len() == holders.len() {
        return Ok(());
    }
    let problem = format!(
        "these users have no group: {}. Give each a row of user,group in the file at data.groups",
        some_of(strays)
    );
    Err(Error::input(mapping.unwrap_or(path), problem))
}

fn word(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

impl<'de> Deserialize<'de> for LeafInput {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut input = Self::default();
        Flatten { input: &mut input, nested: false }.deserialize(deserializer)?;
        Ok(input)
    }
}

/// Reads straight into a [`LeafInput`]. A tree of JSON values would take eight times the memory.
struct Flatten<'a> {
    input: &'a mut LeafInput,
    nested: bool,
}

impl<'de> DeserializeSeed<'de> for Flatten<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Flatten<'_> {
    type Value = ();

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a list of numbers, or one string")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<(), A::Error> {
        while items.next_element_seed(Flatten { input: self.input, nested: true })?.is_some() {}
        Ok(())
    }

    fn visit_str<E: serde::de::Error>(self, text: &str) -> Result<(), E> {
        if self.nested {
            return Err(E::invalid_type(
                serde::de::Unexpected::Other("a string inside a list"),
                &self,
            ));
        }
        self.input.text = Some(characters::ending(text).to_owned());
        Ok(())
    }

    fn visit_f64<E>(self, number: f64) -> Result<(), E> {
        self.input.numbers.push(number as f32);
        Ok(())
    }

    fn visit_i64<E: serde::de::Error>(self, number: i64) -> Result<(), E> {
        self.visit_f64(number as f64)
    }

    fn visit_u64<E: serde::de::Error>(self, number: u64) -> Result<(), E> {
        self.visit_f64(number as f64)
    }

    fn visit_unit<E: serde::de::Error>(self) -> Result<(), E> {
        self.visit_f64(f64::NAN)
    }
}
