//! The built-in models: fully connected layers with ReLU between. One layer is the linear model.

use ndarray::linalg::general_mat_mul;
use ndarray::{Array2, ArrayView2, ArrayViewMut2, Zip, s};
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;

use super::model::Model;
use super::pooling;
use crate::data::{Examples, Inputs, Tokens};
use crate::field::vectorised;
use crate::learning::floats::{add, append_sum, fill_normal, rows_of};

pub(crate) struct Perceptron {
    layers: Vec<Layer>,
}

/// Weights with a row for each input, then a bias.
#[derive(Clone, Copy)]
struct Layer {
    start: usize,
    inputs: usize,
    outputs: usize,
}

impl Perceptron {
    pub(crate) fn new(features: usize, hidden: &[usize], outputs: usize) -> Self {
        let widths = [&[features], hidden, &[outputs]].concat();
        let mut end = 0usize;
        let layers = widths.windows(2).map(|pair| {
            let layer = Layer { start: end, inputs: pair[0], outputs: pair[1] };
            end = end.saturating_add((layer.inputs + 1).saturating_mul(layer.outputs));
            layer
        });
        Self { layers: layers.collect() }
    }

    /// The output of each layer; all but the last have passed through ReLU.
    fn forward(&self, parameters: &[f32], inputs: &Inputs) -> Vec<Array2<f32>> {
        let mut outputs = vec![match inputs {
            Inputs::Dense(rows) => self.layers[0].forward(parameters, rows),
            Inputs::OneHot { active, .. } => self.layers[0].forward_one_hot(parameters, active),
            Inputs::Sparse { numbers, tokens } => {
                self.layers[0].forward_sparse(parameters, numbers, tokens)
            }
        }];
        for (below, layer) in self.layers[1..].iter().enumerate() {
            outputs[below].mapv_inplace(|value| value.max(0.0));
            outputs.push(layer.forward(parameters, &outputs[below]));
        }
        outputs
    }

    /// Steps every layer but the first. Returns the loss, and the steps for the first one's outputs.
    fn descend_to_first(
        &self,
        parameters: &mut [f32],
        batch: &Examples,
        learning_rate: f32,
    ) -> (f32, Array2<f32>) {
        let mut outputs = self.forward(parameters, &batch.inputs);
        let mut steps = outputs.pop().expect("there is a layer");
        let loss = batch.loss(&mut steps);
        let gradients = steps.as_slice_mut().expect("the loss leaves it row by row");
        vectorised(
            #[inline(always)]
            move || gradients.iter_mut().for_each(|gradient| *gradient *= -learning_rate),
        );
        for (layer, inputs) in self.layers[1..].iter().zip(&outputs).rev() {
            let mut steps_below = steps.dot(&layer.weights(parameters).t());
            Zip::from(&mut steps_below).and(inputs).for_each(|step, &input| {
                *step = if input > 0.0 { *step } else { 0.0 };
            });
            layer.step(parameters, inputs, &steps);
            steps = steps_below.as_standard_layout().into_owned();
        }
        (loss, steps)
    }

    /// As [`Model::descend`] on rows of numbers, and also returns the steps for those rows.
    pub(super) fn descend_through(
        &self,
        parameters: &mut [f32],
        batch: &Examples,
        learning_rate: f32,
    ) -> (f32, Array2<f32>) {
        let (loss, steps) = self.descend_to_first(parameters, batch, learning_rate);
        let below =
            steps.dot(&self.layers[0].weights(parameters).t()).as_standard_layout().into_owned();
        self.layers[0].step(parameters, &batch.features().into_owned(), &steps);
        (loss, below)
    }
}

impl Model for Perceptron {
    fn tensors(&self) -> Vec<(String, Vec<usize>)> {
        let tensors = self.layers.iter().zip(1..).flat_map(|(layer, number)| {
            [
                (format!("layer{number}.weight"), vec![layer.inputs, layer.outputs]),
                (format!("layer{number}.bias"), vec![layer.outputs]),
            ]
        });
        tensors.collect()
    }

