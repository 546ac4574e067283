//! Choosing the part of an update that matters most.

/// The indices of the `count` largest scores, ascending. A tie goes to the lower index.
pub(crate) fn largest(scores: &[f32], count: usize) -> Vec<usize> {
    if count == 1 {
        return Vec::from_iter(
            (0..scores.len()).rev().max_by(|&a, &b| scores[a].total_cmp(&scores[b])),
        );
    }
    let mut indices: Vec<usize> = (0..scores.len()).collect();
    if count < scores.len() {
        indices.select_nth_unstable_by(count, |&a, &b| {
            scores[b].total_cmp(&scores[a]).then(a.cmp(&b))
        });
        indices.truncate(count);
        indices.sort_unstable();
    }
    indices
}

/// Top-r: from each `segment` subpackets, the `quota` with the largest sum of squares.
pub(crate) fn largest_subpackets(
    update: &[f32],
    subpacket: usize,
    segment: usize,
    quota: usize,
) -> Vec<usize> {
    let energy = |values: &[f32]| values.iter().map(|value| value * value).sum();
    let energies: Vec<f32> = update.chunks(subpacket).map(energy).collect();
    let segments = energies.chunks(segment).zip((0..).step_by(segment));
    segments
        .flat_map(|(scores, start)| largest(scores, quota).into_iter().map(move |at| start + at))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn magnitude_counts_and_sign_does_not() {
        assert_eq!(largest_subpackets(&[-9.0, 1.0, 2.0], 1, 3, 1), [0]);
        assert_eq!(largest_subpackets(&[1.0, -2.0, 2.0], 1, 3, 1), [1]);
    }

    #[test]
    fn subpackets_rank_by_their_sum_of_squares() {
        assert_eq!(largest_subpackets(&[2.0, 2.0, 3.0, 0.0, 2.5, -2.5], 2, 3, 2), [1, 2]);
    }

    #[test]
    fn every_segment_gives_its_quota_even_of_zeros() {
        assert_eq!(largest_subpackets(&[1.0, 5.0, 3.0, 0.0, 0.0, 0.0], 1, 3, 2), [1, 2, 3, 4]);
    }
}
