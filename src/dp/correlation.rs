//! Noise that partly cancels itself in the next round: z_t - lambda z_(t-1). It is a DP-FTRL mechanism (Kairouz and
//! others, arXiv 2103.00039), and costs no traffic, since the dealers stay from round to round.

/// The largest denominator of lambda.
const FINEST: i32 = 16;
/// The blur is at most a dealer's noise over this.
const NOISE_OVER_BLUR: f64 = 20.0;
/// From here up, a sum of discrete Gaussians is as private as one, to within 1e-16 for each value
/// (Kairouz, Liu and Steinke, arXiv 2102.06387).
const LEAST_STEPS: f64 = 2.0;

/// Lambda, as p / P. Noise must be whole numbers, so a dealer adds P z_t - p z_(t-1) + u_t.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Correlation {
    pub numerator: i32,
    pub denominator: i32,
}

/// When one user can write.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Participation {
    pub rounds: u32,
    /// The most that any user has.
    pub turns: u64,
    /// The fewest rounds from one of them to the next.
    pub separation: u64,
}

impl Correlation {
    pub(crate) const NONE: Self = Self { numerator: 0, denominator: 1 };

    /// The simplest first.
    pub(super) fn all() -> impl Iterator<Item = Self> {
        (1..=FINEST).flat_map(|denominator| {
            (0..denominator).map(move |numerator| Self { numerator, denominator })
        })
    }

    pub(crate) fn lambda(self) -> f64 {
        f64::from(self.numerator) / f64::from(self.denominator)
    }

    /// The deviation of u, in steps of the fixed point. Without u, residues modulo P would give the updates away.
    pub(crate) fn blur(self) -> f64 {
        if self == Self::NONE { 0.0 } else { 2.0 * f64::from(self.numerator + self.denominator) }
    }

    /// The least deviation of a dealer's noise, in those steps.
    pub(crate) fn least_steps(self) -> f64 {
        LEAST_STEPS.max(NOISE_OVER_BLUR * self.blur())
    }

    /// How far one user can move all z together, in units of the bound. Its turns count most when they come first and close.
    pub(crate) fn sensitivity(
        self,
        Participation { rounds, turns, separation }: Participation,
    ) -> f64 {
        let lambda = self.lambda();
        let fading = |rounds: u64| lambda.powf(rounds as f64);
        // The sum of the squares of 1, lambda, lambda^2 and so on.
        let squares_over = |rounds: u64| (1.0 - fading(2 * rounds)) / (1.0 - lambda * lambda);

        let (mut effect, mut squares) = (1.0, 0.0);
        for later_turns in (1..turns).rev() {
            let next = 1.0 + fading(separation) * effect;
            let alike = if next == effect { later_turns } else { 1 };
            squares += alike as f64 * effect * effect * squares_over(separation);
            if std::mem::replace(&mut effect, next) == next {
                break;
            }
        }
        let after_last = u64::from(rounds) - (turns - 1) * separation;
        (squares + effect * effect * squares_over(after_last)).sqrt()
    }

    /// The deviation that is left in the model after so many `rounds`, in units of that of z.
    pub(super) fn left_after(self, rounds: f64) -> f64 {
        (1.0 + (rounds - 1.0) * (1.0 - self.lambda()).powi(2)).sqrt()
    }

    /// In proportion to the noise in the model, on average over a run with a given epsilon.
    pub(super) fn error(self, participation: Participation) -> f64 {
        self.sensitivity(participation)
            * self.left_after(f64::from(participation.rounds).midpoint(1.0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The figures are those of `jax_privacy.matrix_factorization.toeplitz.minsep_sensitivity_squared`.
    #[test]
    fn the_sensitivity_agrees_with_jax_privacy() {
        for (numerator, denominator, rounds, turns, separation, theirs) in [
            (0, 1, 40, 4, 10, 4.0),
            (3, 4, 40, 4, 10, 9.93682786),
            (1, 2, 60, 10, 6, 13.7132779),
            (15, 16, 60, 60, 1, 9697.08231),
            (9, 10, 100, 15, 6, 231.73076),
            (2, 3, 7, 1, 100, 1.79383412),
            (1, 2, 500, 250, 2, 554.222222),
        ] {
            let participation = Participation { rounds, turns, separation };
            let ours = Correlation { numerator, denominator }.sensitivity(participation).powi(2);
            assert!((ours / theirs - 1.0).abs() < 1e-7, "{ours} for {theirs}");
        }
    }

    #[test]
    fn the_blur_is_twice_the_sum_of_both_weights_and_a_twentieth_of_the_least_noise() {
        let own = Correlation { numerator: 3, denominator: 4 };
        assert_eq!([own.blur(), own.least_steps(), Correlation::NONE.blur()], [14.0, 280.0, 0.0]);
    }

    #[test]
    fn three_quarters_halves_the_noise_of_four_turns_in_forty_rounds() {
        let error =
            |own: &Correlation| own.error(Participation { rounds: 40, turns: 4, separation: 10 });
        let best = Correlation::all().min_by(|a, b| error(a).total_cmp(&error(b))).unwrap();
        assert_eq!(best, Correlation { numerator: 3, denominator: 4 });
        assert_eq!(
            [Correlation::NONE, best].map(|own| (100.0 * error(&own)).round()),
            [906.0, 470.0]
        );
    }
}
