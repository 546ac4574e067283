//! Rows of numbers, whatever they were read from, on their way to becoming a dataset.

use ndarray::Array2;

use super::dataset::{Dataset, Task};
use super::examples::{Examples, Inputs, Labels};
use super::labels::{Groups, Targets, TaskKind};
use super::partition::Partitioning;
use super::provenance::{Feature, Provenance};
use super::{rates, scaling};
use crate::error::Result;
use crate::memory::{self, Need, product};
use crate::text::{counted, grouped};

pub(crate) const MOST_FEATURES: usize = 1_000_000;
/// Beyond this, a value's square would overflow an `f32`.
pub(crate) const LARGEST_VALUE: f64 = 1e18;

/// The keys that all sources of numbers depend on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Preparation {
    pub task: Option<TaskKind>,
    pub standardise: bool,
    pub batch: usize,
}

pub(crate) struct NumericData {
    /// NaN where a value is missing.
    pub inputs: Array2<f32>,
    pub features: Vec<Feature>,
    pub targets: Targets,
    pub submodels: Option<Groups>,
    pub users: Option<Groups>,
    /// Each row's place in the input, from 0, if some were dropped.
    pub places: Option<Vec<usize>>,
    pub provenance: Provenance,
}

/// Refuses a matrix that would not fit twice: as it is read, and as users hold it.
pub(crate) fn check_memory(rows: usize, features: usize) -> Result<()> {
    let (bytes, remedy) = (product(&[rows, features, 8]), "Use fewer rows or columns");
    memory::check(&[Need { bytes, what: "the examples", key: "data.path", remedy }])
}

impl NumericData {
    /// For a source whose features have no names.
    pub(crate) fn of_arrays(
        inputs: Array2<f32>,
        targets: Targets,
        [submodels, users]: [Option<Groups>; 2],
        provenance: Provenance,
    ) -> Self {
        let features = (1..=inputs.ncols()).map(|number| Feature::new(format!("x{number}"), None));
        Self {
            features: features.collect(),
            inputs,
            targets,
            submodels,
            users,
            places: None,
            provenance,
        }
    }

    pub(crate) fn prepare(
        self,
        preparation: Preparation,
        partitioning: &Partitioning,
    ) -> Result<Dataset> {
        let Self { mut inputs, mut features, targets, submodels, users, places, mut provenance } =
            self;
        let submodels = submodels.unwrap_or_else(|| provenance.one_submodel(inputs.nrows()));
        let partition = partitioning.partition(&submodels, users.as_ref(), &mut provenance)?;
        let all_training = partition.training_rows().concat();

        let imputed = scaling::standardise(
            &mut inputs,
            &mut features,
            &all_training,
            preparation.standardise,
        );
        if imputed > 0 {
            let cells = counted(imputed, "missing value");
            provenance.notes.push(format!("{cells} filled in with the mean of the training rows"));
        }
        let (task, labels) = encode(targets, &all_training);
        provenance.notes.push(match &task {
            Task::Classify { classes } => {
                format!("task: classification into {} classes", grouped(classes.len()))
            }
            Task::Regress { mean, deviation } => {
                format!(
                    "task: regression on a label with mean {mean:.3} and deviation {deviation:.3}"
                )
            }
        });

        let suggested = rates::suggest(&inputs, &partition, &task, preparation.batch);
        let place = |&row: &usize| places.as_ref().map_or(row, |places| places[row]);
        for test in &partition.tests {
            provenance.held_out.extend(test.examples.iter().map(|row| (place(row), test.user)));
        }
        if let Some((row, feature)) = scaling::outlier(&inputs) {
            let (row, column) = (grouped(place(&row) + 1), &features[feature].column);
            provenance.warnings.push(format!(
                "row {row} lies far from all others, most of all in {column}, and that hinders \
                 learning. If it is a total or a code for a missing value, remove it"
            ));
        }
        provenance.features = features;

        let all = Examples { inputs: Inputs::Dense(inputs), labels };

        Ok(Dataset::new(
            &partition,
            |rows| all.select(rows),
            submodels.names,
            task,
            suggested,
            provenance,
        ))
    }
}

fn encode(targets: Targets, training: &[usize]) -> (Task, Labels) {
    match targets {
        Targets::Classes(Groups { names, of_row }) => {
            (Task::Classify { classes: names }, Labels::Classes(of_row))
        }
        Targets::Values(values) => {
            let average = |of: &dyn Fn(f64) -> f64| {
                training.iter().map(|&row| of(values[row])).sum::<f64>() / training.len() as f64
            };
            let mean = average(&|value| value);
            let deviation = scaling::spread(mean, average(&|value| (value - mean).powi(2)));
            let standard = values.iter().map(|value| ((value - mean) / deviation) as f32);
            (Task::Regress { mean, deviation }, Labels::Values(standard.collect()))
        }
    }
}
