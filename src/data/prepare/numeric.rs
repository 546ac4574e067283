//! Rows of numbers, whatever they were read from, on their way to becoming a dataset.

use ndarray::Array2;

use super::copies::Copies;
use super::labels::{Groups, Targets, TaskKind};
use super::partition::{Partitioning, Rows};
use super::{curvature, scaling};
use crate::data::dataset::{Dataset, RateHint, Suggestion, Task};
use crate::data::examples::{Examples, Inputs, Labels};
use crate::data::known::{Known, warning_of_unknown};
use crate::data::provenance::{Feature, Provenance};
use crate::data::tokens::Tokens;
use crate::error::Result;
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
        Self {
            features: Feature::numbered(inputs.ncols()),
            inputs,
            tokens: None,
            targets,
            submodels,
            users,
            places: None,
            provenance,
        }
    }

    /// Its scaling and its classes are the `known` ones, or else come from its training rows.
    pub(crate) fn prepare(
        mut self,
        preparation: Preparation,
        partitioning: &Partitioning,
        known: Option<&Known>,
    ) -> Result<Dataset> {
        let count = self.inputs.nrows();
        let submodels =
            self.submodels.take().unwrap_or_else(|| self.provenance.one_submodel(count));
        let rows = Rows {
            places: self.places.as_deref(),
            copies: Copies::among_rows(&self.inputs, self.tokens.as_ref(), &self.targets),
            ..Rows::new(&submodels, self.users.as_ref())
        };
        let mut partition = partitioning.partition(&rows, &mut self.provenance)?;
        // In order, since each pass over shuffled rows would miss the cache at every one.
        let mut training = partition.training_rows().concat();
        training.sort_unstable();
        let outlier = self.warning_of_outlier(&training);
        self.provenance.warnings.extend(outlier);

        let (task, labels) = match known {
            Some(known) => {
                known.scale(&self.features, &mut self.inputs, self.tokens.as_mut())?;
                self.features.clone_from(&known.features);
                let (labels, is_known) = known.labels(&self.targets);
                let unknown = is_known.iter().filter(|&&is_known| !is_known).count();
                self.provenance.warnings.extend(warning_of_unknown(unknown, "a label"));
                partition.retain(&is_known)?;
                (known.task.clone(), labels)
            }
            None => {
                let (task, labels) = encode(&self.targets, &training);
                self.scale(preparation, &training, &labels);
                (task, labels)
            }
        };
        for test in &partition.tests {
            let user = test.user.filter(|_| partitioning.tests_by_user);
            let held_out = Vec::from_iter(test.examples.iter().map(|&row| (self.place(row), user)));
            self.provenance.held_out.extend(held_out);
        }

        let Self { inputs, tokens, features, mut provenance, .. } = self;
        provenance.notes.push(task.note());
        provenance.features = features;
        let measured = curvature::measure(&inputs, tokens.as_ref(), &partition, preparation.batch);
        let suggested =
            Suggestion { batch: preparation.batch, rates: RateHint::Measured(measured) };
        let all = Examples { inputs: Inputs::new(inputs, tokens), labels };
        Ok(Dataset::new(
            &partition,
            |rows| all.select(rows),
            submodels.names,
            task,
            suggested,
            provenance,
        ))
    }

    fn place(&self, row: usize) -> usize {
        self.places.as_ref().map_or(row, |places| places[row])
    }

    fn warning_of_outlier(&self, training: &[usize]) -> Option<String> {
        let far_label = match &self.targets {
            Targets::Values(values) => scaling::outlying_label(values),
            Targets::Classes(_) => None,
        };
        let (row, column) =
            scaling::outlier(&self.inputs, &self.features[..self.inputs.ncols()], training)
                .map(|(row, feature)| (row, self.features[feature].column.as_str()))
                .or(far_label.map(|row| (row, "its label")))?;
        let row = grouped(self.place(row) + 1);
        Some(format!(
            "row {row} lies far from all others, most of all in {column}, and that hinders \
             learning. If it is a total or a code for a missing value, remove it"
        ))
    }

    /// By its own `training` rows.
    fn scale(&mut self, preparation: Preparation, training: &[usize], labels: &Labels) {
        let Self { inputs, tokens, features, provenance, .. } = self;
        let (of_numbers, of_tokens) = features.split_at_mut(inputs.ncols());
        let rescale = preparation.standardise;
        if rescale {
            let bent = some_of(scaling::bend(inputs, of_numbers, training, labels));
            provenance
                .notes
                .extend((!bent.is_empty()).then(|| format!("long tails drawn in: {bent}")));
        }
        let imputed = scaling::standardise(inputs, of_numbers, training, rescale);
        if imputed > 0 {
            let cells = counted(imputed, "missing value");
            provenance.notes.push(format!("{cells} filled in with the mean of the training rows"));
        }
        if let Some(tokens) = tokens.as_mut().filter(|_| rescale && !preparation.words_as_tokens) {
            scaling::scale_tokens(tokens, of_tokens, training);
        }
    }
}

fn encode(targets: &Targets, training: &[usize]) -> (Task, Labels) {
    match targets {
        Targets::Classes(Groups { names, of_row }) => {
            (Task::Classify { classes: names.clone() }, Labels::Classes(of_row.clone()))
        }
        Targets::Values(values) => {
            let average = |of: &dyn Fn(f64) -> f64| {
                training.iter().map(|&row| of(values[row])).sum::<f64>() / training.len() as f64
            };
            let mean = average(&|value| value);
            let deviation = scaling::spread(mean, average(&|value| (value - mean).powi(2)));
            (Task::Regress { mean, deviation }, Labels::standardised(values, mean, deviation))
        }
    }
}
