//! A model and data of your own, through the public API.
//!
//! Each of three regions has a ring of its own size, and a point is inside it or outside. No line
//! separates those, but a model of one centre and one radius does.

use std::process::ExitCode;

use pruw::ndarray::Array2;
use pruw::program::{self, Table};
use pruw::{Data, Emulation, Event, Examples, Model, Scenario};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

const REGIONS: [(&str, f32); 3] = [("coast", 0.8), ("hills", 1.2), ("plain", 1.6)];

/// The logit of "outside" is `SHARPNESS * (distance from the centre - radius)`.
struct Ring {
    dimensions: usize,
}

const SHARPNESS: f32 = 8.0;

impl Ring {
    /// From the centre to each example.
    fn offsets(&self, parameters: &[f32], examples: &Examples) -> Array2<f32> {
        &examples.features() - &pruw::ndarray::aview1(&parameters[..self.dimensions])
    }
}

impl Model for Ring {
    fn tensors(&self) -> Vec<(String, Vec<usize>)> {
        vec![("centre".to_owned(), vec![self.dimensions]), ("radius".to_owned(), vec![1])]
    }

    fn predict(&self, parameters: &[f32], examples: &Examples) -> Array2<f32> {
        let offsets = self.offsets(parameters, examples);
        let mut logits = Array2::zeros((offsets.nrows(), 2));
        for (logit, offset) in logits.column_mut(1).iter_mut().zip(offsets.rows()) {
            *logit = SHARPNESS * (offset.dot(&offset).sqrt() - parameters[self.dimensions]);
        }
        logits
    }

    fn descend(&self, parameters: &mut [f32], batch: &Examples, learning_rate: f32) -> f32 {
        let mut gradients = self.predict(parameters, batch);
        let loss = batch.loss(&mut gradients);
        for (gradient, offset) in
            gradients.column(1).iter().zip(self.offsets(parameters, batch).rows())
        {
            let (step, distance) =
                (learning_rate * SHARPNESS * gradient, offset.dot(&offset).sqrt().max(1e-6));
            parameters
                .iter_mut()
                .zip(offset)
                .for_each(|(centre, offset)| *centre += step * offset / distance);
            parameters[self.dimensions] += step;
        }
        loss
    }
}

fn points() -> Data {
    const COUNT: usize = 6000;
    let mut stream = ChaCha8Rng::seed_from_u64(1);
    let points = Array2::from_shape_simple_fn((COUNT, 2), || stream.random_range(-2.0..2.0f32));
    let regions = || REGIONS.into_iter().cycle().take(COUNT);
    let side = |(point, (_, radius)): (pruw::ndarray::ArrayView1<f32>, _)| {
        if point.dot(&point).sqrt() < radius { "inside" } else { "outside" }
    };
    let sides: Vec<&str> = points.rows().into_iter().zip(regions()).map(side).collect();
    Data::classes(points, sides).submodels(regions().map(|(name, _)| name))
}

fn main() -> ExitCode {
    program::main(
        "Trains a model of its own on arrays in memory, beside the linear model",
        |overrides| {
            let scenario =
                Scenario::default().with_data(points()).set("data.standardise", false)?;
            let scenario = scenario.set("training.learning_rate", 0.05)?.set_all(overrides)?;
            let linear = Emulation::new(&scenario)?.logged().run()?;

            let mut radii = Vec::new();
            let ring = Emulation::with_model(&scenario, |dimensions, _| Ring { dimensions })?
                .logged()
                .run_with(|event| {
                    if let Event::Trained(parameters) = event {
                        radii = parameters.column(2).to_vec();
                    }
                })?;

            let mut table =
                Table::new(["submodel", "true radius", "learnt", "accuracy", "linear model's"]);
            for (index, (name, radius)) in REGIONS.into_iter().enumerate() {
                let [ours, theirs] = [&ring, &linear]
                    .map(|run| run.quality.submodels[index].r#final.unwrap_or(f64::NAN));
                let figures = [radius.into(), radii[index].into(), ours, theirs]
                    .map(|figure: f64| format!("{figure:.3}"));
                table.row([name.to_owned()].into_iter().chain(figures));
            }
            Ok(format!("{table}\n{}\n", ring.privacy.join("\n")))
        },
    )
}
