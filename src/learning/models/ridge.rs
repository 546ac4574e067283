//! Least squares with a penalty on each coefficient.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, s};

/// The coefficients that minimise the weighted squared errors plus `penalties` times their squares.
pub(super) fn ridge(
    inputs: ArrayView2<f32>,
    targets: ArrayView1<f32>,
    weights: ArrayView1<f32>,
    penalties: ArrayView1<f32>,
) -> Array1<f32> {
    let weighted = &inputs * &weights.insert_axis(Axis(1));
    let mut gram = weighted.t().dot(&inputs);
    gram.diag_mut().scaled_add(1.0, &penalties);
    solve(gram, weighted.t().dot(&targets))
}

/// Gaussian elimination, which needs no pivoting where the matrix is positive definite.
fn solve(mut matrix: Array2<f32>, mut right: Array1<f32>) -> Array1<f32> {
    for pivot in 0..right.len() {
        let (above, mut below) = matrix.slice_mut(s![pivot.., pivot..]).split_at(Axis(0), 1);
        for (mut row, at) in below.outer_iter_mut().zip(pivot + 1..) {
            let factor = -row[0] / above[[0, 0]];
            row.scaled_add(factor, &above.row(0));
            right[at] += factor * right[pivot];
        }
    }
    for row in (0..right.len()).rev() {
        let known = matrix.slice(s![row, row + 1..]).dot(&right.slice(s![row + 1..]));
        right[row] = (right[row] - known) / matrix[[row, row]];
    }
    right
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;

    #[test]
    fn the_gradient_is_zero_at_the_solution() {
        let inputs = array![[1.0, 2.0, 0.5], [0.0, -1.0, 3.0], [4.0, 1.0, 1.0], [2.0, 2.0, -2.0]];
        let (targets, weights) = (array![1.0, -2.0, 0.5, 3.0], array![1.0, 0.5, 2.0, 1.0]);
        let penalties = array![0.1, 1.0, 2.0];
        let fit = ridge(inputs.view(), targets.view(), weights.view(), penalties.view());
        let gradient = inputs.t().dot(&((inputs.dot(&fit) - targets) * weights)) + penalties * &fit;
        assert!(gradient.iter().all(|slope| slope.abs() < 1e-4), "{gradient}");
    }
}
