//! Polynomials given by their values, and the points at which databases have them.

use ndarray::Array2;

use crate::field::Fq;
use crate::ids::DatabaseId;

/// The product of (root - x) over the roots.
pub(crate) fn vanishing(roots: &[Fq], x: Fq) -> Fq {
    roots.iter().map(|&root| root - x).product()
}

/// The same, without the root at index `skip`.
pub(crate) fn vanishing_but(roots: &[Fq], skip: usize, x: Fq) -> Fq {
    vanishing(&roots[..skip], x) * vanishing(&roots[skip + 1..], x)
}

/// The matrix that takes a polynomial's values at `known` to its values at `wanted`, provided that
/// its degree is below the number of known points.
pub(crate) fn interpolation(known: &[Fq], wanted: &[Fq]) -> Array2<Fq> {
    let weights: Vec<Fq> =
        (0..known.len()).map(|i| vanishing_but(known, i, known[i]).inverse()).collect();
    let mut matrix = Array2::from_elem((wanted.len(), known.len()), Fq::ZERO);
    for (mut row, &x) in matrix.outer_iter_mut().zip(wanted) {
        // An entry has the factors of the points before its own, and of those after it.
        let (mut before, mut after) = (Fq::ONE, Fq::ONE);
        for i in 0..known.len() {
            row[i] = weights[i] * before;
            before = before * (known[i] - x);
        }
        for i in (0..known.len()).rev() {
            row[i] = row[i] * after;
            after = after * (known[i] - x);
        }
    }
    matrix
}

/// The public point of a database: its number.
pub(crate) fn alpha(database: DatabaseId) -> Fq {
    Fq::new(database.number() as u64)
}

pub(crate) fn alphas(databases: &[DatabaseId]) -> Vec<Fq> {
    databases.iter().copied().map(alpha).collect()
}
