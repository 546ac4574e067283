//! One element of the field.

use std::iter::{Product, Sum};
use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub};

use serde::{Deserialize, Deserializer, Serialize};

/// The order of the field.
pub(crate) const Q: u32 = (1 << 31) - 1;

/// An integer modulo q, always held below it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize)]
#[repr(transparent)]
pub struct Fq(u32);

impl<'de> Deserialize<'de> for Fq {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        u64::deserialize(deserializer).map(Self::new)
    }
}

impl Fq {
    pub(crate) const ZERO: Self = Self(0);
    pub(crate) const ONE: Self = Self(1);

    /// The largest magnitude that [`Fq::signed`] gives back unchanged.
    pub(crate) const MAX_SIGNED: i64 = (Q / 2) as i64;

    /// `value` modulo q.
    #[inline]
    pub fn new(value: u64) -> Self {
        // Two folds leave less than 2q, and the wrapping difference is the smaller unless negative.
        let folded = fold(fold(value)) as u32;
        Self(folded.min(folded.wrapping_sub(Q)))
    }

    /// The element with exactly this value, if it is below q.
    #[inline]
    pub(crate) fn checked(value: u32) -> Option<Self> {
        (value < Q).then_some(Self(value))
    }

    #[inline]
    pub(crate) fn from_signed(value: i32) -> Self {
        // Each negative number lies 2^32 = 2 below its bits.
        let bits = (value as u32).wrapping_sub(2 * u32::from(value < 0));
        Self(bits.min(bits.wrapping_sub(Q)))
    }

    pub(crate) fn from_wide(value: i64) -> Self {
        Self(value.rem_euclid(Q.into()) as u32)
    }

    /// Below q.
    #[inline]
    pub fn value(self) -> u32 {
        self.0
    }

    /// The representative nearest to zero.
    #[inline]
    pub(crate) fn signed(self) -> i32 {
        let wrap = if self.0 > Q / 2 { Q } else { 0 };
        self.0.wrapping_sub(wrap) as i32
    }

    pub(crate) fn pow(self, mut exponent: u32) -> Self {
        let (mut result, mut square) = (Self::ONE, self);
        while exponent > 0 {
            if exponent & 1 == 1 {
                result = result * square;
            }
            square = square * square;
            exponent >>= 1;
        }
        result
    }

    pub(crate) fn inverse(self) -> Self {
        debug_assert_ne!(self, Self::ZERO, "zero has no inverse");
        self.pow(Q - 2)
    }

    /// 1, self, self², and so on.
    pub(crate) fn powers(self) -> impl Iterator<Item = Self> {
        std::iter::successors(Some(Self::ONE), move |&power| Some(power * self))
    }
}

/// Shrinks `value` below 2^33 + 2^31 without changing it modulo q, since 2^31 = 1.
#[inline]
pub(super) fn fold(value: u64) -> u64 {
    (value & u64::from(Q)).wrapping_add(value >> 31)
}

impl From<bool> for Fq {
    fn from(bit: bool) -> Self {
        Self(bit.into())
    }
}

impl Add for Fq {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        let sum = self.0.wrapping_add(other.0);
        Self(sum.min(sum.wrapping_sub(Q)))
    }
}

impl AddAssign for Fq {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Sub for Fq {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        let difference = self.0.wrapping_sub(other.0);
        Self(difference.min(difference.wrapping_add(Q)))
    }
}

impl Neg for Fq {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        Self::ZERO - self
    }
}

impl Mul for Fq {
    type Output = Self;

    #[inline]
    fn mul(self, other: Self) -> Self {
        Self::new(u64::from(self.0) * u64::from(other.0))
    }
}

impl Div for Fq {
    type Output = Self;

    fn div(self, divisor: Self) -> Self {
        self.mul(divisor.inverse())
    }
}

impl Sum for Fq {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::ZERO, Add::add)
    }
}

impl Product for Fq {
    fn product<I: Iterator<Item = Self>>(factors: I) -> Self {
        factors.fold(Self::ONE, Mul::mul)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    fn residue() -> impl Strategy<Value = u64> {
        let q = u64::from(Q);
        prop_oneof![0..3u64, q - 3..q, 0..q]
    }

    proptest! {
        #![proptest_config(seeded(2000))]

        #[test]
        fn operations_match_integer_arithmetic(a in residue(), b in residue()) {
            let q = u64::from(Q);
            let (x, y) = (Fq::new(a), Fq::new(b));
            prop_assert_eq!(u64::from((x + y).0), (a + b) % q);
            prop_assert_eq!(u64::from((x - y).0), (a + q - b) % q);
            prop_assert_eq!(u64::from((x * y).0), a * b % q);
            if b != 0 {
                prop_assert_eq!(x / y * y, x);
            }
        }

        #[test]
        fn any_word_reduces(word in prop_oneof![any::<u64>(), u64::MAX - 9..=u64::MAX]) {
            prop_assert_eq!(u64::from(Fq::new(word).0), word % u64::from(Q));
        }
    }

    #[test]
    fn signed_values_survive_up_to_half_the_field() {
        let limit = Fq::MAX_SIGNED as i32;
        for value in [0, 1, -1, limit, -limit] {
            assert_eq!(Fq::from_signed(value).signed(), value);
        }
        assert_eq!(Fq::from_signed(limit + 1).signed(), -limit);
        assert_eq!([i32::MIN, i32::MAX].map(|value| Fq::from_signed(value).signed()), [-1, 0]);
    }
}
