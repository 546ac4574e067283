//! What a round adds to one copy of a part, summed as integers so that a wrap shows.

use crate::field::{Fq, vectorised};

/// A list is kept while it has at most one entry for so many values. Beyond that, sorting it costs
/// more than a sum for every value would.
const VALUES_PER_ENTRY: usize = 64;

pub(super) struct Tally {
    /// Of the copy.
    length: usize,
    /// Places, each with what is added there. A round often writes few rows of a large table.
    listed: Vec<(usize, i32)>,
    /// One for every value, once the list has been given up. Until then there are none.
    sums: Vec<i64>,
}

impl Tally {
    pub(super) fn new(length: usize) -> Self {
        Self { length, listed: Vec::new(), sums: Vec::new() }
    }

    /// Adds `values` to those of the copy, from the first on.
    pub(super) fn add(&mut self, values: &[Fq]) {
        self.give_up_list();
        let pairs = self.sums.iter_mut().zip(values);
        vectorised(
            #[inline(always)]
            || pairs.for_each(|(sum, value)| *sum += i64::from(value.signed())),
        );
    }

    /// Adds each value at its place.
    pub(super) fn add_at(&mut self, values: impl Iterator<Item = (usize, Fq)>) {
        if !self.sums.is_empty() {
            return values.for_each(|(place, value)| self.sums[place] += i64::from(value.signed()));
        }
        self.listed.extend(values.map(|(place, value)| (place, value.signed())));
        if self.listed.len() > self.length / VALUES_PER_ENTRY {
            self.give_up_list();
        }
    }

    /// What is added to each value, modulo q.
    pub(super) fn total(&self) -> Vec<Fq> {
        let mut total = Vec::from_iter(self.sums.iter().map(|&sum| Fq::from_wide(sum)));
        total.resize(self.length, Fq::ZERO);
        self.listed.iter().for_each(|&(place, value)| total[place] += Fq::from_signed(value));
        total
    }

    /// Adds it all to `values` modulo q, and says whether any of them wrapped.
    pub(super) fn enter(self, values: &mut [Fq]) -> bool {
        if self.sums.is_empty() {
            enter_listed(self.listed, values)
        } else {
            enter_sums(self.sums, values)
        }
    }

    fn give_up_list(&mut self) {
        if self.sums.is_empty() {
            self.sums = vec![0; self.length];
        }
        for (place, value) in std::mem::take(&mut self.listed) {
            self.sums[place] += i64::from(value);
        }
    }
}

fn enter_listed(mut listed: Vec<(usize, i32)>, values: &mut [Fq]) -> bool {
    listed.sort_unstable_by_key(|&(place, _)| place);
    let mut has_wrapped = false;
    for same_place in listed.chunk_by(|a, b| a.0 == b.0) {
        let value = &mut values[same_place[0].0];
        let added: i64 = same_place.iter().map(|&(_, added)| i64::from(added)).sum();
        let sum = i64::from(value.signed()) + added;
        has_wrapped |= sum.abs() > Fq::MAX_SIGNED;
        *value = Fq::from_wide(sum);
    }
    has_wrapped
}

fn enter_sums(mut sums: Vec<i64>, values: &mut [Fq]) -> bool {
    // This pass vectorises because it does not divide, and is right unless a value wraps.
    let is_in_range = vectorised(
        #[inline(always)]
        || {
            let mut is_in_range = true;
            for (value, sum) in values.iter_mut().zip(&mut sums) {
                *sum += i64::from(value.signed());
                is_in_range &= sum.abs() <= Fq::MAX_SIGNED;
                *value = Fq::from_signed(*sum as i32);
            }
            is_in_range
        },
    );
    if !is_in_range {
        values.iter_mut().zip(sums).for_each(|(value, sum)| *value = Fq::from_wide(sum));
    }
    !is_in_range
}

#[cfg(test)]
mod tests {
    use super::*;

    const TOP: i32 = Fq::MAX_SIGNED as i32;

    /// The first two values after these writes and then the `noise`, and whether one wrapped. That
    /// must not depend on when the list is given up.
    fn entered(writes: &[(usize, i32)], noise: Option<[i32; 2]>) -> ([i32; 2], bool) {
        let outcomes = [2, VALUES_PER_ENTRY, 9 * VALUES_PER_ENTRY].map(|length| {
            let mut tally = Tally::new(length);
            for &(place, value) in writes {
                tally.add_at([(place, Fq::from_signed(value))].into_iter());
            }
            noise.iter().for_each(|values| tally.add(&values.map(Fq::from_signed)));

            let mut values = vec![Fq::from_signed(-7); length];
            values[0] = Fq::from_signed(TOP - 5);
            let expected = Vec::from_iter(values.iter().zip(tally.total()).map(|(&a, b)| a + b));
            let has_wrapped = tally.enter(&mut values);
            assert_eq!(values, expected);
            ([values[0].signed(), values[1].signed()], has_wrapped)
        });
        assert_eq!(outcomes, [outcomes[0]; 3]);
        outcomes[0]
    }

    #[test]
    fn only_the_sum_of_a_whole_round_can_wrap() {
        assert_eq!(entered(&[(0, 9), (1, 2), (0, -4)], None), ([TOP, -5], false));
        assert_eq!(entered(&[(0, -4)], Some([9, 1])), ([TOP, -6], false));
        assert_eq!(entered(&[(0, 9)], Some([-4, 1])), ([TOP, -6], false));
    }

    #[test]
    fn a_wrap_shows_however_the_sum_came_about() {
        assert_eq!(entered(&[(0, 3), (1, 2), (0, 3)], None), ([-TOP, -5], true));
        assert_eq!(entered(&[(1, 6 - TOP)], None), ([TOP - 5, TOP], true));
        assert_eq!(entered(&[], Some([6, 0])), ([-TOP, -7], true));
        assert_eq!(entered(&[(0, 3)], Some([3, 0])), ([-TOP, -7], true));
    }

    #[test]
    fn few_writes_take_little_room_and_many_no_more_than_a_sum_for_each_value() {
        let mut tally = Tally::new(10 * VALUES_PER_ENTRY);
        let mut room_after = |writes: usize| {
            (0..writes).for_each(|_| tally.add_at([(3, Fq::ONE)].into_iter()));
            (tally.listed.len(), tally.sums.len())
        };
        assert_eq!(room_after(10), (10, 0));
        assert_eq!(room_after(5000), (0, 10 * VALUES_PER_ENTRY));
    }
}
