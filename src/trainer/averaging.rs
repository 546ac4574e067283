//! Databases must not learn who wrote a copy, so users average by what they expect.

/// The weight of a user's peers in a cohort that it is in, itself included, where its own is 1.
/// `peers` is their weight among all `users`.
pub(crate) fn expected_writers(per_round: usize, peers: f64, users: usize) -> f32 {
    let others = (peers - 1.0).max(0.0) / (users - 1).max(1) as f64;
    (1.0 + (per_round - 1) as f64 * others) as f32
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn expected_writers_run_from_one_to_the_whole_cohort() {
        assert_eq!(expected_writers(1, 1.0, 1), 1.0);
        assert_eq!(expected_writers(32, 1.0, 200), 1.0);
        assert_eq!(expected_writers(32, 200.0, 200), 32.0);
        assert_eq!(expected_writers(11, 21.0, 101), 3.0);
    }
}
