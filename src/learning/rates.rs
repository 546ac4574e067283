//! Learning rates that suit a dataset.

use crate::data::{Curvature, Dataset, RateHint, Task};

/// The defaults of SGD's keys.
#[derive(Clone, Copy)]
pub(crate) struct Pace {
    pub rate: f64,
    pub batch: usize,
    pub epochs: usize,
}

#[derive(Clone, Copy)]
pub(crate) struct Rates {
    pub linear: f64,
    pub mlp: f64,
    /// Up to this, a linear regression is stable for a user that takes many steps on its own.
    pub alone: f64,
}

impl Pace {
    pub(crate) fn new(dataset: &Dataset, rate: f64) -> Self {
        Self { rate, batch: dataset.suggested.batch, epochs: 1 }
    }
}

impl Rates {
    pub(crate) fn of(dataset: &Dataset) -> Self {
        match dataset.suggested.rates {
            RateHint::Known { linear, mlp: None } => Self::for_classes(linear),
            RateHint::Known { linear, mlp: Some(mlp) } => Self { linear, mlp, alone: linear },
            RateHint::Measured(curvature) => Self::stable(curvature, &dataset.task),
        }
    }

    /// Steps that are stable in every submodel, and for every user that takes several.
    fn stable(Curvature { in_submodels, in_users, alone }: Curvature, task: &Task) -> Self {
        // A step beyond 2 / curvature diverges. Submodels need room for more writers than were
        // expected, which the MLP's looser bound partly has already.
        let [linear, mlp] = [(0, 0.5), (1, 1.25)].map(|(model, reach)| {
            f64::min(reach / in_submodels[model], 1.5 / in_users[model]).max(1e-12)
        });
        match task {
            Task::Regress { .. } => Self { linear, mlp, alone: 1.9 / alone },
            // Cross-entropy curves half as much as the squared error at most, and flattens as it learns.
            Task::Classify { .. } => Self::for_classes(8.0 * linear),
        }
    }

    /// An MLP's last layer starts at zero, so it would learn slowly at the linear model's rate.
    fn for_classes(linear: f64) -> Self {
        Self { linear, mlp: f64::min(3.0 * linear, 0.5), alone: linear }
    }
}
