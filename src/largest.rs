//! Picking the largest of some scores.

use crate::field::vectorised;

/// Up to so many are found faster by a pass over the scores for each.
const FEW: usize = 8;

/// The indices of the `count` largest scores, ascending. A tie goes to the lower index.
pub(crate) fn largest(scores: &[f32], count: usize) -> Vec<usize> {
    if count >= scores.len() {
        return Vec::from_iter(0..scores.len());
    }
    let mut ranks = Vec::from_iter(scores.iter().enumerate().map(|(at, &score)| rank(score, at)));
    let best = if count <= FEW {
        &few_least(&ranks, count)[..count]
    } else {
        ranks.select_nth_unstable(count).0
    };
    let mut indices = Vec::from_iter(best.iter().map(|&rank| rank as u32 as usize));
    indices.sort_unstable();
    indices
}

fn few_least(ranks: &[u64], count: usize) -> [u64; FEW] {
    vectorised(
        #[inline(always)]
        || {
            let (mut least, mut floor) = ([0; FEW], 0u64);
            for next in &mut least[..count] {
                // Those that are taken wrap round, and so come last.
                *next = floor
                    + ranks.iter().map(|rank| rank.wrapping_sub(floor)).fold(u64::MAX, u64::min);
                floor = *next + 1;
            }
            least
        },
    )
}

/// A number that is less for a larger score, in the order of `f32::total_cmp`, and then for a lower index.
fn rank(score: f32, index: usize) -> u64 {
    let bits = score.to_bits();
    let descending = if score.is_sign_negative() { bits } else { !bits & (u32::MAX >> 1) };
    u64::from(descending) << 32 | index as u64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_largest_come_in_order_of_index_and_a_tie_goes_to_the_first() {
        assert_eq!(largest(&[1.0, 9.0, 3.0, 7.0], 2), [1, 3]);
        let scores = Vec::from_iter((0..30).map(|at| (at % 10) as f32));
        assert_eq!(largest(&scores, 10), [6, 7, 8, 9, 17, 18, 19, 27, 28, 29]);
        assert_eq!(largest(&[-1.0, -0.0, -3.0, 0.0, -0.5], 3), [1, 3, 4]);
        assert_eq!(
            [1, 2].map(|count| largest(&[0.0, 2.0, 2.0, 2.0], count)),
            [vec![1], vec![1, 2]]
        );
    }
}
