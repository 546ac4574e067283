//! Keeping the integers that a user sends within the bound on their norm.

/// Has `round` encode an update of this `norm` at ever smaller scales, until the norm that it reports
/// of its symbols is at most `bound`. Returns the last scale.
pub(crate) fn round_within(bound: f64, norm: f64, mut round: impl FnMut(f32) -> f64) -> f32 {
    // Rounding lengthens an update a little, so aim below the bound, and ever lower if that fails.
    let mut margin = 0.995;
    let mut scale = f64::min(1.0, margin * bound / norm) as f32;
    loop {
        let length = round(scale);
        if length <= bound {
            return scale;
        }
        margin *= margin;
        scale *= (margin * bound / length) as f32;
    }
}

pub(crate) fn sum_of_squares<T: Copy>(values: &[T], real: impl Fn(T) -> f64) -> f64 {
    // Side by side, so that they vectorise.
    let mut sums = [0.0; 8];
    for eight in values.chunks(8) {
        sums.iter_mut().zip(eight).for_each(|(sum, &value)| *sum += real(value).powi(2));
    }
    sums.iter().sum()
}
