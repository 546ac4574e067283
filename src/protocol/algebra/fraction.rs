//! Exact fractions. In floats, ceil(0.9 / (1 - 0.9) * 4) is 37.

/// A ratio in (0, 1].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Fraction {
    numerator: u64,
    denominator: u64,
}

/// Decimals are cut here, which keeps every product below 2^128.
const PLACES: usize = 18;

impl Fraction {
    /// What a person meant by `value`: a simple ratio such as 1/3 if `value` is the float nearest
    /// to one, or else the shortest decimal that reads as `value`.
    pub(crate) fn new(value: f64) -> Option<Self> {
        if !(value > 0.0 && value <= 1.0) {
            return None;
        }
        let over = |denominator: u64| Self {
            numerator: (value * denominator as f64).round() as u64,
            denominator,
        };
        (1..=1000).map(over).find(|ratio| ratio.value() == value).or_else(|| {
            let text = value.to_string();
            let numerator =
                format!("{:0<PLACES$.PLACES$}", text.strip_prefix("0.")?).parse().ok()?;
            (numerator > 0).then_some(Self { numerator, denominator: 10u64.pow(PLACES as u32) })
        })
    }

    pub(crate) const fn of(numerator: u64, denominator: u64) -> Self {
        Self { numerator, denominator }
    }

    pub(crate) fn value(self) -> f64 {
        self.numerator as f64 / self.denominator as f64
    }

    /// 1 - self.
    pub(crate) fn complement(self) -> f64 {
        (self.denominator - self.numerator) as f64 / self.denominator as f64
    }

    /// floor(self * count).
    pub(crate) fn floor_of(self, count: usize) -> usize {
        (u128::from(self.numerator) * count as u128 / u128::from(self.denominator)) as usize
    }

    /// ceil(self * count).
    pub(crate) fn ceil_of(self, count: usize) -> usize {
        (u128::from(self.numerator) * count as u128).div_ceil(self.denominator.into()) as usize
    }

    /// ceil(part / self): the smallest whole of which `part` is at most this fraction.
    pub(crate) fn whole_of(self, part: usize) -> usize {
        let whole = (part as u128 * u128::from(self.denominator)).div_ceil(self.numerator.into());
        whole.try_into().unwrap_or(usize::MAX)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::fraction;

    #[test]
    fn decimals_and_simple_ratios_are_exact() {
        assert_eq!(fraction(0.1).whole_of(4), 40);
        assert_eq!(fraction(0.3).whole_of(1), 4);
        assert_eq!(fraction(0.29).floor_of(100), 29);
        assert_eq!(fraction(0.07).ceil_of(100), 7);
        assert_eq!(fraction(0.000_123_7).floor_of(10_000_000), 1237);
        assert_eq!([1.0 / 3.0, 0.333].map(|third| fraction(third).whole_of(2)), [6, 7]);
    }

    #[test]
    fn values_outside_the_unit_interval_are_refused() {
        for value in [0.0, -0.5, 1.01, 1e-30, f64::NAN, f64::INFINITY] {
            assert_eq!(Fraction::new(value), None, "{value}");
        }
    }
}
