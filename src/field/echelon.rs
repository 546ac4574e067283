//! Gaussian elimination, one sparse row at a time.

use std::collections::HashMap;

use super::element::Fq;

/// Coefficients by ascending column, without zeros.
pub(crate) type Sparse = Vec<(usize, Fq)>;

/// Independent rows by their leading column, each scaled to lead with 1.
#[derive(Default)]
pub(crate) struct Echelon(HashMap<usize, Sparse>);

impl Echelon {
    /// The column that `row` leads with once it is reduced, unless it depends on the others.
    pub(crate) fn insert(&mut self, mut row: Sparse) -> Option<usize> {
        loop {
            let &(lead, factor) = row.first()?;
            let Some(pivot) = self.0.get(&lead) else {
                let scale = factor.inverse();
                self.0.insert(
                    lead,
                    row.into_iter().map(|(column, by)| (column, by * scale)).collect(),
                );
                return Some(lead);
            };
            row.extend(pivot.iter().map(|&(column, by)| (column, -factor * by)));
            row.sort_by_key(|&(column, _)| column);
            let sums = row
                .chunk_by(|a, b| a.0 == b.0)
                .map(|same| (same[0].0, same.iter().map(|term| term.1).sum()));
            row = sums.filter(|&(_, by)| by != Fq::ZERO).collect();
        }
    }
}
