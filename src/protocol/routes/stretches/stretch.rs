//! A run of equal groups along a submodel: the geometry of every access that names no positions.

use serde::{Deserialize, Serialize};

use std::ops::Range;

use crate::protocol::layout::geometry::Layout;
use crate::protocol::layout::groups::{Groups, Starts};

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

    /// The groups of `class`, with the offsets whose values travel.
    pub(super) fn carried(&self, class: Class, selection: &Selection) -> Groups {
        let offsets = match &self.picks {
            None => (0..self.width).collect(),
            Some(picks) => selection.0[class.index][picks.clone()].to_vec(),
        };
        let starts =
            Starts::Spaced { first: class.start, stride: class.stride, count: class.groups };
        Groups { offsets, starts }
    }
}

impl Class {
    /// The stored place at `offset` in each group.
    pub(crate) fn places(self, offset: usize) -> impl Iterator<Item = usize> {
        (0..self.groups).map(move |group| self.start + group * self.stride + offset)
    }

    /// The places of the first group.
    pub(super) fn first_group(self) -> Range<usize> {
        self.start..self.start + self.width
    }
}

/// A secret of random sparsification: for each class of long subpackets, the l offsets touched.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Selection(pub Vec<Vec<usize>>);
