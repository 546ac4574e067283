//! From a noise multiplier to epsilon, and back.
//!
//! Cohorts are public, so sampling amplifies nothing. A whole run is one Gaussian mechanism, with
//! rho = sensitivity^2 / (2 z^2) in zero-concentrated differential privacy.

/// The least, over Renyi orders a > 1, of rho a + ln(1 - 1/a) - (ln(delta) + ln(a)) / (a - 1).
pub(super) fn epsilon(multiplier: f64, sensitivity: f64, delta: f64) -> f64 {
    let rho = (sensitivity / multiplier).powi(2) / 2.0;
    let at = |order: f64| {
        rho * order + (-order.recip()).ln_1p() - (delta.ln() + order.ln()) / (order - 1.0)
    };
    // Any order gives a valid bound, and these are a percent apart.
    (-1000..2000).map(|step| at(1.0 + 1.01f64.powi(step))).fold(f64::INFINITY, f64::min)
}

/// z: the least deviation of the noise, in units of the bound, that keeps within `budget`. It has
/// four figures, so that no maths library's last bits can change a run.
pub(crate) fn noise_multiplier(budget: f64, sensitivity: f64, delta: f64) -> f64 {
    let (mut too_little, mut enough) = (1e-6f64, 1e12f64);
    while enough / too_little > 1.0 + 1e-9 {
        let middle = (too_little * enough).sqrt();
        *(if epsilon(middle, sensitivity, delta) > budget {
            &mut too_little
        } else {
            &mut enough
        }) = middle;
    }
    let unit = 10f64.powi(enough.log10().floor() as i32 - 3);
    format!("{:.3e}", (enough / unit).ceil() * unit).parse().expect("a float reads back")
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The figures are from Google's dp-accounting 0.6, whose orders are fewer.
    #[test]
    fn it_agrees_with_another_accountant_in_both_directions() {
        for (multiplier, turns, theirs) in
            [(1.0, 1, 4.728507), (1.0, 10, 19.053598), (2.0, 10, 8.079406)]
        {
            let sensitivity = f64::from(turns).sqrt();
            let ours = epsilon(multiplier, sensitivity, 1e-5);
            assert!((ours / theirs - 1.0).abs() < 1e-3, "{ours} for {theirs}");
            assert!((noise_multiplier(theirs, sensitivity, 1e-5) / multiplier - 1.0).abs() < 2e-3);
        }
    }

    #[test]
    fn the_multiplier_never_overspends() {
        for budget in [1e-3, 0.3, 8.0, 1e6] {
            for (sensitivity, delta) in [(1.0, 0.5), (2.7, 1e-5), (5e5, 1e-30)] {
                let multiplier = noise_multiplier(budget, sensitivity, delta);
                assert!(epsilon(multiplier, sensitivity, delta) <= budget);
            }
        }
    }
}
