//! The public terms of a proved bound.
//!
//! The most that a write may change a copy depends on the copy's head count, so it cannot travel with the
//! write. Instead all writes of a part have one bound B, in whole units, and each copy has its own unit.

use std::sync::Arc;

use crate::field::Fq;
use crate::ids::SubmodelId;

#[derive(Clone, Debug)]
pub(crate) struct ProvedBound {
    /// B.
    pub norm: u32,
    /// For each copy, in steps of the fixed point.
    units: Arc<[Fq]>,
}

impl ProvedBound {
    /// Its square and the sums of its tests then fit the bits of a proof.
    pub(crate) const LONGEST_CHUNK: u32 = 880;

    /// Within each copy's cap, which is in steps of the fixed point and at least 1.
    pub(crate) fn within(caps: &[f64], largest_norm: f64) -> Self {
        let least = caps.iter().copied().fold(f64::INFINITY, f64::min);
        let norm = (least / (least / largest_norm).ceil()).floor();
        let units = caps.iter().map(|cap| Fq::new((cap / norm) as u64)).collect();
        Self { norm: norm as u32, units }
    }

    pub(crate) fn unit(&self, copy: SubmodelId) -> Fq {
        self.units[copy.0]
    }

    pub(crate) fn finest_unit(&self) -> Fq {
        self.units.iter().copied().min().unwrap_or(Fq::ONE)
    }

    pub(crate) fn squared(&self) -> Fq {
        Fq::new(u64::from(self.norm).pow(2))
    }

    /// The most that the squares of one chunk may add up to.
    pub(super) fn squared_in_chunk(&self) -> Fq {
        Fq::new(u64::from(self.norm.min(Self::LONGEST_CHUNK)).pow(2))
    }

    /// The test of a server that has the whole `units` in the clear.
    pub(crate) fn admits(&self, units: &[Fq]) -> bool {
        let square = |unit: &Fq| u128::from(unit.signed().unsigned_abs()).pow(2);
        units.iter().map(square).sum::<u128>() <= u128::from(self.squared().value())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_smallest_cap_sets_the_bound_and_no_unit_passes_its_own_cap() {
        let bound = ProvedBound::within(&[9000.0, 2000.5, 2700.0], 880.0);
        assert_eq!(bound.norm, 666);
        assert_eq!([0, 1, 2].map(|copy| bound.unit(SubmodelId(copy)).value()), [13, 3, 4]);
    }

    #[test]
    fn the_check_in_the_clear_is_exact_and_does_not_wrap() {
        let admits = |units: [i32; 2]| {
            ProvedBound::within(&[5.0], 880.0).admits(&units.map(Fq::from_signed))
        };
        assert!(admits([3, -4]) && !admits([5, 1]) && !admits([1 << 16, 0]));
    }
}
