//! A built-in model that is known only by its trained tensors.

use ndarray::Array2;

use super::embeddings::pooled;
use super::model::Model;
use super::perceptron::Perceptron;
use crate::data::Examples;
use crate::ids::{SubmodelId, UserId};
use crate::learning::scores::recommendations::taste;
use crate::part::Part;
use crate::trainer::{Federation, Snapshot};

pub(crate) struct Restored {
    model: Snapshot,
    /// A recommender has none.
    layers: Option<Perceptron>,
}

impl Restored {
    /// With `tensors` in the order that the built-in models have them.
    pub(crate) fn federation(
        submodels: &[String],
        mut tensors: Vec<(String, Vec<usize>, Part)>,
    ) -> Federation {
        let layer =
            |name: &str| name.trim_matches(|c: char| !c.is_ascii_digit()).parse::<usize>().ok();
        tensors.sort_by_key(|(name, _, part)| {
            (*part == Part::Rows, layer(name), name.ends_with("bias"))
        });
        tensors.into_iter().fold(Federation::new(submodels, []), |all, (name, shape, part)| {
            all.tensor(name, &shape, part)
        })
    }

    /// `None` unless it is a recommender, or has layers from so many `features` to so many `outputs`.
    pub(crate) fn new(model: Snapshot, features: usize, outputs: usize) -> Option<Self> {
        let [rows, width] = model.federation.table().unwrap_or_default();
        let dense = Vec::from_iter(
            model.federation.tensors.iter().filter(|tensor| tensor.part != Part::Rows),
        );
        if features == 0 {
            return (width > 0 && model.federation.length(Part::Local) == width)
                .then_some(Self { model, layers: None });
        }
        let mut hidden = Vec::from_iter(dense.iter().skip(1).step_by(2).map(|bias| bias.len()));
        hidden.pop();
        let layers = Perceptron::new(features.checked_sub(rows)? + width, &hidden, outputs);
        let is_alike = layers
            .tensors()
            .into_iter()
            .eq(dense.iter().map(|own| (own.name.clone(), own.shape.clone())));
        is_alike.then_some(Self { model, layers: Some(layers) })
    }

    pub(crate) fn has_local_tensors(&self) -> bool {
        self.model.federation.length(Part::Local) > 0
    }

    /// A row for each example: a logit for each class, or one standardised value. A recommender goes by
    /// the `items` alone.
    pub(crate) fn outputs(
        &self,
        submodel: SubmodelId,
        user: Option<UserId>,
        batch: &Examples,
        items: &[usize],
    ) -> Array2<f32> {
        let table = self.model.table();
        let Some(layers) = &self.layers else {
            let (taste, bias) = taste(&self.model, user);
            return Array2::from_shape_fn((items.len(), 1), |(row, _)| {
                table.row(items[row]).dot(&taste) + bias
            });
        };
        let own = self.model.without_rows(submodel, user);
        match table.as_slice().filter(|rows| !rows.is_empty()) {
            Some(rows) => layers.predict(own.values(), &pooled(rows, table.ncols(), batch)),
            None => layers.predict(own.values(), batch),
        }
    }
}
