//! What a kernel is given.

use ndarray::ArrayView2;

use super::element::Fq;

/// The operands of `sum += left * right`. Rows may lie apart, as those of separate messages do.
pub struct Product<'a, 'b> {
    /// The rows that are added to.
    pub sum: &'a mut [&'b mut [Fq]],
    /// A row for each of `sum`, and a column for each of `right`.
    pub left: ArrayView2<'a, Fq>,
    /// Rows as long as those of `sum`.
    pub right: &'a [&'a [Fq]],
}
