//! Picking the largest of some scores.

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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_largest_come_in_order_of_index_and_a_tie_goes_to_the_first() {
        assert_eq!(largest(&[1.0, 9.0, 3.0, 7.0], 2), [1, 3]);
        assert_eq!(
            [1, 2].map(|count| largest(&[0.0, 2.0, 2.0, 2.0], count)),
            [vec![1], vec![1, 2]]
        );
    }
}