    /// He's initialisation for hidden layers, by the wider side so that none lengthens its input. The
    /// last starts at zero, and so at the loss of chance.
    fn initialise(&self, parameters: &mut [f32], seed: u64) {
        let mut stream = ChaCha8Rng::seed_from_u64(seed);
        for layer in &self.layers[..self.layers.len() - 1] {
            let deviation = (2.0 / layer.inputs.max(layer.outputs) as f32).sqrt();
            fill_normal(layer.split_mut(parameters).0, deviation, &mut stream);
        }
    }

    fn predict(&self, parameters: &[f32], examples: &Examples) -> Array2<f32> {
        self.forward(parameters, &examples.inputs).pop().expect("there is a layer")
    }

    fn descend(&self, parameters: &mut [f32], batch: &Examples, learning_rate: f32) -> f32 {
        let (loss, steps) = self.descend_to_first(parameters, batch, learning_rate);
        let first = self.layers[0];
        match &batch.inputs {
            Inputs::Dense(rows) => first.step(parameters, rows, &steps),
            Inputs::OneHot { active, .. } => first.step_one_hot(parameters, active, &steps),
            Inputs::Sparse { numbers, tokens } => {
                first.step_sparse(parameters, numbers, tokens, &steps)
            }
        }
        loss
    }
}

impl Layer {
    fn split(self, parameters: &[f32]) -> (&[f32], &[f32]) {
        let (weights, rest) = parameters[self.start..].split_at(self.inputs * self.outputs);
        (weights, &rest[..self.outputs])
    }

    fn split_mut(self, parameters: &mut [f32]) -> (&mut [f32], &mut [f32]) {
        let (weights, rest) = parameters[self.start..].split_at_mut(self.inputs * self.outputs);
        (weights, &mut rest[..self.outputs])
    }

    fn weights(self, parameters: &[f32]) -> ArrayView2<'_, f32> {
        ArrayView2::from_shape((self.inputs, self.outputs), self.split(parameters).0)
            .expect("the slice has that size")
    }

    /// `inputs` may be only the first of the layer's.
    fn forward(self, parameters: &[f32], inputs: &Array2<f32>) -> Array2<f32> {
        let mut outputs = matrix(self.split(parameters).1.repeat(inputs.nrows()), self.outputs);
        let weights = self.weights(parameters).slice_move(s![..inputs.ncols(), ..]);
        general_mat_mul(1.0, inputs, &weights, 1.0, &mut outputs);
        outputs
    }

    fn forward_one_hot(self, parameters: &[f32], active: &Array2<u32>) -> Array2<f32> {
        let (weights, bias) = self.split(parameters);
        let mut outputs = Vec::with_capacity(active.nrows() * self.outputs);
        vectorised(
            #[inline(always)]
            || {
                for features in rows_of(active) {
                    append_sum(&mut outputs, bias, weights, features);
                }
            },
        );
        matrix(outputs, self.outputs)
    }

    fn forward_sparse(
        self,
        parameters: &[f32],
        numbers: &Array2<f32>,
        tokens: &Tokens,
    ) -> Array2<f32> {
        let mut outputs = self.forward(parameters, numbers);
        pooling::pool(
            &self.split(parameters).0[numbers.ncols() * self.outputs..],
            tokens,
            &mut outputs,
        );
        outputs
    }

    fn step_sparse(
        self,
        parameters: &mut [f32],
        numbers: &Array2<f32>,
        tokens: &Tokens,
        steps: &Array2<f32>,
    ) {
        self.step(parameters, numbers, steps);
        pooling::step(
            &mut self.split_mut(parameters).0[numbers.ncols() * self.outputs..],
            tokens,
            steps,
            1.0,
        );
    }

    /// Moves the layer so that its outputs for `inputs` move along `steps`.
    fn step(self, parameters: &mut [f32], inputs: &Array2<f32>, steps: &Array2<f32>) {
        let (weights, bias) = self.split_mut(parameters);
        let weights = ArrayViewMut2::from_shape(
            (inputs.ncols(), self.outputs),
            &mut weights[..inputs.ncols() * self.outputs],
        );
        general_mat_mul(
            1.0,
            &inputs.t(),
            steps,
            1.0,
            &mut weights.expect("the slice has that size"),
        );
        rows_of(steps).for_each(|step| add(bias, step));
    }

    fn step_one_hot(self, parameters: &mut [f32], active: &Array2<u32>, steps: &Array2<f32>) {
        let (weights, bias) = self.split_mut(parameters);
        vectorised(
            #[inline(always)]
            || {
                for (step, features) in rows_of(steps).zip(rows_of(active)) {
                    add(bias, step);
                    for &feature in features {
                        add(&mut weights[feature as usize * self.outputs..], step);
                    }
                }
            },
        );
    }
}

