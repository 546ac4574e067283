//! A dealer's part of a round's noise.

use super::setup::Setup;
use crate::dp::{Correlation, discrete_gaussian};
use crate::field::Fq;
use crate::ids::{DatabaseId, Round};
use crate::protocol::{Dealing, Layout, Noise, StoredOrder};
use crate::streams::{Purpose, Randomness};

/// For every value of every copy of every part. `None` without differential privacy.
///
/// The z of the round before is drawn again from its stream, so that a dealer need not keep it.
pub(super) fn draw_noise(
    setup: &Setup,
    dealing: &Dealing,
    dealer: DatabaseId,
    randomness: &Randomness,
) -> Option<Noise> {
    let privacy = setup.privacy?;
    let correlation @ Correlation { numerator, denominator } = privacy.accounting.correlation;
    let is_correlated = correlation != Correlation::NONE;
    let part = |(layout, order): (&Layout, &StoredOrder)| {
        let key = dealing.key(layout, Purpose::PrivacyNoise, dealer);
        let key_before =
            dealing.follows.map(|attempt| key.round(Round(dealing.round.0 - 1)).attempt(attempt));
        let mut fresh = randomness.noise(key);
        let mut before = key_before.filter(|_| is_correlated).map(|key| randomness.noise(key));
        let mut blur = is_correlated.then(|| randomness.noise(key.batch(1)));

        let copy = |divisor: f32| {
            let of_dealer = privacy.deviation(divisor) / setup.step()
                * dealing.share_of_variance(layout).sqrt();
            let deviation = of_dealer / f64::from(denominator);
            let draw = |_| {
                let z = discrete_gaussian(deviation, &mut fresh);
                let z_before =
                    before.as_mut().map_or(0, |stream| discrete_gaussian(deviation, stream));
                let u =
                    blur.as_mut().map_or(0, |stream| discrete_gaussian(correlation.blur(), stream));
                Fq::from_signed(denominator * z - numerator * z_before + u)
            };
            order.store((0..layout.length).map(draw).collect())
        };
        setup.divisors(layout).map(copy).collect()
    };
    Some(setup.layouts().zip(&setup.orders).map(part).collect())
}
