//! Using a trained model on new rows.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;
use std::sync::Arc;

use ndarray::ArrayView1;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::data::{Feature, Groups, Habits, Known, NewRows, Task};
use crate::error::{Error, Result};
use crate::ids::{SubmodelId, UserId};
use crate::largest::largest;
use crate::learning::Restored;
use crate::report::{Export, FinishedRun, MODEL, SCENARIO, read_export};
use crate::scenario::{LearningSettings, OpenSettings, Scenario};
use crate::system::path_as_text;
use crate::text::{counted, some_of};

/// The built-in model of a finished run on a table or on arrays. It needs none of the run's data.
pub struct Predictor {
    model: Restored,
    about: About,
    known: Known,
    /// The keys that say how to read a table.
    pub(crate) reading: Scenario,
}

/// What a model says of each row, in the order of the input.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Predictions {
    /// `None` for a row whose submodel or item the run did not have.
    pub rows: Vec<Option<Prediction>>,
    /// What may not be as it was meant.
    pub warnings: Vec<String>,
}

/// What a model says of one row.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub enum Prediction {
    /// The likeliest class, as the data names it, and its probability.
    Class(String, f32),
    /// In the label's own units, or else the score by which items are ranked.
    Value(f64),
}

/// The description in an export.
#[derive(Default, Deserialize)]
#[serde(default)]
struct About {
    submodels: Vec<String>,
    features: Vec<Feature>,
    task: Meaning,
    /// The name of each row of a table.
    rows: Vec<String>,
    table: Habits,
    users: Vec<String>,
    /// From 1.
    user_submodels: Vec<usize>,
}

/// That of the model's outputs. A ranking has none of this.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Meaning {
    classes: Vec<String>,
    mean: f64,
    scale: Option<f64>,
    range: Option<[f64; 2]>,
}

/// The rows that each submodel has for each user.
type Batches = BTreeMap<(SubmodelId, Option<UserId>), Vec<usize>>;

impl Predictor {
    /// That of the run in `folder`.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self, Error> {
        let folder = folder.as_ref();
        let scenario = FinishedRun::read(folder)?.scenario;
        Self::of_export(&read_export(folder)?, &scenario, folder)
    }

    /// For a table in any format that a run reads, or an `.npz` file. It needs no label.
    pub fn predict(&self, path: impl AsRef<Path>) -> Result<Predictions, Error> {
        self.predict_from(&self.reading.clone().set("data.path", path_as_text(path.as_ref()))?)
    }

    /// `files` are those of the export, and errors name the `folder`.
    pub(crate) fn of_export(files: &[Vec<u8>], scenario: &str, folder: &Path) -> Result<Self> {
        let scenario = Scenario::parse(scenario, &folder.join(SCENARIO))?;
        let word = |key| scenario.stated(key).and_then(toml::Value::as_str).unwrap_or_default();
        if word("model.kind") == "program"
            || !["table", "npz", "program"].contains(&word("data.source"))
        {
            return Err(Error::setting(
                "predict",
                "it is for a built-in model that was trained on a table or on arrays",
            ));
        }
        let export = Export::parse(files, folder)?;
        let unfit = || {
            Error::input(
                &folder.join(MODEL),
                "it does not have all of a model. One with local tensors or ids needs users.safetensors beside it",
            )
        };
        let mut about = described(Value::Object(export.about.clone())).ok_or_else(unfit)?;
        let federation =
            Restored::federation(&about.submodels, export.tensors().ok_or_else(unfit)?);
        federation.check_tensors()?;
        let tokens = federation.table().map(|[rows, _]| rows);
        let model = export.snapshot(&Arc::new(federation), 0).ok_or_else(unfit)?;
        let features = std::mem::take(&mut about.features);
        let is_whole = !features.is_empty() || tokens == Some(about.rows.len());
        let model = Restored::new(model, features.len(), about.task.classes.len().max(1))
            .filter(|_| is_whole)
            .ok_or_else(unfit)?;

        let is_of_reading = |key: &str| {
            key.starts_with("data.")
                && !["data.source", "data.path", "data.test_path"].contains(&key)
        };
        let roles = Vec::from_iter(
            about
                .table
                .roles
                .iter()
                .map(|(role, name)| (format!("data.{role}"), toml::Value::from(name.as_str()))),
        );
        let reading = scenario.without(|key| !is_of_reading(key)).set_all(&roles)?;
        let task = Task::Classify { classes: about.task.classes.clone() };
        Ok(Self { model, known: Known::exported(features, tokens, task), about, reading })
    }

    /// The rows that a `scenario` with the keys of its reading has.
    pub(crate) fn predict_from(&self, scenario: &Scenario) -> Result<Predictions> {
        let LearningSettings { source, partitioning, .. } =
            LearningSettings::new(&mut OpenSettings::new(scenario)?, scenario)?;
        let mut rows = source.new_rows(&self.known, &self.about.table, &partitioning)?;
        let items = rows
            .items
            .as_ref()
            .map(|items| among(items, &self.about.rows, "item", &mut rows.warnings))
            .transpose()?;
        let mut predictions = vec![None; rows.examples.len()];
        for ((submodel, user), mut own) in self.batches(&mut rows)? {
            own.retain(|&row| items.as_ref().is_none_or(|items| items[row].is_some()));
            for batch in own.chunks(512) {
                let items = Vec::from_iter(
                    batch.iter().filter_map(|&row| Some(items.as_ref()?[row]? as usize)),
                );
                let outputs =
                    self.model.outputs(submodel, user, &rows.examples.select(batch), &items);
                for (&row, outputs) in batch.iter().zip(outputs.outer_iter()) {
                    predictions[row] = Some(self.about.task.of(outputs));
                }
            }
        }
        Ok(Predictions { rows: predictions, warnings: rows.warnings })
    }

    fn batches(&self, rows: &mut NewRows) -> Result<Batches> {
        let About { submodels: names, users, user_submodels, table, .. } = &self.about;
        let submodels = match &rows.submodels {
            _ if names.len() == 1 && !table.roles.contains_key("submodel") => {
                vec![Some(0); rows.examples.len()]
            }
            Some(given) => among(given, names, "submodel", &mut rows.warnings)?,
            None => {
                return Err(Error::setting(
                    "predict",
                    format!(
                        "each row needs its submodel, in a column or an array called submodel: {}",
                        some_of(names)
                    ),
                ));
            }
        };
        let known: HashMap<(&str, usize), usize> =
            users.iter().map(String::as_str).zip(user_submodels.iter().copied()).zip(0..).collect();
        let mut batches = Batches::new();
        for (row, submodel) in submodels.into_iter().enumerate() {
            let Some(submodel) = submodel.map(|index| SubmodelId(index as usize)) else { continue };
            let name =
                rows.users.as_ref().map(|users| users.names[users.of_row[row] as usize].as_str());
            let index = name.and_then(|name| match users.is_empty() {
                // Users that the run made up go by their numbers, as in held_out.csv.
                true => name.parse::<usize>().ok()?.checked_sub(1),
                false => known.get(&(name, submodel.number())).copied(),
            });
            let user = index.filter(|_| self.model.has_local_tensors()).map(UserId);
            batches.entry((submodel, user)).or_default().push(row);
        }
        let strangers: usize = batches
            .iter()
            .filter(|((_, user), _)| user.is_none())
            .map(|(_, rows)| rows.len())
            .sum();
        rows.warnings.extend((strangers > 0 && self.model.has_local_tensors()).then(|| {
            format!(
                "{} of no user that the run names will have untrained local tensors",
                counted(strangers, "row")
            )
        }));
        Ok(batches)
    }
}

