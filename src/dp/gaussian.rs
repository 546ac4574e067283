//! The discrete Gaussian.

use rand::{Rng, RngExt};
use rand_distr::{Distribution, StandardNormal};

/// A whole number k, with a chance in proportion to exp(-k^2 / (2 deviation^2)).
///
/// The normal curve, with a strip of height 1 for zero, lies over that staircase if each k takes the
/// unit interval that ends at it on the side of zero. So a point under both is a draw.
pub(crate) fn discrete_gaussian(deviation: f64, stream: &mut impl Rng) -> i32 {
    let area = deviation * std::f64::consts::TAU.sqrt();
    loop {
        let height = stream.random::<f64>() * (1.0 + area.recip());
        if height >= 1.0 {
            return 0;
        }
        let normal: f64 = StandardNormal.sample(stream);
        let (real, whole) = (normal.abs() * deviation, (normal.abs() * deviation) as i32 + 1);
        let drop = (f64::from(whole).powi(2) - real * real) / (2.0 * deviation * deviation);
        if height < 1.0 - drop || height < (-drop).exp() {
            return if normal < 0.0 { -whole } else { whole };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::streams::{Purpose, Seed};

    #[test]
    fn each_value_comes_as_often_as_it_should() {
        const DRAWS: usize = 400_000;
        for deviation in [0.5, 2.0] {
            let mut stream = Seed(1).stream(Purpose::Audit.key());
            let draws =
                Vec::from_iter((0..DRAWS).map(|_| discrete_gaussian(deviation, &mut stream)));
            let weight = |k: i32| (-f64::from(k * k) / (2.0 * deviation * deviation)).exp();
            for k in -6..=6 {
                let expected = DRAWS as f64 * weight(k) / (-40..=40).map(weight).sum::<f64>();
                let count = draws.iter().filter(|&&draw| draw == k).count() as f64;
                assert!(
                    (count - expected).abs() < 4.0 * expected.sqrt() + 1.0,
                    "{k}: {count} for {expected}"
                );
            }
        }
    }
}
