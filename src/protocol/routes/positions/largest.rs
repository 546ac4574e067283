//! Which subpackets a write takes.

use super::segments::Segments;
use crate::largest::largest;

/// The sum of squares of each subpacket of `update`, by its number.
pub(super) fn energies(segments: &Segments, update: &[f32]) -> Vec<f32> {
    let mut energies = vec![0.0; segments.subpackets()];
    for bank in 0..segments.banks() {
        // Point by point, since a loop over the few values of one subpacket is mostly overhead.
        for point in segments.points_of(bank) {
            let periods = update.chunks_exact(segments.layout.period);
            for (energy, period) in energies[segments.subpackets_of(bank)].iter_mut().zip(periods) {
                *energy += period[point] * period[point];
            }
        }
    }
    energies
}

/// From each `segment` subpackets, the `quota` with the largest `energies`. `precedence` lists each
/// segment's offsets in the order in which they win a tie.
pub(super) fn largest_subpackets(
    energies: &[f32],
    precedence: &[usize],
    segment: usize,
    quota: usize,
) -> Vec<usize> {
    let (mut chosen, mut scores) = (Vec::new(), Vec::new());
    for (offsets, start) in precedence.chunks(segment).zip((0..).step_by(segment)) {
        scores.clear();
        scores.extend(offsets.iter().map(|offset| energies[start + offset]));
        let earlier = chosen.len();
        chosen.extend(largest(&scores, quota).into_iter().map(|at| start + offsets[at]));
        chosen[earlier..].sort_unstable();
    }
    chosen
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::protocol::Reverser;
    use crate::testing::{fitted, top_r};

    #[test]
    fn subpackets_rank_by_their_sum_of_squares_and_a_tie_goes_by_precedence() {
        let part = fitted(top_r(Reverser::Compact, 0.5, 3), 1, 6);
        let energies = energies(part.route.segments().unwrap(), &[2.0, 2.0, -3.0, 0.0, 0.0, 3.0]);
        assert_eq!(energies, [8.0, 9.0, 9.0]);
        assert_eq!(largest_subpackets(&energies, &[0, 1, 2], 3, 1), [1]);
        assert_eq!(largest_subpackets(&energies, &[0, 2, 1], 3, 1), [2]);
    }

    #[test]
    fn every_segment_gives_its_quota_even_of_zeros() {
        assert_eq!(
            largest_subpackets(&[1.0, 5.0, 3.0, 0.0, 0.0, 0.0], &[0, 1, 2, 2, 0, 1], 3, 2),
            [1, 2, 3, 5]
        );
    }
}
