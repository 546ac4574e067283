//! Rows of numbers, whatever they were read from, on their way to becoming a dataset.

use std::collections::HashSet;
use std::hash::{DefaultHasher, Hash, Hasher};

use ndarray::Array2;

use super::labels::{Groups, Targets, TaskKind};
use super::partition::{Partition, Partitioning};
use super::{curvature, scaling};
use crate::data::dataset::{Dataset, RateHint, Suggestion, Task};
use crate::data::examples::{Examples, Inputs, Labels};
use crate::data::provenance::{Feature, Provenance};
use crate::data::tokens::Tokens;
use crate::error::Result;
use crate::ids::SubmodelId;
use crate::system::memory;
use crate::system::memory::{Need, product};
use crate::text::{counted, grouped, some_of};

pub(crate) const MOST_FEATURES: usize = 1_000_000;
/// Beyond this, a value's square would overflow an `f32`.
pub(crate) const LARGEST_VALUE: f64 = 1e18;

/// The keys that all sources of numbers depend on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Preparation {
    pub task: Option<TaskKind>,
    pub standardise: bool,
    pub batch: usize,
    /// Whether even a column of few words makes tokens, as embeddings need.
    pub words_as_tokens: bool,
}

pub(crate) struct NumericData {
    /// NaN where a value is missing.
    pub inputs: Array2<f32>,
    /// Those of `inputs`, and then those of `tokens`.
    pub features: Vec<Feature>,
    pub tokens: Option<Tokens>,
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
            tokens: None,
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
        let Self {
            mut inputs,
            mut tokens,
            mut features,
            targets,
            submodels,
            users,
            places,
            mut provenance,
        } = self;
        let submodels = submodels.unwrap_or_else(|| provenance.one_submodel(inputs.nrows()));
        let partition = partitioning.partition(&submodels, users.as_ref(), &mut provenance)?;
        let all_training = partition.training_rows().concat();

        let far_label = match &targets {
            Targets::Values(values) => scaling::outlying_label(values),
            Targets::Classes(_) => None,
        };
        let (task, labels) = encode(targets, &all_training);
        let place = |&row: &usize| places.as_ref().map_or(row, |places| places[row]);
        let (of_numbers, of_tokens) = features.split_at_mut(inputs.ncols());
        let outlier = scaling::outlier(&inputs, of_numbers, &all_training)
            .map(|(row, feature)| (row, of_numbers[feature].column.as_str()))
            .or(far_label.map(|row| (row, "its label")));
        if let Some((row, column)) = outlier {
            let row = grouped(place(&row) + 1);
            provenance.warnings.push(format!(
                "row {row} lies far from all others, most of all in {column}, and that hinders \
                 learning. If it is a total or a code for a missing value, remove it"
            ));
        }
        let rescale = preparation.standardise;
        if rescale {
            let bent = some_of(scaling::bend(&mut inputs, of_numbers, &all_training, &labels));
            provenance
                .notes
                .extend((!bent.is_empty()).then(|| format!("long tails drawn in: {bent}")));
        }
        let imputed = scaling::standardise(&mut inputs, of_numbers, &all_training, rescale);
        if imputed > 0 {
            let cells = counted(imputed, "missing value");
            provenance.notes.push(format!("{cells} filled in with the mean of the training rows"));
        }
        if let Some(tokens) = tokens.as_mut().filter(|_| rescale && !preparation.words_as_tokens) {
            scaling::scale_tokens(tokens, of_tokens, &all_training);
        }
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

        let measured = curvature::measure(&inputs, tokens.as_ref(), &partition, preparation.batch);
        let suggested =
            Suggestion { batch: preparation.batch, rates: RateHint::Measured(measured) };
        for test in &partition.tests {
            provenance.held_out.extend(test.examples.iter().map(|row| (place(row), test.user)));
        }
        provenance.features = features;
        let inputs = match tokens {
            Some(tokens) => Inputs::Sparse { numbers: inputs, tokens },
            None => Inputs::Dense(inputs),
        };
        let all = Examples { inputs, labels };
        provenance.warnings.extend(repeats(&all, &partition));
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

/// A warning, if many test rows are also training rows. Where few different rows are possible, that is
/// as it should be.
fn repeats(all: &Examples, partition: &Partition) -> Option<String> {
    let (numbers, tokens) = (all.numbers(), all.tokens());
    let digest = |submodel: SubmodelId, row: usize| {
        let mut hasher = DefaultHasher::new();
        (submodel, all.labels.number(row).to_bits()).hash(&mut hasher);
        numbers.row(row).iter().for_each(|value| hasher.write_u32(value.to_bits()));
        tokens
            .iter()
            .flat_map(|tokens| tokens.of(row))
            .for_each(|token| (token.id, token.weight.to_bits()).hash(&mut hasher));
        hasher.finish()
    };
    let training = partition
        .users
        .iter()
        .flat_map(|user| user.rows.iter().map(|&row| digest(user.submodel, row)));
    let (rows, known) = (
        partition.users.iter().map(|user| user.rows.len()).sum::<usize>(),
        HashSet::<u64>::from_iter(training),
    );
    let tests = Vec::from_iter(
        partition
            .tests
            .iter()
            .flat_map(|test| test.examples.iter().map(|&row| digest(test.submodel, row))),
    );
    let percent = 100 * tests.iter().filter(|&test| known.contains(test)).count() / tests.len();
    (percent >= 20 && known.len() * 10 >= rows && known.len() >= 50).then(|| {
        format!("{percent}% of the test rows are also training rows, which flatters the score")
    })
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
