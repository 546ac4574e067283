//! A run of equal groups along a submodel: the geometry of every access that names no positions.

use std::ops::Range;

use ndarray::{Array2, ArrayView2};

use crate::field::Fq;
use crate::field::rows;
use crate::protocol::layout::geometry::Layout;
use crate::streams::Entropy;
use crate::streams::StreamKey;

/// `groups` consecutive groups of `width` places. One symbol to or from a database covers one.
///
/// Groups may run across the borders of periods. Those that start on the same point form a
/// [`Class`] and share all coefficients, so a class is one matrix product. One group of each class
/// makes the paper's super-subpacket.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Stretch {
    pub start: usize,
    pub width: usize,
    pub groups: usize,
    /// Which of a class's selected offsets this stretch carries. `None` carries the whole group.
    pub picks: Option<Range<usize>>,
}

/// The groups of a stretch that have the same points.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Class {
    pub index: usize,
    /// The place at which the first group starts.
    pub start: usize,
    pub width: usize,
    pub groups: usize,
    /// Places from one group to the next; a multiple of the period.
    pub stride: usize,
}

impl Stretch {
    pub(crate) fn dense(places: Range<usize>, width: usize) -> Self {
        let groups = places.len().div_ceil(width);
        Self { start: places.start, width, groups, picks: None }
    }

    /// Groups before the points repeat; the paper's gamma.
    fn cycle(&self, layout: &Layout) -> usize {
        let (mut divisor, mut rest) = (layout.period, self.width);
        while rest > 0 {
            (divisor, rest) = (rest, divisor % rest);
        }
        layout.period / divisor
    }

    pub(crate) fn classes(&self, layout: &Layout) -> impl ExactSizeIterator<Item = Class> + use<> {
        let Self { start, width, groups, .. } = *self;
        let cycle = self.cycle(layout);
        (0..cycle.min(groups)).map(move |index| Class {
            index,
            start: start + index * width,
            width,
            groups: (groups - index).div_ceil(cycle),
            stride: cycle * width,
        })
    }

    /// The offsets within a group of `class` whose values travel.
    pub(crate) fn carried(&self, class: Class, selection: &Selection) -> Vec<usize> {
        match &self.picks {
            None => (0..self.width).collect(),
            Some(picks) => selection.0[class.index][picks.clone()].to_vec(),
        }
    }
}

impl Class {
    /// The stored place at `offset` in each group.
    pub(crate) fn places(self, offset: usize) -> impl Iterator<Item = usize> {
        (0..self.groups).map(move |group| self.start + group * self.stride + offset)
    }

    /// A row for each of `offsets`: its value in each group, or zero past the end of `stored`.
    pub(crate) fn gather(self, stored: &[Fq], offsets: &[usize]) -> Array2<Fq> {
        let mut values = Vec::with_capacity(offsets.len() * self.groups);
        for (row, &offset) in offsets.iter().enumerate() {
            let periods = stored.get(self.start + offset..).unwrap_or_default().chunks(self.stride);
            values.extend(periods.take(self.groups).map(|period| period[0]));
            values.resize((row + 1) * self.groups, Fq::ZERO);
        }
        Array2::from_shape_vec((offsets.len(), self.groups), values).expect("the rows are whole")
    }

    /// The reverse of [`Class::gather`].
    pub(crate) fn scatter(self, stored: &mut [Fq], offsets: &[usize], values: ArrayView2<Fq>) {
        for (row, &offset) in rows(values).into_iter().zip(offsets) {
            let periods =
                stored.get_mut(self.start + offset..).unwrap_or_default().chunks_mut(self.stride);
            periods.zip(row).for_each(|(period, &value)| period[0] = value);
        }
    }

    pub(crate) fn points(self, layout: &Layout, offsets: &[usize]) -> Vec<Fq> {
        layout.points(offsets.iter().map(|offset| self.start + offset))
    }
}

/// A secret of random sparsification: for each class of long subpackets, the l offsets touched.
#[derive(Clone, Default)]
pub(crate) struct Selection(pub Vec<Vec<usize>>);

impl Selection {
    /// Uniform, for a stretch whose groups are long subpackets.
    pub(crate) fn random(
        layout: &Layout,
        long: &Stretch,
        entropy: &dyn Entropy,
        key: StreamKey,
    ) -> Self {
        let picks = layout.rules.subpacket;
        let offsets = entropy.draw_lots(key, long.classes(layout).len(), long.width, picks);
        Self(offsets.chunks(picks).map(<[usize]>::to_vec).collect())
    }

    /// Every stored place that `stretches` carry under this selection.
    pub(crate) fn places(&self, layout: &Layout, stretches: &[Stretch]) -> Vec<usize> {
        let mut places = Vec::new();
        for stretch in stretches {
            for class in stretch.classes(layout) {
                for offset in stretch.carried(class, self) {
                    places.extend(class.places(offset).filter(|&place| place < layout.length));
                }
            }
        }
        places
    }
}
