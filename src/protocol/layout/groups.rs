//! Which values of a submodel go into which symbols.

use std::ops::Range;
use std::sync::Arc;

use ndarray::{Array2, ArrayView2};

use super::geometry::Layout;
use crate::field::{Fq, matrix, rows, transpose, transposed};

/// Groups that have the same points, and so travel as one matrix: a row for each offset, and a
/// column for each group. An entry is the value at its group's start plus its offset.
pub(crate) struct Groups {
    pub offsets: Vec<usize>,
    pub starts: Starts,
}

/// The first place of each group. All of them have one point.
pub(crate) enum Starts {
    Spaced { first: usize, stride: usize, count: usize },
    Listed(Arc<[usize]>),
}

impl Groups {
    pub(crate) fn len(&self) -> usize {
        match &self.starts {
            Starts::Spaced { count, .. } => *count,
            Starts::Listed(starts) => starts.len(),
        }
    }

    pub(crate) fn start(&self, group: usize) -> usize {
        match &self.starts {
            Starts::Spaced { first, stride, .. } => first + group * stride,
            Starts::Listed(starts) => starts[group],
        }
    }

    /// Of each row.
    pub(crate) fn points(&self, layout: &Layout) -> Vec<Fq> {
        layout.points(self.first_places())
    }

    /// Those of the first group.
    pub(crate) fn first_places(&self) -> impl Iterator<Item = usize> {
        self.offsets.iter().map(|offset| self.start(0) + offset)
    }

    /// Their places, if they follow one another without a gap.
    fn unbroken_run(&self) -> Option<Range<usize>> {
        let Starts::Spaced { first, stride, count: count @ 1.. } = self.starts else { return None };
        self.offsets.iter().copied().eq(0..stride).then(|| first..first + count * stride)
    }

    /// The matrix, with zeros for places past the end of `stored`.
    pub(crate) fn gather(&self, stored: &[Fq]) -> Array2<Fq> {
        let shape = (self.offsets.len(), self.len());
        if let Some(run) = self.unbroken_run().and_then(|run| stored.get(run)) {
            return transposed(matrix(run, shape.1));
        }
        let mut values = Vec::with_capacity(shape.0 * shape.1);
        for (row, &offset) in self.offsets.iter().enumerate() {
            match self.starts {
                Starts::Spaced { first, stride, count } => {
                    let spaced = stored.get(first + offset..).unwrap_or_default().chunks(stride);
                    values.extend(spaced.take(count).map(|run| run[0]));
                    values.resize((row + 1) * count, Fq::ZERO);
                }
                Starts::Listed(ref starts) => {
                    values.extend(starts.iter().map(|start| stored[start + offset]));
                }
            }
        }
        Array2::from_shape_vec(shape, values).expect("the rows are whole")
    }

    /// The reverse of [`Groups::gather`].
    pub(crate) fn scatter(&self, values: ArrayView2<Fq>, stored: &mut [Fq]) {
        let run = self.unbroken_run().and_then(|run| stored.get_mut(run));
        if let Some((run, values)) = run.zip(values.as_slice()) {
            return transpose(run, values, self.offsets.len());
        }
        for (row, &offset) in rows(values).into_iter().zip(&self.offsets) {
            match self.starts {
                Starts::Spaced { first, stride, .. } => {
                    let rest = stored.get_mut(first + offset..).unwrap_or_default();
                    rest.chunks_mut(stride).zip(row).for_each(|(run, &value)| run[0] = value);
                }
                Starts::Listed(ref starts) => {
                    starts
                        .iter()
                        .zip(row)
                        .for_each(|(start, &value)| stored[start + offset] = value);
                }
            }
        }
    }
}
