//! A program that was written against release 0.1.0, and uses each of its public items with the type
//! that it had. It is never edited: if it stops compiling, users' programs have too.
//!
//! `cargo-semver-checks` finds what has gone, but does not compare the types in signatures.

use std::error::Error as StdError;
use std::fmt::Debug;
use std::num::NonZeroUsize;

use pruw::ndarray::{Array2, CowArray, Ix2};
use pruw::summary::{
    Bytes, Cost, Costs, Distortion, Distortions, FaultCounts, PositionCounts, Quality, Reads,
    Seconds, Sizes, SubmodelQuality, Symbols, Writes,
};
use pruw::{Data, Emulation, Error, Event, Examples, Model, RoundReport, Scenario, Summary};
use serde::Serialize;
use serde::de::DeserializeOwned;

struct Slope;

impl Model for Slope {
    fn tensors(&self) -> Vec<(String, Vec<usize>)> {
        vec![("slope".to_owned(), vec![1])]
    }

    fn initialise(&self, parameters: &mut [f32], _seed: u64) {
        parameters[0] = -1.0;
    }

    fn predict(&self, parameters: &[f32], examples: &Examples) -> Array2<f32> {
        let features: CowArray<f32, Ix2> = examples.features();
        &features * parameters[0]
    }

    fn descend(&self, parameters: &mut [f32], batch: &Examples, learning_rate: f32) -> f32 {
        let mut gradient = self.predict(parameters, batch);
        let loss: f32 = batch.loss(&mut gradient);
        parameters[0] -= learning_rate * (gradient * batch.features()).sum();
        loss
    }
}

#[test]
fn a_model_and_data_of_ones_own_train_as_they_did() -> Result<(), Error> {
    let x = Array2::from_shape_fn((80, 1), |(row, _)| row as f32);
    let data = Data::values(x.clone(), 0..80)
        .submodels((0..80).map(|row| row % 2))
        .users((0..80).map(|row| row % 8));
    let scenario = Scenario::builtin("basic")?.set("format", 1)?.set_all(&[("rounds", 20)])?;

    let (mut rounds, mut slopes) = (Vec::<RoundReport>::new(), Array2::<f32>::zeros((0, 0)));
    let own = scenario.clone().with_data(data).set("protocol.segment", 5)?;
    let emulation = Emulation::with_model(&own, |_: usize, _: usize| Slope)?;
    let mut warnings = Vec::<String>::new();
    let summary: Summary =
        emulation.threads(NonZeroUsize::MIN).run_with(|event: &Event| match event {
            Event::Round(report) => rounds.push(report.clone()),
            Event::Warning(warning) => warnings.push(warning.clone()),
            Event::Trained(parameters) => slopes = parameters.clone(),
            _ => {}
        })?;
    assert_eq!((rounds.len(), slopes.dim(), &warnings), (20, (2, 1), &summary.warnings));
    assert!(warnings.len() == 1 && slopes.iter().all(|slope| (slope - 1.0).abs() < 0.01));

    let classes = Data::classes(x, (0..80).map(|row| row < 40));
    assert!(Emulation::new(&scenario.with_data(classes))?.run()?.quality.r#final > 0.8);
    assert!(Scenario::from_file("absent.toml").unwrap_err().is_bad_input());
    Ok(())
}

/// Compiles only while each type has these fields, and the traits of a record.
macro_rules! records {
    ($($record:ty { $($field:ident: $type:ty),* })*) => {$(
        const _: fn($record) = |record| {
            fn is_record<T: Clone + Debug + Default + PartialEq + Serialize + DeserializeOwned + Send + Sync>(_: &T) {}
            is_record(&record);
            $(let _: $type = record.$field;)*
        };
    )*};
}

records! {
    Summary {
        format: u32, scheme: String, rounds: u32, shape: Sizes, quality: Quality, reads: Reads,
        writes: Writes, symbols: Symbols, positions: PositionCounts, bytes: Bytes, cost: Costs,
        distortion: Option<Distortions>, faults: FaultCounts, privacy: Vec<String>,
        warnings: Vec<String>, verified: bool, model_sha256: String, kernel: String, seconds: Seconds
    }
    Sizes {
        databases: usize, submodels: usize, users: usize, examples: usize, length: usize,
        padded_length: usize, subpacket: usize, segment: Option<usize>
    }
    Quality { metric: String, initial: f64, r#final: f64, submodels: Vec<SubmodelQuality> }
    SubmodelQuality { name: String, users: usize, r#final: Option<f64> }
    Reads { completed: u64, whole: u64, fraction: Option<f64> }
    Writes { attempted: u64, committed: u64, fraction: Option<f64> }
    Symbols { query: u64, answer: u64, update: u64, dealt: u64, repair: u64 }
    PositionCounts { read: u64, write: u64, permutation: u64, shift: u64 }
    Bytes { up: u64, down: u64, positions: u64, coordinator: u64 }
    Costs { read: Cost, write: Cost }
    Cost { measured: f64, formula: f64, total: f64 }
    Distortions { read: Distortion, write: Distortion }
    Distortion { measured: f64, budget: f64 }
    FaultCounts {
        suspects: Vec<usize>, repaired: Vec<usize>, absences: u64, skipped_rounds: u64, vanished: u64,
        stragglers: u64, lost_messages: u64, retries: u64, wrong_reads: u64
    }
    Seconds { setup: f64, rounds: f64, evaluation: f64, simulated: f64 }
    RoundReport {
        round: u32, sampled: u64, reads: u64, writes_attempted: u64, writes_committed: u64,
        loss: Option<f64>, test_loss: Option<f64>, quality: Option<f64>, bytes_up: u64, bytes_down: u64,
        read_seconds: f64, write_seconds: f64, vanished: u64, stragglers: u64, absent: Vec<usize>,
        suspects: Vec<usize>, repaired: Vec<usize>, skipped: bool
    }
}

const _: fn() = || {
    fn is_shared<T: Send + Sync + 'static>() {}
    fn is_value<T: Clone + Debug + Send + Sync>() {}
    fn is_comparable<T: PartialEq + Clone + Debug + Send + Sync>() {}
    fn is_error<T: StdError + Send + Sync + 'static>() {}
    is_shared::<Emulation>();
    is_shared::<Box<dyn Model>>();
    is_value::<(Scenario, Data)>();
    is_comparable::<(Event, Examples)>();
    is_error::<Error>();
    let _: fn() -> Scenario = Scenario::default;
};
