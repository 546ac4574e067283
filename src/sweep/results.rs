//! What a sweep's points came to, run by run and averaged over the seeds.

use std::collections::BTreeSet;
use std::path::Path;

use serde_json::{Value, json};

use super::manifest::{MANIFEST, Manifest, Point};
use super::resolved::Resolved;
use crate::emulation::Bytes;
use crate::emulation::Summary;
use crate::error::Result;
use crate::report::{FAILURE, FinishedRun, SUMMARY, Table, csv_text, read_json};
use crate::text::{bytes, joined};
use crate::version::FORMAT;

/// The columns of `sweep.csv` that come from `summary.json`, where dots part the levels.
const FIGURES: [&str; 23] = [
    "scheme",
    "quality.metric",
    "quality.initial",
    "quality.final",
    "bytes.up",
    "bytes.down",
    "bytes.coordinator",
    "cost.read.measured",
    "cost.write.measured",
    "writes.attempted",
    "writes.committed",
    "seconds.simulated",
    "seconds.rounds",
    "verified",
    "model_sha256",
    "quality.baseline",
    "quality.alone",
    "cost.read.formula",
    "cost.write.formula",
    "bytes.reshare",
    "bytes.noise",
    "rounds",
    "reached",
];

pub(crate) struct Results {
    pub(super) base: String,
    keys: Vec<String>,
    /// See [`Resolved::differing`].
    differing: Vec<String>,
    points: Vec<(Point, Ending)>,
}

enum Ending {
    Done(Box<FinishedRun>, Resolved),
    Failed(String),
    Unfinished,
}

/// The finished runs that differ only in their seed. There is at least one.
pub(super) struct Setting<'a> {
    pub name: String,
    pub runs: Vec<&'a FinishedRun>,
    resolved: Vec<&'a Resolved>,
}

impl Results {
    pub(crate) fn read(folder: &Path) -> Result<Self> {
        let Manifest { base, keys, points, .. } = read_json(&folder.join(MANIFEST))?;
        let ending = |point: Point| {
            let folder = folder.join(&point.folder);
            let ending = match (
                folder.join(SUMMARY).exists(),
                std::fs::read_to_string(folder.join(FAILURE)),
            ) {
                (true, _) => FinishedRun::read(&folder).map_or_else(
                    |error| Ending::Failed(error.to_string()),
                    |run| {
                        let resolved = Resolved::of(&run);
                        Ending::Done(run.into(), resolved)
                    },
                ),
                (false, Ok(why)) => Ending::Failed(why.trim_end().to_owned()),
                (false, Err(_)) => Ending::Unfinished,
            };
            (point, ending)
        };
        let points = Vec::from_iter(points.into_iter().map(ending));
        let differing =
            Resolved::differing(points.iter().filter_map(|(_, ending)| ending.resolved()), &keys);
        Ok(Self { base, keys, differing, points })
    }

    /// A line for each point that is not done.
    pub(crate) fn shortfalls(&self) -> Vec<String> {
        let shortfall = |(point, ending): &(Point, Ending)| match ending {
            Ending::Done(..) => None,
            Ending::Failed(why) => Some(format!("{} failed: {why}", self.name(point, true))),
            Ending::Unfinished => Some(format!("{} has not finished", self.name(point, true))),
        };
        self.points.iter().filter_map(shortfall).collect()
    }

    /// Words speak for themselves, and other values get the last part of their key.
    fn name(&self, point: &Point, with_seed: bool) -> String {
        let pairs =
            self.keys.iter().zip(&point.values).filter(|(key, _)| with_seed || *key != "seed");
        let name = pairs.map(|(key, value)| {
            match value.starts_with(char::is_alphabetic)
                && !["true", "false", "inf"].contains(&value.as_str())
            {
                true => value.clone(),
                false => format!("{}={value}", key.rsplit('.').next().unwrap_or(key)),
            }
        });
        Some(joined(name, ", "))
            .filter(|name| !name.is_empty())
            .unwrap_or_else(|| "all seeds".to_owned())
    }

