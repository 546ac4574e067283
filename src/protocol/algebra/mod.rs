//! Polynomials over the field: sharing, decoding, and the rules on their degrees. Start at `sharing.rs`.

pub(super) mod codeword;
pub(crate) mod fixed_point;
pub(super) mod fraction;
pub(super) mod memo;
pub(super) mod polynomial;
pub(super) mod rules;
pub(super) mod sharing;
