//! Which slots share the symbols of an answer or an update. A group has one symbol for each column.

use std::ops::Range;

use super::shape::TableShape;
use crate::protocol::layout::agreement::Agreement;
use crate::protocol::layout::groups::{Groups, Starts};

#[derive(Clone, Copy)]
pub(super) struct Grouping {
    pub shape: TableShape,
    /// g.
    pub group: usize,
    /// Free groups simply run along the slots. Equal ones keep within a run of l slots.
    pub is_free: bool,
}

impl Grouping {
    pub(super) fn symbols(self) -> usize {
        let TableShape { slots, points, width, .. } = self.shape;
        if self.is_free {
            slots.div_ceil(self.group) * width
        } else {
            points.div_ceil(self.group) * self.shape.subpackets(slots)
        }
    }

    /// Where a slot's columns are among the symbols.
    pub(super) fn symbols_of(self, slot: usize) -> Range<usize> {
        let TableShape { slots, points, width, .. } = self.shape;
        let group = if self.is_free {
            slot / self.group
        } else {
            slot % points / self.group * (slots / points) + slot / points
        };
        group * width..(group + 1) * width
    }

    /// For an access that has so many `places`, in the order of their symbols.
    pub(super) fn groups(self, agreement: &Agreement, places: usize) -> Vec<Groups> {
        let TableShape { slots, points: stride, width, .. } = self.shape;
        let first_place = |slot: usize| slot / stride * width * stride + slot % stride;
        let along_slots = |slots: Range<usize>| {
            let first = first_place(slots.start);
            let offsets = slots.map(|slot| first_place(slot) - first).collect();
            Groups { offsets, starts: Starts::Spaced { first, stride, count: width } }
        };
        let within_runs = |offsets: Range<usize>| Groups {
            offsets: offsets.collect(),
            starts: Starts::Spaced { first: 0, stride, count: places / stride },
        };
        if self.is_free {
            agreement.cut(slots).map(along_slots).collect()
        } else {
            agreement.cut(stride).map(within_runs).collect()
        }
    }
}
