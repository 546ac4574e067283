//! Exact decimal fractions. In floats, ceil(0.9 / (1 - 0.9) * 4) is 37.

/// A number in (0, 1] with at most 18 decimal places.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Fraction(u64);

const PLACES: usize = 18;
const UNIT: u64 = 10u64.pow(PLACES as u32);

impl Fraction {
    pub(crate) const ONE: Self = Self(UNIT);

    /// The shortest decimal that reads as `value`, which is the one that a person typed.
    pub(crate) fn new(value: f64) -> Option<Self> {
        if !(value > 0.0 && value <= 1.0) {
            return None;
        }
        let text = value.to_string();
        let (whole, decimals) = text.split_once('.').unwrap_or((&text, ""));
        let scaled = format!("{whole}{decimals:0<PLACES$.PLACES$}").parse().ok()?;
        (scaled > 0).then_some(Self(scaled))
    }

    pub(crate) fn value(self) -> f64 {
        self.0 as f64 / UNIT as f64
    }

    /// 1 - self.
    pub(crate) fn complement(self) -> f64 {
        (UNIT - self.0) as f64 / UNIT as f64
    }

    /// floor(self * count).
    pub(crate) fn floor_of(self, count: usize) -> usize {
        (u128::from(self.0) * count as u128 / u128::from(UNIT)) as usize
    }

    /// ceil(self * count).
    pub(crate) fn ceil_of(self, count: usize) -> usize {
        (u128::from(self.0) * count as u128).div_ceil(UNIT.into()) as usize
    }

    /// ceil(part / self): the smallest whole of which `part` is at most this fraction.
    pub(crate) fn whole_of(self, part: usize) -> usize {
        let whole = (part as u128 * u128::from(UNIT)).div_ceil(self.0.into());
        whole.try_into().unwrap_or(usize::MAX)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decimals_are_exact() {
        let fraction = |value| Fraction::new(value).unwrap();
        assert_eq!(fraction(0.1).whole_of(4), 40);
        assert_eq!(fraction(0.3).whole_of(1), 4);
        assert_eq!(fraction(0.29).floor_of(100), 29);
        assert_eq!(fraction(0.07).ceil_of(100), 7);
        assert_eq!(fraction(1.0), Fraction::ONE);
    }

    #[test]
    fn values_outside_the_unit_interval_are_refused() {
        for value in [0.0, -0.5, 1.01, 1e-30, f64::NAN, f64::INFINITY] {
            assert_eq!(Fraction::new(value), None, "{value}");
        }
    }
}
