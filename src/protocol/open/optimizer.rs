//! From a round's sum to the model's change, as in Reddi and others (arXiv 2003.00295).

use super::legend::{Legend, Meaning};
use crate::field::Fq;
use crate::protocol::algebra::fixed_point::STEP;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Method {
    Sgd,
    Momentum,
    Adam,
    Yogi,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Optimizer {
    pub method: Method,
    pub rate: f64,
    pub beta1: f64,
    pub beta2: f64,
    pub tau: f64,
}

impl Method {
    /// What it remembers of each value: nothing, m, or m and v.
    pub(crate) fn moments(self) -> usize {
        match self {
            Self::Sgd => 0,
            Self::Momentum => 1,
            Self::Adam | Self::Yogi => 2,
        }
    }
}

impl Optimizer {
    /// The change of each copy for its one of `sums`, all in stored order. The `moments` go by copy and then by value.
    pub(crate) fn step(
        &self,
        legend: &Legend,
        sums: &[Vec<Fq>],
        mut moments: &mut [Fq],
    ) -> Vec<Vec<Fq>> {
        let change = |sum: &Vec<Fq>| {
            let mut values = legend.order.restore(sum).into_owned();
            for (value, meaning) in values.iter_mut().zip(legend.meanings.iter().cycle()) {
                let own = moments
                    .split_off_mut(..self.method.moments())
                    .expect("each value has its moments");
                if let Meaning::Parameter { unit } = *meaning {
                    let step = f64::from(unit * STEP);
                    let steps = self.change(f64::from(value.signed()) * step, own) / step;
                    *value = Fq::from_wide(
                        (steps.round() as i64).clamp(-Fq::MAX_SIGNED, Fq::MAX_SIGNED),
                    );
                }
            }
            legend.order.store(values)
        };
        sums.iter().map(change).collect()
    }

    /// How many times its length a sum moves the model in the end. For Adam and Yogi it depends on the sums.
    pub(crate) fn gain(&self) -> Option<f64> {
        (self.method.moments() < 2).then(|| self.rate / (1.0 - self.beta1))
    }

    fn change(&self, sum: f64, moments: &mut [Fq]) -> f64 {
        let Self { method, rate, beta1, beta2, tau } = *self;
        match moments {
            [m] => rate * update(m, |m| beta1 * m + sum),
            [m, v] => {
                let square = sum * sum;
                let m = update(m, |m| beta1 * m + (1.0 - beta1) * sum);
                let v = update(v, |v| match method {
                    Method::Yogi if v == square => v,
                    Method::Yogi => v - (1.0 - beta2) * square.copysign(v - square),
                    _ => beta2 * v + (1.0 - beta2) * square,
                });
                rate * m / (v.sqrt() + tau)
            }
            _ => rate * sum,
        }
    }
}

/// Returns the new value. A moment is an `f32` without its last bit, so that it is checked and copied as any symbol is.
fn update(moment: &mut Fq, new: impl FnOnce(f64) -> f64) -> f64 {
    let value = new(f32::from_bits(moment.value() << 1).into());
    *moment = Fq::new(((value as f32).to_bits() >> 1).into());
    value
}
