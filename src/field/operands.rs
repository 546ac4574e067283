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
    /// A matrix like a small `right` that is needed soon, and may be brought into the cache meanwhile. Or none.
    pub next: &'a [&'a [Fq]],
}

/// The operands of `left * right`, whose rows go onto the ends of some vectors. That spares zeroing
/// their room and reading it again.
pub(super) struct NewProduct<'a, 'b> {
    /// Each takes the same number of rows, in order.
    pub vectors: &'a mut [&'b mut Vec<Fq>],
    pub left: ArrayView2<'a, Fq>,
    /// One row or more.
    pub right: &'a [&'a [Fq]],
}

impl NewProduct<'_, '_> {
    /// The symbols in a row, and those that a vector gains.
    pub(super) fn sizes(&self) -> (usize, usize) {
        let columns = self.right[0].len();
        (columns, self.left.nrows() / self.vectors.len() * columns)
    }

    /// The plain way: it appends zeros, and has `multiply_add` add to them.
    pub(super) fn through(self, multiply_add: impl FnOnce(Product)) {
        let (columns, gain) = self.sizes();
        let rows = self.vectors.iter_mut().flat_map(|vector| {
            let length = vector.len();
            vector.resize(length + gain, Fq::ZERO);
            vector[length..].chunks_mut(columns)
        });
        let sum = &mut Vec::from_iter(rows);
        multiply_add(Product { sum, left: self.left.view(), right: self.right, next: &[] });
    }
}