impl Meaning {
    fn of(&self, outputs: ArrayView1<f32>) -> Prediction {
        if self.classes.is_empty() {
            let value = self.mean + self.scale.unwrap_or(1.0) * f64::from(outputs[0]);
            return Prediction::Value(
                self.range.map_or(value, |[least, most]| value.max(least).min(most)),
            );
        }
        let best = largest(&outputs.to_vec(), 1)[0];
        let odds: f32 = outputs.iter().map(|logit| (logit - outputs[best]).exp()).sum();
        Prediction::Class(self.classes[best].clone(), odds.recip())
    }
}

/// With each id back in its feature. `None` if one is missing.
fn described(mut about: Value) -> Option<About> {
    let ids = about["ids"].take();
    for feature in about["features"].as_array_mut()? {
        if let Some(place) = feature.get("id").and_then(Value::as_u64) {
            feature["equals"] = ids.get(place as usize)?.clone();
        }
    }
    serde_json::from_value(about).ok()
}

/// The place of each row's name among the `known` ones of this `kind`. It is an error if none has one.
fn among(
    given: &Groups,
    known: &[String],
    kind: &str,
    warnings: &mut Vec<String>,
) -> Result<Vec<Option<u32>>> {
    let given = given.clone().spelt_as(&Vec::from_iter(known.iter().map(String::as_str)));
    let places = given.among(known);
    let strange = Groups::new(
        given.each_row().zip(&places).filter(|(_, place)| place.is_none()).map(|(name, _)| name),
    );
    let names = some_of(strange.names.iter().map(|name| format!("{name:?}")));
    match strange.of_row.len() {
        0 => {}
        count if count < places.len() => warnings.push(format!(
            "{} without a prediction, since the run had no such {kind}: {names}",
            counted(count, "row")
        )),
        _ => {
            let problem = format!(
                "the run had no such {kind}: {names}. Name the column that has them. They are: {}",
                some_of(known)
            );
            return Err(Error::setting(&format!("data.{kind}"), problem));
        }
    }
    Ok(places)
}
