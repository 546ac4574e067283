//! Least squares with weights that cannot be negative.

const MOST_SWEEPS: usize = 300;

/// The weights with which `columns`, less a constant, come nearest to `targets`. A column lists the
/// rows in which it is 1. It goes by coordinate descent.
pub(super) fn non_negative_fit(columns: &[Vec<usize>], targets: Vec<f64>) -> Vec<f64> {
    let (mut weights, mut constant, mut residuals) = (vec![0.0; columns.len()], 0.0, targets);
    for _ in 0..MOST_SWEEPS {
        let mut moved = 0.0;
        for (weight, rows) in weights.iter_mut().zip(columns).filter(|(_, rows)| !rows.is_empty()) {
            let step = f64::max(
                rows.iter().map(|&row| residuals[row]).sum::<f64>() / rows.len() as f64,
                -*weight,
            );
            rows.iter().for_each(|&row| residuals[row] -= step);
            *weight += step;
            moved += step.abs();
        }
        let step = f64::max(-residuals.iter().sum::<f64>() / residuals.len() as f64, -constant);
        residuals.iter_mut().for_each(|residual| *residual += step);
        constant += step;
        if moved <= 1e-5 * weights.iter().sum::<f64>() {
            break;
        }
    }
    weights
}

/// The index of two rounds, the earlier first, among all pairs.
pub(super) fn pair(first: usize, second: usize) -> usize {
    second * (second - 1) / 2 + first
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_finds_the_weights_and_holds_a_negative_one_at_zero() {
        let weights =
            non_negative_fit(&[vec![0, 1], vec![1, 2], vec![3]], vec![1.0, 4.0, 2.0, -1.0, -1.0]);
        assert!(
            weights.iter().zip([2.0, 3.0, 0.0]).all(|(found, due)| (found - due).abs() < 1e-3),
            "{weights:?}"
        );
    }
}
