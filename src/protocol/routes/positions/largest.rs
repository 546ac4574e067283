//! Which subpackets a write takes.

use crate::largest::largest;

/// From each `segment` subpackets, the `quota` with the largest sum of squares. `precedence` lists
/// each segment's offsets in the order in which they win a tie.
pub(super) fn largest_subpackets(
    update: &[f32],
    precedence: &[usize],
    segment: usize,
    quota: usize,
) -> Vec<usize> {
    let energy = |values: &[f32]| values.iter().map(|value| value * value).sum();
    let energies: Vec<f32> = update.chunks(update.len() / precedence.len()).map(energy).collect();
    let mut chosen = Vec::new();
    for (offsets, start) in precedence.chunks(segment).zip((0..).step_by(segment)) {
        let scores: Vec<f32> = offsets.iter().map(|offset| energies[start + offset]).collect();
        chosen.extend(largest(&scores, quota).into_iter().map(|at| start + offsets[at]));
    }
    chosen.sort_unstable();
    chosen
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn magnitude_counts_and_sign_does_not() {
        assert_eq!(largest_subpackets(&[-9.0, 1.0, 2.0], &[0, 1, 2], 3, 1), [0]);
        assert_eq!(largest_subpackets(&[1.0, -2.0, 2.0], &[0, 1, 2], 3, 1), [1]);
    }

    #[test]
    fn subpackets_rank_by_their_sum_of_squares() {
        assert_eq!(largest_subpackets(&[2.0, 2.0, 3.0, 0.0, 2.5, -2.5], &[0, 1, 2], 3, 2), [1, 2]);
    }

    #[test]
    fn every_segment_gives_its_quota_even_of_zeros() {
        assert_eq!(
            largest_subpackets(&[1.0, 5.0, 3.0, 0.0, 0.0, 0.0], &[0, 1, 2, 2, 0, 1], 3, 2),
            [1, 2, 3, 5]
        );
    }
}