    pub(super) fn groups(&self) -> Vec<Setting<'_>> {
        let mut groups: Vec<Setting> = Vec::new();
        for (point, ending) in &self.points {
            let Ending::Done(run, resolved) = ending else { continue };
            let name = self.name(point, false);
            match groups.iter_mut().rfind(|group| group.name == name) {
                Some(group) => {
                    group.runs.push(run);
                    group.resolved.push(resolved);
                }
                None => groups.push(Setting { name, runs: vec![run], resolved: vec![resolved] }),
            }
        }
        groups
    }

    pub(crate) fn table(&self) -> Table {
        let groups = self.groups();
        let bytes_of = |figure: fn(&Bytes) -> u64| {
            move |own: &Setting| bytes(own.mean(|summary| figure(&summary.bytes) as f64))
        };
        let deviation = |own: &Setting| match own.runs.len() {
            1 => "-".to_owned(),
            _ => digits(own.spread(|summary| summary.quality.r#final)[1]),
        };
        let table = Table::of(&groups)
            .column("setting", |own| &own.name)
            .column("seeds", |own| own.runs.len())
            .column("metric", Setting::metric)
            .column("mean", |own| digits(own.mean(|summary| summary.quality.r#final)))
            .column("deviation", deviation)
            .column("baseline", |own| own.baseline().map_or("-".to_owned(), digits))
            .column("up", bytes_of(|sent| sent.up))
            .column("down", bytes_of(|sent| sent.down))
            .column("network time", |own| format!("{:.1} s", own.mean(|run| run.seconds.simulated)))
            .column("rounds", Setting::rounds)
            .column(
                "other bytes",
                bytes_of(|sent| sent.coordinator + sent.reshare + sent.noise + sent.repair),
            )
            .column("read formula", |own| format!("{:.3}", own.mean(|run| run.cost.read.formula)))
            .column("write formula", |own| {
                format!("{:.3}", own.mean(|run| run.cost.write.formula))
            });
        self.differing
            .iter()
            .fold(table, |table, key| table.column(key, |own| own.values_of(key)))
            .finish()
    }

    pub(crate) fn json(&self) -> Value {
        let point = |(point, ending): &(Point, Ending)| {
            let values = serde_json::Map::from_iter(
                self.keys.iter().cloned().zip(point.values.iter().map(|value| json!(value))),
            );
            let (status, summary, error) = ending.fields();
            json!({ "values": values, "status": status, "folder": point.folder, "summary": summary, "error": error })
        };
        json!({ "format": FORMAT, "points": Vec::from_iter(self.points.iter().map(point)) })
    }

    pub(crate) fn headings(&self) -> Vec<String> {
        let fixed = ["status"].into_iter().chain(FIGURES).chain(["folder", "error"]);
        self.keys
            .iter()
            .cloned()
            .chain(fixed.map(String::from))
            .chain(self.differing.clone())
            .collect()
    }

    /// For each point, a value under each of the [headings](Self::headings).
    pub(crate) fn rows(&self) -> impl Iterator<Item = Vec<Value>> {
        self.points.iter().map(|(point, ending)| {
            let (status, summary, error) = ending.fields();
            let summary = json!(summary);
            let figure =
                |path: &str| path.split('.').fold(&summary, |level, name| &level[name]).clone();
            let mut row: Vec<Value> = point.values.iter().map(|value| json!(value)).collect();
            row.push(json!(status));
            row.extend(FIGURES.map(figure));
            row.extend([json!(point.folder), json!(error)]);
            row.extend(
                self.differing
                    .iter()
                    .map(|key| ending.resolved().map_or(Value::Null, |keys| keys.value(key))),
            );
            row
        })
    }

    pub(super) fn csv(&self) -> String {
        let rows = self.rows().map(|row| row.into_iter().map(cell).collect());
        csv_text([self.headings()].into_iter().chain(rows))
    }
}

fn cell(value: Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(word) => word,
        figure => figure.to_string(),
    }
}

/// To four decimals, unless those would show fewer than three figures.
fn digits(score: f64) -> String {
    if score != 0.0 && score.abs() < 0.01 { format!("{score:.2e}") } else { format!("{score:.4}") }
}

impl Ending {
    fn resolved(&self) -> Option<&Resolved> {
        if let Self::Done(_, resolved) = self { Some(resolved) } else { None }
    }

    fn fields(&self) -> (&'static str, Option<&Summary>, Option<&str>) {
        match self {
            Self::Done(run, _) => ("done", Some(&run.summary), None),
            Self::Failed(why) => ("failed", None, Some(why)),
            Self::Unfinished => ("unfinished", None, None),
        }
    }
}

impl Setting<'_> {
    pub(crate) fn metric(&self) -> &str {
        &self.runs[0].summary.quality.metric
    }

    /// The mean over the seeds, which hold out different examples.
    pub(crate) fn baseline(&self) -> Option<f64> {
        let scores = self.runs.iter().map(|run| run.summary.quality.baseline);
        Some(scores.sum::<Option<f64>>()? / self.runs.len() as f64)
    }

    /// The different ones that its seeds came to.
    fn values_of(&self, key: &str) -> String {
        joined(BTreeSet::from_iter(self.resolved.iter().map(|keys| cell(keys.value(key)))), ", ")
    }

    /// The mean, and how many runs never reached their target.
    fn rounds(&self) -> String {
        let mean = self.mean(|summary| summary.rounds.into());
        match self.runs.iter().filter(|run| run.summary.reached == Some(false)).count() {
            0 => format!("{mean:.1}"),
            missed => format!("{mean:.1} ({missed} fell short)"),
        }
    }

    fn mean(&self, figure: impl Fn(&Summary) -> f64) -> f64 {
        self.spread(figure)[0]
    }

    fn spread(&self, figure: impl Fn(&Summary) -> f64) -> [f64; 2] {
        mean_and_deviation(self.runs.iter().map(|run| figure(&run.summary)))
    }
}

/// The deviation is the sample's, and 0 for one value.
pub(super) fn mean_and_deviation(values: impl Iterator<Item = f64>) -> [f64; 2] {
    let values = ndarray::Array1::from_iter(values);
    [values.mean().unwrap_or(f64::NAN), if values.len() > 1 { values.std(1.0) } else { 0.0 }]
}