fn matrix(cells: Vec<f32>, width: usize) -> Array2<f32> {
    Array2::from_shape_vec((cells.len() / width, width), cells).expect("whole rows")
}

#[cfg(test)]
mod tests {
    use ndarray::array;
    use rand::RngExt;

    use super::*;
    use crate::data::Labels;

    fn assert_gradient_matches_finite_differences(model: &Perceptron, batch: &Examples) {
        let length = model.tensors().iter().map(|(_, shape)| shape.iter().product::<usize>()).sum();
        let mut stream = ChaCha8Rng::seed_from_u64(4);
        let parameters: Vec<f32> = (0..length).map(|_| stream.random_range(-0.6..0.9)).collect();
        let mut stepped = parameters.clone();
        model.descend(&mut stepped, batch, 1.0);

        let loss_with = |index: usize, nudge: f32| {
            let mut nudged = parameters.clone();
            nudged[index] += nudge;
            batch.loss(&mut model.predict(&nudged, batch))
        };
        for index in 0..length {
            let slope = (loss_with(index, 1e-3) - loss_with(index, -1e-3)) / 2e-3;
            let gradient = parameters[index] - stepped[index];
            assert!((slope - gradient).abs() < 4e-3, "parameter {index}: {slope} or {gradient}");
        }
        assert_ne!(stepped[..4], parameters[..4], "the first layer got no gradient");
    }

    #[test]
    fn gradients_match_finite_differences_for_every_depth_input_and_loss() {
        let dense = Inputs::Dense(array![
            [0.5, -1.0, 2.0, 0.1],
            [1.5, 0.3, -0.7, 1.0],
            [0.0, 1.0, 1.0, -2.0]
        ]);
        let one_hot = Inputs::OneHot { active: array![[0, 2], [1, 3], [0, 3]], features: 4 };
        let classes = (Labels::Classes(vec![2, 0, 1]), 3);
        let values = (Labels::Values(vec![0.5, -1.0, 2.0]), 1);
        for hidden in [&[][..], &[5], &[4, 3, 5]] {
            for inputs in [&dense, &one_hot] {
                for (labels, outputs) in [&classes, &values] {
                    let batch = Examples { inputs: inputs.clone(), labels: labels.clone() };
                    let model = Perceptron::new(4, hidden, *outputs);
                    assert_gradient_matches_finite_differences(&model, &batch);
                }
            }
        }
    }

    #[test]
    fn one_hot_inputs_predict_as_their_dense_form_does() {
        let labels = Labels::Classes(vec![0, 1]);
        let inputs = Inputs::OneHot { active: array![[0, 2], [1, 2]], features: 3 };
        let sparse = Examples { inputs, labels: labels.clone() };
        let dense = Examples { inputs: Inputs::Dense(sparse.features().into_owned()), labels };
        let (model, parameters) = (Perceptron::new(3, &[], 2), [1., 2., 3., 4., 5., 6., 7., 8.]);
        assert_eq!(model.predict(&parameters, &sparse), array![[13., 16.], [15., 18.]]);
        assert_eq!(model.predict(&parameters, &dense), array![[13., 16.], [15., 18.]]);
    }
}
