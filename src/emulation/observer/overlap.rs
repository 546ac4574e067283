//! How much of a round's change is one user's alone, and so shows to any reader of the model.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::field::{Fq, vectorised};
use crate::ids::SubmodelId;
use crate::protocol::{Delta, Target};

/// Totals over some rounds. A value counts once for each write in which it is not zero.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Overlap {
    pub lone_writes: u64,
    pub lone_values: u64,
    pub values: u64,
}

/// One round's writes to one part.
#[derive(Default)]
pub(super) struct Writers(BTreeMap<SubmodelId, OfCopy>);

#[derive(Default)]
struct OfCopy {
    writes: u64,
    /// For each value, its writers.
    counts: Vec<u32>,
    /// The places of a table, once for each writer. A round writes few of them.
    scattered: Vec<usize>,
}

impl Overlap {
    pub(crate) fn add(&mut self, more: Self) {
        self.lone_writes += more.lone_writes;
        self.lone_values += more.lone_values;
        self.values += more.values;
    }
}

impl Writers {
    pub(super) fn note(&mut self, target: &Target, delta: &Delta) {
        let copy = self.0.entry(target.copy()).or_default();
        copy.writes += 1;
        if let Some(places) = target.scattered() {
            let written = places.filter(|&(sent, _)| delta.values[sent] != Fq::ZERO);
            return copy.scattered.extend(written.map(|(_, place)| place));
        }
        copy.counts.resize(delta.values.len(), 0);
        let pairs = copy.counts.iter_mut().zip(&delta.values);
        vectorised(
            #[inline(always)]
            || pairs.for_each(|(count, &value)| *count += u32::from(value != Fq::ZERO)),
        );
    }

    pub(super) fn overlap(self) -> Overlap {
        let mut total = Overlap::default();
        for OfCopy { writes, mut counts, mut scattered } in self.0.into_values() {
            scattered.sort_unstable();
            counts.extend(scattered.chunk_by(|a, b| a == b).map(|same| same.len() as u32));
            let tally =
                |(lone, all), &count| (lone + u64::from(count == 1), all + u64::from(count));
            let (lone_values, values) = vectorised(
                #[inline(always)]
                || counts.iter().fold((0, 0), tally),
            );
            total.add(Overlap { lone_writes: u64::from(writes == 1), lone_values, values });
        }
        total
    }
}
