//! Choosing the fixed point's step for each tensor, so that its values neither wrap nor round to nothing.
//!
//! All tensors have one common unit, in which selection, norms, the proof and the noise compare them.
//! Two kinds depart from it: a statistic, and a tensor whose values would not fit it.

use crate::protocol::fixed_point::{LIMIT, STEP};
use crate::trainer::{Extents, TensorSpec, Trial, Units};

/// A tensor has room for so many times its largest first value, and its largest change in the trial.
const ROOM_FOR_FIRST: f64 = 4.0;
const ROOM_FOR_MOVES: f64 = 1024.0;
/// First turns say little of later ones, so without a bound the range stays at ±64 or more.
const FINEST_UNIT: f64 = 1.0 / 256.0;

/// What a bound on updates asks of the common step.
pub(super) struct BoundedSteps {
    /// The step at which rounding does not count, and the coarsest that will do.
    pub wanted: f64,
    pub coarsest: f64,
    /// How far updates and noise can move a value over the run.
    pub reach: f64,
}

pub(super) struct Steps {
    /// The unit of most tensors.
    pub common: f64,
    pub units: Units,
}

/// What each tensor's changes are divided by in a norm: 1, or more for a statistic that moves far.
pub(super) fn weights(tensors: &[TensorSpec], trial: &Trial) -> Extents {
    let of_tensor = |(spec, moves): (&TensorSpec, &Vec<f64>)| {
        let weight =
            |&moved: &f64| if spec.is_statistic { above(4.0 * moved).max(1.0) } else { 1.0 };
        moves.iter().map(weight).collect()
    };
    tensors.iter().zip(&trial.moves).map(of_tensor).collect()
}

impl Steps {
    /// For updates that are as long as they come, but for the `clip`, and are divided by `divisor`.
    /// Unless a write `selects`, nothing weighs a statistic, and a tiny variance can keep its digits.
    pub(super) fn unbounded(
        tensors: &[TensorSpec],
        trial: &Trial,
        clip: f64,
        divisor: f64,
        selects: bool,
    ) -> Self {
        // The unit in which a change comes to so many steps, once it is divided.
        let resolving = |moved: f64, steps: f64| match moved {
            0.0 => 1.0,
            _ => below(moved / divisor / steps / f64::from(STEP)).clamp(FINEST_UNIT, 1.0),
        };
        let common = resolving(largest_learnt(tensors, &trial.moves), 256.0);
        Self::fitted(tensors, trial, common, |spec, moved, weight| {
            let fine = match spec.is_statistic && !selects {
                true => FINEST_UNIT * weight,
                false => f64::min(common, resolving(moved, 4.0)) * weight,
            };
            fine.max(holding(ROOM_FOR_MOVES * moved.min(clip * divisor)))
        })
    }

    pub(super) fn bounded(tensors: &[TensorSpec], trial: &Trial, asked: BoundedSteps) -> Self {
        let [wanted, coarsest] =
            [asked.wanted, asked.coarsest].map(|step| below(step / f64::from(STEP)));
        let for_first = holding(ROOM_FOR_FIRST * largest_learnt(tensors, &trial.first));
        let common = wanted.min(1.0).max(for_first.min(coarsest)).max(holding(2.0 * asked.reach));
        Self::fitted(tensors, trial, common, |_, _, weight| common * weight)
    }

    /// `unit` gives that for a largest change and a weight. The first values may take a larger one.
    fn fitted(
        tensors: &[TensorSpec],
        trial: &Trial,
        common: f64,
        unit: impl Fn(&TensorSpec, f64, f64) -> f64,
    ) -> Self {
        let weights = weights(tensors, trial);
        let of_tensor = |tensor: usize| {
            let figures =
                trial.first[tensor].iter().zip(&trial.moves[tensor]).zip(&weights[tensor]);
            let units = figures.map(|((&first, &moved), &weight)| {
                unit(&tensors[tensor], moved, weight).max(holding(ROOM_FOR_FIRST * first)) as f32
            });
            (&tensors[tensor], units.collect())
        };
        Self { common, units: Units::new((0..tensors.len()).map(of_tensor)) }
    }
}

fn largest_learnt(tensors: &[TensorSpec], extents: &Extents) -> f64 {
    let learnt = tensors.iter().zip(extents).filter(|(spec, _)| !spec.is_statistic);
    learnt.flat_map(|(_, own)| own).copied().fold(0.0, f64::max)
}

/// The least unit in which `value` is within the fixed point's range.
fn holding(value: f64) -> f64 {
    above(value / f64::from(LIMIT))
}

/// The nearest powers of two.
fn above(value: f64) -> f64 {
    value.log2().ceil().exp2()
}

fn below(value: f64) -> f64 {
    value.log2().floor().exp2()
}
