//! The user's side of a read.

use super::agreement::{Agreement, Route};
use super::codeword::{Codewords, Inconsistent};
use super::layout::{Layout, Sparsity};
use super::positions::{Disguise, Permutation};
use super::query::{Query, share_pointer, share_selectors};
use super::sharing::Shares;
use super::stretch::Selection;
use crate::field::{Fq, rows};
use crate::ids::{Access, DatabaseId, SubmodelId};
use crate::streams::{Entropy, Purpose};

/// One user, as far as the protocol knows it.
#[derive(Clone, Copy)]
pub(crate) struct Client<'a> {
    pub layout: &'a Layout,
    pub submodel: SubmodelId,
    pub entropy: &'a dyn Entropy,
}

/// What a user keeps between asking and decoding.
pub(crate) struct Reading {
    agreement: Agreement,
    selection: Selection,
    /// The true subpacket of each listed position.
    subpackets: Vec<usize>,
    pointer: Pointer,
}

/// The pointer of a read, kept so that the write can use it too.
pub(crate) struct Pointer {
    /// The read attempt that drew it.
    pub attempt: u32,
    /// For each database, its shares, unless it is known to hold them.
    pub(super) undelivered: Vec<Option<Shares>>,
}

/// The outcome of a read.
pub(crate) struct Decoded {
    /// The user's copy with the values just read laid over it, in stored order.
    pub copy: Vec<Fq>,
    /// The stored places that were read. `None` if all were.
    pub fresh: Option<Vec<usize>>,
    /// Databases whose answers had to be corrected.
    pub culprits: Vec<DatabaseId>,
    pub pointer: Pointer,
}

impl Client<'_> {
    /// Draws a query for each database of `agreement`. A read by position lists permuted positions.
    pub(crate) fn begin_read(
        self,
        agreement: &Agreement,
        listed: Option<(&[usize], &Permutation)>,
        access: Access,
    ) -> (Reading, Vec<Query>) {
        let Self { layout, submodel, entropy } = self;
        let selection = match layout.sparsity {
            // A retry reads the same values, so that faults do not change what is learnt.
            Sparsity::Random { read, .. } if agreement.selector_symbols(layout) > 0 => {
                let key = Purpose::ReadSelection.key().round(access.round).user(access.user);
                Selection::random(layout, read, entropy, key)
            }
            _ => Selection::default(),
        };
        let subpackets = listed.map_or_else(Vec::new, |(positions, permutation)| {
            positions.iter().map(|&position| permutation.reveal(position)).collect()
        });

        let pointers = share_pointer(layout, submodel, access, entropy);
        let mut undelivered: Vec<Option<Shares>> = pointers.into_iter().map(Some).collect();
        let key = Purpose::ReadSelectorNoise.key().access(access);
        let selectors = share_selectors(layout, agreement, submodel, &selection, entropy, key);
        let queries =
            agreement.databases.iter().zip(selectors).map(|(database, selectors)| Query {
                pointer: undelivered[database.0].take_if(|_| agreement.uses_pointer()),
                selectors,
            });
        let queries = queries.collect();
        let pointer = Pointer { attempt: access.attempt, undelivered };
        (Reading { agreement: agreement.clone(), selection, subpackets, pointer }, queries)
    }
}

impl Reading {
    pub(crate) fn agreement(&self) -> &Agreement {
        &self.agreement
    }

    /// Gives up on the answers.
    pub(crate) fn into_pointer(self) -> Pointer {
        self.pointer
    }

    /// Decodes an answer from each database of the agreement, in its order, over the user's old `copy`.
    pub(crate) fn finish(
        self,
        layout: &Layout,
        answers: &[Shares],
        copy: Option<&[Fq]>,
    ) -> Result<Decoded, Inconsistent> {
        let mut copy = copy.map_or_else(|| vec![Fq::ZERO; layout.padded_length()], <[Fq]>::to_vec);
        let mut culprits = Vec::new();
        let mut consumed = 0;
        let mut decode = |points: &[Fq], groups: usize, reverser: usize| {
            let symbols = answers.iter().map(|answer| &answer[consumed..consumed + groups]);
            let rows = self.agreement.databases.iter().copied().zip(symbols).collect();
            let needed = layout.rules.answers_needed(points.len(), reverser);
            let mut codewords = Codewords::of_answers(rows, points, needed);
            consumed += groups;
            culprits.extend(codewords.correct()?);
            Ok(codewords.values())
        };

        for stretch in self.agreement.stretches() {
            for class in stretch.classes(layout) {
                let offsets = stretch.carried(class, &self.selection);
                let values = decode(&class.points(layout, &offsets), class.groups, 0)?;
                class.scatter(&mut copy, &offsets, values.view());
            }
        }
        if self.agreement.route == Route::Positions {
            for group in self.agreement.groups(layout) {
                let points = layout.points(group.clone());
                let values = decode(&points, self.subpackets.len(), layout.rules.read_reverser)?;
                for (offset, row) in group.zip(rows(values.view())) {
                    self.subpackets.iter().zip(row).for_each(|(subpacket, &value)| {
                        copy[subpacket * layout.period + offset] = value
                    });
                }
            }
        }

        culprits.sort();
        culprits.dedup();
        Ok(Decoded { copy, fresh: self.fresh(layout), culprits, pointer: self.pointer })
    }

    fn fresh(&self, layout: &Layout) -> Option<Vec<usize>> {
        match layout.sparsity {
            Sparsity::Random { read, .. } if !self.selection.0.is_empty() => {
                Some(self.selection.places(layout, read))
            }
            _ if self.agreement.route == Route::Positions => {
                Some(layout.places_of(&self.subpackets))
            }
            _ => None,
        }
    }
}
