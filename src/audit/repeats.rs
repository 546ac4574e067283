//! Masks that repeat within or between pointers of the real size, which a small model may be too short to show.
//!
//! Most of a pointer's bits are 0, and the share of such a bit over (f - a) is its mask alone.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::exact::Proof;
use super::secret::Secret;
use crate::emulation::{Record, RecordKind, Setup};
use crate::field::{Fq, Q};
use crate::ids::{DatabaseId, Round, UserId, by_part};
use crate::part::Part;
use crate::text::grouped;

/// Of each part, unless one pointer has more.
const MOST_SYMBOLS: usize = 200_000;

type Pointers = BTreeMap<(Round, Option<UserId>), Vec<Fq>>;

pub(super) struct RepeatWatch {
    setup: Arc<Setup>,
    /// For each part, the first that the first database got.
    pointers: Vec<Pointers>,
}

impl RepeatWatch {
    pub(super) fn new(setup: Arc<Setup>) -> Self {
        Self { pointers: vec![BTreeMap::new(); setup.parts.len()], setup }
    }

    pub(super) fn note(&mut self, record: &Record) {
        if (record.kind, record.database) != (RecordKind::Pointer, DatabaseId(0)) {
            return;
        }
        let pointers = &mut self.pointers[record.part];
        pointers.insert((record.round, record.user), record.symbols.clone());
        if pointers.len() > MOST_SYMBOLS.div_ceil(record.symbols.len()) {
            pointers.pop_last();
        }
    }

    pub(super) fn proofs(&self) -> impl Iterator<Item = (Secret, Proof)> {
        let hidden = by_part(self.setup.parts.iter()).filter(|(_, part)| part.layout.hides_index());
        hidden.map(|(id, part)| {
            let poles = part.layout.poles(DatabaseId(0));
            let mut masks = Vec::new();
            for pointer in self.pointers[id].values() {
                for (vector, &pole) in
                    pointer.chunks(part.profile.pointer_bits).zip(poles.iter().cycle())
                {
                    masks.extend(vector.iter().map(|&share| share * pole));
                }
            }
            let secret = if part.layout.part == Part::Rows {
                Secret::RowIndices
            } else {
                Secret::SubmodelIndex
            };
            (secret, count_repeats(masks))
        })
    }
}

fn count_repeats(mut masks: Vec<Fq>) -> Proof {
    masks.sort_unstable();
    let repeats = masks.windows(2).filter(|pair| pair[0] == pair[1]).count();
    let by_chance = (masks.len() as f64).powi(2) / 2.0 / f64::from(Q);
    let found = format!(
        "{} of {} masks repeat, and {by_chance:.1} would by chance",
        grouped(repeats),
        grouped(masks.len())
    );
    let is_beyond_chance = repeats as f64 > by_chance + 7.0 * by_chance.sqrt() + 5.0;
    Proof::new("the run's own pointers", is_beyond_chance.then(|| found.clone()), found)
}
