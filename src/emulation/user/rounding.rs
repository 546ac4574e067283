//! From the real values that a user sends to field elements, within whatever bounds hold for it.

use std::borrow::Cow;

use rand::RngExt;
use rand::rngs::ChaCha8Rng;

use super::learner::Learner;
use super::part_turn::Aim;
use crate::dp::{round_within, sum_of_squares};
use crate::field::{Fq, combine};
use crate::protocol::{StoredPart, fixed_point};
use crate::streams::Purpose;

/// What goes of one part, with zeros elsewhere.
pub(super) struct Outgoing<'a> {
    aim: &'a Aim,
    values: Cow<'a, [f32]>,
    /// In steps of the fixed point.
    unit: Fq,
    /// The values in whole units, as they were last rounded.
    units: Vec<Fq>,
}

/// The symbols of each part, and the factor that brought them all within the user's own bound.
pub(super) fn round(learner: &Learner, mut parts: Vec<Outgoing>) -> (Vec<Vec<Fq>>, f32) {
    let mut dithers = learner.randomness.stream(learner.own(Purpose::Rounding.key())).open();
    let scale = match learner.limits.bound {
        Some(bound) => {
            let in_stored_units = bound / learner.setup.step() * f64::from(fixed_point::STEP);
            round_together(in_stored_units, &mut parts, &mut dithers)
        }
        None => {
            parts.iter_mut().for_each(|part| part.round_to_pass(&mut dithers));
            1.0
        }
    };
    (parts.into_iter().map(Outgoing::into_steps).collect(), scale)
}

/// Epsilon rests on the `bound` over all parts, and a proof on that of each.
fn round_together(bound: f64, parts: &mut [Outgoing], dithers: &mut ChaCha8Rng) -> f32 {
    let length = |parts: &[Outgoing], squares: &dyn Fn(&Outgoing) -> f64| {
        let (mut of_all, mut fullest) = (0.0, 0f64);
        for part in parts {
            let squares = squares(part);
            of_all += squares;
            fullest = fullest.max(part.cap().map_or(0.0, |cap| squares.sqrt() / cap));
        }
        f64::max(f64::sqrt(of_all), fullest * bound)
    };
    round_within(bound, length(parts, &|part| part.squares()), |scale| {
        parts.iter_mut().for_each(|part| part.round(scale, dithers));
        length(parts, &|part| part.rounded_squares())
    })
}

impl<'a> Outgoing<'a> {
    pub(super) fn new(aim: &'a Aim, values: Cow<'a, [f32]>) -> Self {
        Self { aim, values, unit: aim.part().unit(aim.target.copy()), units: Vec::new() }
    }

    /// The longest that passes a proof, if there is one.
    fn cap(&self) -> Option<f64> {
        Some(f64::from(self.aim.part().bound.as_ref()?.norm) * self.real_unit())
    }

    /// What one unit stands for in the user's own change.
    fn real_unit(&self) -> f64 {
        f64::from(self.unit.value()) * f64::from(fixed_point::STEP) * f64::from(self.aim.divisor)
    }

    /// Cut no shorter than a proof requires.
    fn round_to_pass(&mut self, dithers: &mut ChaCha8Rng) {
        let Some(cap) = self.cap() else { return self.round(1.0, dithers) };
        round_within(cap, self.squares().sqrt(), |scale| {
            self.round(scale, dithers);
            self.rounded_squares().sqrt()
        });
    }

    fn round(&mut self, scale: f32, stream: &mut ChaCha8Rng) {
        // In the model's order, so that every scheme rounds each parameter alike.
        let mut dithers = vec![0; self.aim.order().length()];
        stream.fill(&mut dithers[..]);
        let dithers = self.aim.order().store(dithers);
        let unit = self.unit.value() as f32;
        self.units = fixed_point::encode_dithered(
            &self.values,
            scale / (unit * self.aim.divisor),
            fixed_point::LIMIT / unit,
            &dithers,
        );
        if let StoredPart { bound: Some(_), chunks, route, .. } = self.aim.part() {
            chunks.fit(route, &mut self.units);
        }
    }

    fn squares(&self) -> f64 {
        sum_of_squares(&self.values, f64::from)
    }

    fn rounded_squares(&self) -> f64 {
        sum_of_squares(&self.units, |units: Fq| units.signed().into()) * self.real_unit().powi(2)
    }

    fn into_steps(self) -> Vec<Fq> {
        if self.unit == Fq::ONE {
            return self.units;
        }
        let mut steps = vec![Fq::ZERO; self.units.len()];
        combine(&mut steps, &[self.unit], &[&self.units]);
        steps
    }
}
