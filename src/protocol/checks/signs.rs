//! The tests that squares have not wrapped round the field, after PINE (Rothblum, Omri, Chen and Talwar,
//! arXiv 2311.10237).
//!
//! Each test gives every value a sign of -1, 0 or 1, with the chances 1/4, 1/2 and 1/4. The signed sum of a
//! short vector is small. That of a vector long enough to wrap is small at most half of the time.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use rand::RngExt;

use crate::field::Fq;
use crate::part::Part;
use crate::protocol::layout::geometry::Layout;
use crate::streams::{Purpose, Seed};

pub(super) const TESTS: usize = 32;

/// A value's bytes: those of a word that adds it, and of one that takes it off. A test is a bit of each word.
const BYTES: usize = 2 * TESTS / 8;

#[derive(Clone)]
pub(super) struct Signs(Rc<[[u8; BYTES]]>);

thread_local! {
    /// They are public, and the same for a whole wave. For each part, the last that were drawn.
    static LAST: RefCell<BTreeMap<Part, (Seed, Signs)>> = RefCell::default();
}

impl Signs {
    pub(super) fn draw(layout: &Layout, seed: Seed, values: usize) -> Self {
        let last = LAST.with_borrow(|last| last.get(&layout.part).cloned());
        if let Some((_, signs)) = last.filter(|last| (last.0, last.1.0.len()) == (seed, values)) {
            return signs;
        }
        let mut bytes = vec![[0; BYTES]; values];
        seed.stream(layout.key(Purpose::Signs)).fill(bytes.as_flattened_mut());
        let signs = Self(bytes.into());
        LAST.with_borrow_mut(|last| last.insert(layout.part, (seed, signs.clone())));
        signs
    }

    /// The signed sum of each test, over some `values` with their indices. Those that have a byte in common
    /// are added up first.
    pub(super) fn sums(&self, values: &[(usize, Fq)]) -> [Fq; TESTS] {
        let mut totals = [[0; 256]; BYTES];
        for &(index, value) in values {
            for (totals, &byte) in totals.iter_mut().zip(&self.0[index]) {
                totals[usize::from(byte)] += i64::from(value.signed());
            }
        }
        let mut sums = [0; TESTS];
        for (index, totals) in totals.iter().enumerate() {
            for bit in 0..8 {
                let (test, sign) = meaning(index, bit);
                let with_bit =
                    totals.iter().enumerate().map(|(byte, total)| total * (byte >> bit & 1) as i64);
                sums[test] += i64::from(sign) * with_bit.sum::<i64>();
            }
        }
        sums.map(Fq::from_wide)
    }

    /// For each value, its signs combined by the tests' `coefficients`.
    pub(super) fn combined(&self, coefficients: &[Fq]) -> Vec<Fq> {
        let mut worths = [[Fq::ZERO; 256]; BYTES];
        for (index, worths) in worths.iter_mut().enumerate() {
            for byte in 1..256usize {
                let (test, sign) = meaning(index, byte.trailing_zeros() as usize);
                let without_lowest_bit = worths[byte & (byte - 1)];
                worths[byte] = without_lowest_bit + Fq::from_signed(sign) * coefficients[test];
            }
        }
        let combine = |bytes: &[u8; BYTES]| {
            let terms = worths.iter().zip(bytes).map(|(worths, &byte)| worths[usize::from(byte)]);
            Fq::new(terms.map(|term| u64::from(term.value())).sum())
        };
        self.0.iter().map(combine).collect()
    }
}

/// The test that a `bit` of the byte at `index` belongs to, and what it adds to the sign.
fn meaning(index: usize, bit: usize) -> (usize, i32) {
    ((8 * index + bit) % TESTS, if index < BYTES / 2 { 1 } else { -1 })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::field::dot;
    use crate::protocol::Basic;
    use crate::testing::{fitted, random_symbols};

    #[test]
    fn users_and_databases_have_the_same_signs_with_the_stated_chances() {
        let signs = Signs::draw(&fitted(Basic::default(), 2, 4).layout, Seed(1), 4000);
        let (values, coefficients) = (random_symbols(1, 4000), random_symbols(2, TESTS));
        assert_eq!(
            dot(&signs.sums(&Vec::from_iter(values.iter().copied().enumerate())), &coefficients),
            dot(&values, &signs.combined(&coefficients))
        );
        for test in 0..TESTS {
            let only: Vec<_> = (0..TESTS).map(|other| Fq::from(other == test)).collect();
            let own = signs.combined(&only);
            for (sign, due) in [(-1, 1000), (0, 2000), (1, 1000)] {
                let count = own.iter().filter(|each| each.signed() == sign).count();
                assert!(count.abs_diff(due) < 140, "{count} of {sign} in test {test}");
            }
        }
    }
}
