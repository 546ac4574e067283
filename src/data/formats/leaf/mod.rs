//! LEAF's JSON: users, each with lists `x` and `y`.

mod input;

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use ndarray::Array2;
use serde::Deserialize;
use serde_json::Value;

use self::input::LeafInput;
use super::files::{Reader, extension, name};
use super::json::strict;
use crate::data::arrays;
use crate::data::arrays::GivenLabels;
use crate::data::built_in::characters;
use crate::data::built_in::characters::{Corpus, Predicted};
use crate::data::dataset::Dataset;
use crate::data::known::Known;
use crate::data::prepare::labels::{Groups, TaskKind};
use crate::data::prepare::numeric;
use crate::data::prepare::numeric::{NumericData, Preparation};
use crate::data::prepare::partition::Partitioning;
use crate::data::prepare::vocabulary::{MOST_WORDS, TokenColumn};
use crate::data::table::dialect::pairs;
use crate::error::{Error, Result};
use crate::text::{counted, some_of};

/// Larger labels are taken for amounts, as in any array.
const MOST_CLASSES: u64 = 100;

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

/// One user's entry in one file.
struct LeafUser {
    name: String,
    group: Option<String>,
    samples: Samples,
    is_test: Option<bool>,
    /// Whether `num_samples` says otherwise.
    is_miscounted: bool,
}

pub(crate) fn load(
    path: &Path,
    groups: Option<&Path>,
    preparation: Preparation,
    partitioning: &Partitioning,
    known: Option<&Known>,
) -> Result<Dataset> {
    let (mut reader, mut holders) = (Reader::new(partitioning), Vec::new());
    for file in reader
        .files(path, &["json"])?
        .into_iter()
        .filter(|file| Some(file.path.as_path()) != groups)
    {
        let own = parse(&reader.text(&file.path)?, file.is_test)
            .map_err(|problem| Error::input(&file.path, problem))?;
        let stale = own.iter().filter(|holder| holder.is_miscounted).count();
        reader.provenance.warnings.extend((stale > 0).then(|| {
            format!(
                "{}: num_samples is wrong for {}. The examples that are there are used",
                name(&file.path),
                counted(stale, "user")
            )
        }));
        holders.extend(own);
    }
    holders.retain(|holder| !holder.samples.x.is_empty());
    let first =
        &holders.first().ok_or_else(|| Error::input(path, "there are no examples"))?.samples.x[0];
    let shape = |x: &LeafInput| if x.text.is_some() { (true, 0) } else { (false, x.numbers.len()) };
    let (is_text, width) = shape(first);
    for LeafUser { name, samples, .. } in &holders {
        if let Some(odd) = samples.x.iter().position(|x| shape(x) != (is_text, width)) {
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

    provenance.given_tests = each_row().map(|holder| holder.is_test).collect();
    let texts = x.clone().filter_map(|x| x.text.as_deref());
    if is_text
        && texts
            .clone()
            .all(|text| ["jpg", "jpeg", "png"].contains(&extension(Path::new(text)).as_str()))
    {
        let problem = "x has the names of image files, as CelebA's does, and images are not read. Save their pixels in an .npz file";
        return Err(Error::input(path, problem));
    }
    if is_text
        && known.map_or_else(|| is_next_character(y.clone()), |known| known.is_next_character)
    {
        let lines =
            texts.zip(y).map(|(x, y)| characters::ending(x).to_owned() + &word(y)).collect();
        let submodels = submodels.unwrap_or_else(|| provenance.one_submodel(count));
        let corpus = Corpus {
            lines,
            submodels,
            users: Some(users),
            copies: None,
            predicted: Predicted::Last,
        };
        return characters::dataset(corpus, provenance, partitioning, known);
    }

    let number = |label: &Value| match label {
        Value::Null => Some(f64::NAN),
        label => label.as_f64().or_else(|| label.as_str()?.trim().parse().ok()),
    };
    let values: Option<Vec<f64>> = y.clone().map(number).collect();
    let labels =
        values.map_or_else(|| GivenLabels::Classes(Groups::new(y.map(word))), GivenLabels::Values);
    // LEAF's tasks number their classes, and a sample of users may lack any of them.
    let is_class = |label: &Value| label.as_u64().is_some_and(|class| class < MOST_CLASSES);
    let task = preparation.task.or(holders
        .iter()
        .flat_map(|holder| &holder.samples.y)
        .all(is_class)
        .then_some(TaskKind::Classify));
    let groups = [submodels, Some(users)];
    let (inputs, mut features, mut tokens) = (numbers(x, count, width)?, Vec::new(), None);
    if is_text {
        let column = match known {
            Some(known) => TokenColumn::of(Groups::new(texts), known.tokens().to_vec()),
            None => TokenColumn::new("x", Groups::new(texts), true, MOST_WORDS, &mut provenance),
        };
        tokens = Some(TokenColumn::join(vec![column], &mut features).ok_or_else(|| {
            Error::input(path, "no word comes twice, so there is nothing to learn")
        })?);
    }
    let checked = if is_text { &Array2::zeros((count, 1)) } else { &inputs };
    arrays::check(checked, &labels, &groups).map_err(|problem| Error::input(path, problem))?;
    let mut data = NumericData::of_arrays(inputs, labels.into_targets(task)?, groups, provenance);
    data.features.extend(features);
    NumericData { tokens, ..data }.prepare(preparation, partitioning, known)
}

/// A sentence with a label is no such task, even if the label is one character.
fn is_next_character<'a>(mut labels: impl Iterator<Item = &'a Value> + Clone) -> bool {
    if !labels.clone().all(|label| word(label).chars().count() == 1) {
        return false;
    }
    let different = Groups::new(labels.clone().map(word));
    let are_few =
        different.names.len() <= 10 && different.of_row.len() >= 20 * different.names.len();
    labels.all(Value::is_string) && !are_few
}

fn numbers<'a>(
    x: impl Iterator<Item = &'a LeafInput>,
    count: usize,
    width: usize,
) -> Result<Array2<f32>> {
    numeric::check_memory(count, width)?;
    Ok(Array2::from_shape_vec(
        (count, width),
        x.flat_map(|x| &x.numbers[..width]).copied().collect(),
    )
    .expect("the widths were checked"))
}

fn parse(text: &str, is_test: Option<bool>) -> Result<Vec<LeafUser>, String> {
    let LeafFile { users, num_samples, hierarchies, mut user_data } =
        serde_json::from_str(&strict(text))
            .map_err(|error| format!("this is not LEAF's JSON: {error}"))?;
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
        if x != y {
            return Err(format!("user {name} has {x} of x and {y} of y"));
        }
        let is_miscounted = num_samples.as_ref().is_some_and(|counts| counts[index] != x as f64);
        let group = hierarchies.as_ref().map(|groups| word(&groups[index]));
        Ok(LeafUser { group, name, samples, is_test, is_miscounted })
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
    reader: &mut Reader<'_>,
) -> Result<()> {
    if let Some(mapping) = mapping {
        let text = reader.text(mapping)?;
        let groups: HashMap<String, String> = if extension(mapping) == "json" {
            let groups: HashMap<String, Value> = serde_json::from_str(&text).map_err(|error| {
                Error::input(mapping, format!("expected an object from users to groups: {error}"))
            })?;
            groups.iter().map(|(user, group)| (user.clone(), word(group))).collect()
        } else {
            pairs(mapping, &text)?.into_iter().collect()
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
