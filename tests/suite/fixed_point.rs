//! Each tensor's step fits it, and a value that outgrows its range fails the run.

use crate::common::scenario;
use pruw::{
    BoxError, Emulation, Error, Federation, Part, Scores, Snapshot, Tensors, Trainer, Turn, User,
};

/// Four users move a few values of one tensor, and also a tiny one beside it.
struct Mover {
    part: Part,
    rows: usize,
    /// From the round and a value to the value after training.
    moved: fn(u32, f32) -> f32,
}

impl Trainer for Mover {
    fn federation(&self) -> Federation {
        Federation::new(["all"], [User::new(0, 1); 4])
            .tensor("large", &[self.rows, 1], self.part)
            .tensor("tiny", &[1], Part::Shared)
    }

    fn wanted(&self, _: &Turn) -> Result<Vec<usize>, BoxError> {
        Ok(vec![0, 1])
    }

    fn train(&self, turn: &Turn, tensors: &mut Tensors) -> Result<Option<f64>, BoxError> {
        tensors.get_mut("large")?.mapv_inplace(|value| (self.moved)(turn.round, value));
        tensors.get_mut("tiny")?.fill(3e-6);
        Ok(Some(0.0))
    }

    fn evaluate(&self, model: &Snapshot) -> Result<Scores, BoxError> {
        let tensors = model.of_submodel(0)?;
        let [large, tiny] = [tensors.get("large")?[[0, 0]], tensors.get("tiny")?[0]];
        Ok(Scores::new("large", large.into()).with("tiny", tiny.into()))
    }
}

fn run(mover: Mover) -> Result<pruw::Summary, Error> {
    Emulation::with_trainer(&scenario("rounds=20; protocol.scheme=basic; protocol.slots=4"), mover)?
        .run()
}

#[test]
fn a_large_coefficient_is_neither_clipped_nor_wrapped_and_a_tiny_one_beside_it_keeps_its_digits() {
    for part in [Part::Submodel, Part::Rows] {
        let moved = |_, value| f32::midpoint(value, 2e6);
        let quality = run(Mover { part, rows: 8, moved }).unwrap().quality;
        assert!((quality.r#final - 2e6).abs() < 10.0, "{quality:?}");
        assert!((quality.metrics["tiny"] - 3e-6).abs() < 3e-7, "{quality:?}");
    }
}

#[test]
fn a_value_that_outgrows_its_range_fails_the_run_whether_few_values_were_written_or_many() {
    for (part, rows, place) in [
        (Part::Submodel, 8, "submodel 1"),
        (Part::Rows, 8, "the rows part"),
        (Part::Rows, 20_000, "the rows part"),
    ] {
        let moved = |round, value| value + if round == 1 { 1.0 } else { 10_000.0 };
        let error = run(Mover { part, rows, moved }).unwrap_err().to_string();
        assert!(error.contains(place) && error.contains("wrapped"), "{error}");
    }
}

/// Four users, each of whom pulls six million values half of the way to one target.
struct Pull(Vec<f32>);

impl Trainer for Pull {
    fn federation(&self) -> Federation {
        Federation::new(["all"], [User::new(0, 1); 4]).tensor(
            "values",
            &[self.0.len()],
            Part::Submodel,
        )
    }

    fn train(&self, _: &Turn, tensors: &mut Tensors) -> Result<Option<f64>, BoxError> {
        for (value, &target) in tensors.values_mut().iter_mut().zip(&self.0) {
            *value = f32::midpoint(*value, target);
        }
        Ok(Some(0.0))
    }

    fn evaluate(&self, model: &Snapshot) -> Result<Scores, BoxError> {
        let tensors = model.of_submodel(0)?;
        let squares = tensors
            .values()
            .iter()
            .zip(&self.0)
            .map(|(value, target)| f64::from(value - target).powi(2));
        Ok(Scores::new("rmse", (squares.sum::<f64>() / self.0.len() as f64).sqrt()))
    }
}

#[test]
fn six_million_values_learn_as_well_under_the_proof_as_without_it() {
    let error = |is_proved: bool| {
        let target = (0..6_000_000).map(|at| (at as f32).sin().powi(3) / 100.0).collect();
        let keys = format!(
            "rounds=2; protocol.scheme=basic; protocol.databases=4; protocol.prove_bound={is_proved}"
        );
        let summary =
            Emulation::with_trainer(&scenario(&keys), Pull(target)).unwrap().run().unwrap();
        assert!(
            summary.writes.committed == 8
                && summary.quality.r#final < summary.quality.initial / 3.0,
            "{summary:?}"
        );
        summary.quality.r#final
    };
    let (without, with) = (error(false), error(true));
    assert!(with < 1.1 * without, "{with} for {without}");
}
