//! Two values that travel with each submodel, by which a reader notices that a sum of updates has wrapped round.
//!
//! Each is a weighted sum of the submodel's values modulo a small prime. Writes add to both alike. A wrap moves a
//! value by q, which neither prime divides, and leaves the checksums where they were.

use crate::field::Fq;

const PRIMES: [i64; 2] = [32_749, 32_719];

/// The weights are its powers, so that wraps in several places are unlikely to cancel.
const BASE: i64 = 12_347;

pub(super) const CHECKSUMS: usize = PRIMES.len();

/// What to add to the `current` checksums along with this `change`. Of the two numbers that would do, each is the
/// one that leads towards zero, so that a checksum never wraps itself.
pub(super) fn for_change(change: &[Fq], current: [Fq; CHECKSUMS]) -> [Fq; CHECKSUMS] {
    std::array::from_fn(|index| {
        let (prime, is_high) = (PRIMES[index], current[index].signed() > 0);
        Fq::from_wide(residue(change, prime) - if is_high { prime } else { 0 })
    })
}

pub(super) fn agree(values: &[Fq], checksums: [Fq; CHECKSUMS]) -> bool {
    let agrees = |(prime, sum): (i64, Fq)| {
        residue(values, prime) == i64::from(sum.signed()).rem_euclid(prime)
    };
    PRIMES.into_iter().zip(checksums).all(agrees)
}

fn residue(values: &[Fq], prime: i64) -> i64 {
    values.iter().fold(0, |sum, value| (sum * BASE + i64::from(value.signed())).rem_euclid(prime))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_same_change_made_for_ever_keeps_the_checksums_small_and_true() {
        let (change, mut values, mut sums) =
            ([3, -1].map(Fq::from_signed), [Fq::ZERO; 2], [Fq::ZERO; 2]);
        for _ in 0..200_000 {
            let more = for_change(&change, sums);
            (0..2).for_each(|at| {
                (values[at], sums[at]) = (values[at] + change[at], sums[at] + more[at])
            });
        }
        assert!(agree(&values, sums) && sums.iter().all(|sum| sum.signed().abs() < 1 << 15));
    }
}
