//! One database: it answers queries in batches, and stages writes until it is told their fate.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::Arc;

use super::commit::{Commits, WriteName};
use super::dealing::{Dealing, Hand};
use super::pending::PendingWrites;
use super::piece::Piece;
use super::repair::{Repair, RepairWork};
use super::store::{Store, by_point};
use crate::field::{Fq, add};
use crate::ids::{Access, DatabaseId, PartId, by_part};
use crate::protocol::algebra::sharing::Shares;
use crate::protocol::layout::agreement::Extent;
use crate::protocol::layout::bundle::{Bundle, transposed};
use crate::protocol::routes::batch::{Request, Scope};
use crate::protocol::schemes::parts::Parts;
use crate::protocol::schemes::stored_part::StoredPart;
use crate::protocol::user::query::{Query, ReadOrder};
use crate::streams::Entropy;

/// One database's store of each part.
pub(crate) type Stores = Vec<Arc<Store>>;

/// For each part, copy and stored place.
pub(crate) type Noise = Vec<Vec<Vec<Fq>>>;

pub(crate) struct DatabaseState {
    pub id: DatabaseId,
    pub parts: Parts,
    /// `None` before the deal, after a wipe, and once it has missed a resharing.
    pub stores: Option<Stores>,
    /// The stores as the round began, once a wave has written to them.
    frozen: Option<Stores>,
    /// Without their pointers, which wait with the writes.
    asked: BTreeMap<Access, Bundle<Query>>,
    pub pending: PendingWrites,
    /// Whether a round's writes gather in pieces until it ends with a dealing.
    has_pieces: bool,
    /// Then one for each part, once this round's first writes have been accepted.
    pieces: Option<Vec<Piece>>,
    /// Like the writes, it survives a crash and waits for its fate.
    hand: Option<Hand>,
    /// The repair that it last heard of.
    pub(super) repair: Option<(Repair, RepairWork)>,
}

impl DatabaseState {
    pub(crate) fn new(
        id: DatabaseId,
        parts: Parts,
        stores: Option<Stores>,
        has_pieces: bool,
    ) -> Self {
        let pending = PendingWrites::new(id, parts.clone());
        Self {
            id,
            parts,
            stores,
            frozen: None,
            asked: BTreeMap::new(),
            pending,
            has_pieces,
            pieces: None,
            hand: None,
            repair: None,
        }
    }

    /// Loses all that it holds.
    pub(crate) fn wipe(&mut self) {
        *self = Self::new(self.id, self.parts.clone(), None, self.has_pieces);
    }

    pub(super) fn take_queries(&mut self, read: Access, mut queries: Bundle<Query>) {
        for (part, query) in by_part(&mut queries) {
            if let Some(pointer) = query.as_mut().and_then(|query| query.pointer.take()) {
                self.pending.keep_pointer(read, part, pointer);
            }
        }
        self.asked.insert(read, queries);
    }

    /// For each of `reads`, its answer if its queries have come. They go in one batch for each part and
    /// extent.
    pub(super) fn answer(&mut self, reads: &[(Access, ReadOrder)]) -> Vec<Option<Bundle<Shares>>> {
        let mut answers = vec![None; reads.len()];
        let stores = self.frozen.as_ref().or(self.stores.as_ref());
        for (part, store) in by_part(stores.into_iter().flatten()) {
            for extent in [Extent::Whole, Extent::Sparse] {
                let alike =
                    reads.iter().enumerate().filter(|(_, (_, order))| order.extent == extent);
                let (indices, requests): (Vec<usize>, Vec<Request>) = alike
                    .filter_map(|(index, (read, order))| {
                        Some((index, self.request(*read, order, part)?))
                    })
                    .unzip();
                let Some(&first) = indices.first() else { continue };
                let agreement = &reads[first].1.agreements[part];
                let batch = store.answer(&self.parts[part], agreement, &requests);
                for (index, symbols) in indices.into_iter().zip(batch) {
                    let bundle = answers[index].get_or_insert_with(|| vec![None; self.parts.len()]);
                    bundle[part] = Some(symbols);
                }
            }
        }
        self.asked.clear();
        answers
    }

    /// Any positions are the scheduler's, and any selectors the user's.
    fn request<'a>(
        &'a self,
        read: Access,
        order: &'a ReadOrder,
        part: PartId,
    ) -> Option<Request<'a>> {
        let query = self.asked.get(&read)?[part].as_ref()?;
        let scope = match &order.scopes[part] {
            Scope::Whole => &query.scope,
            listed => listed,
        };
        Some(Request { pointer: self.pending.pointer(read, part).map_or(&[], |own| own), scope })
    }

    /// For each dealer, this one's packs of each part: of its piece, with any `noise` for each copy.
    pub(super) fn pack(
        &self,
        dealing: &Dealing,
        noise: Option<&[Vec<Vec<Fq>>]>,
        entropy: &dyn Entropy,
    ) -> Vec<Vec<Shares>> {
        let share = |(id, StoredPart { layout, .. }): (PartId, &StoredPart)| {
            let piece = self.pieces.as_ref().map(|pieces| &pieces[id].0[..]);
            let noise = noise.map(|noise| by_point(layout, &noise[id], 0..layout.period));
            let values: Cow<[Fq]> = match (piece, noise) {
                (Some(piece), None) => piece.into(),
                (None, None) => Piece::zero(layout).0.into(),
                (piece, Some(mut noise)) => {
                    piece.into_iter().for_each(|piece| add(&mut noise, piece));
                    noise.into()
                }
            };
            dealing.pack(layout, self.id, &values, entropy)
        };
        transposed(by_part(self.parts.iter()).map(share))
    }

    /// The same of its sum of all packs. Without every one of those, it has nothing for anybody.
    pub(super) fn relay(&mut self, dealing: &Dealing, entropy: &dyn Entropy) -> Vec<Vec<Shares>> {
        let sums = self.hand(dealing).take_sums();
        let relay = |(part, sum): (&StoredPart, Shares)| {
            dealing.relay(&part.layout, self.id, &sum, entropy)
        };
        transposed(self.parts.iter().zip(sums).map(relay))
    }

    /// A later attempt replaces an earlier one.
    pub(super) fn hand(&mut self, dealing: &Dealing) -> &mut Hand {
        self.hand.take_if(|hand| hand.dealing != *dealing);
        self.hand.get_or_insert_with(|| Hand::new(dealing.clone()))
    }

    /// Applies what is `committed`, and drops all other writes but the `waiting`.
    /// Repeating it is harmless. Until the round
    /// is over, reads go on seeing the model that it began with.
    ///
    /// With pieces, writes go only as far as those, which last until the round is over.
    pub(super) fn settle(
        &mut self,
        committed: &Commits,
        waiting: &[WriteName],
        round_is_over: bool,
    ) {
        if round_is_over {
            self.frozen = None;
            self.pieces = None;
        } else if self.has_pieces {
            self.add_to_pieces(&committed.writes);
        } else if self.frozen.is_none() {
            self.frozen = self.stores.clone();
        }
        self.stores = self.stores.take().and_then(|stores| self.applied(committed, stores));
        self.asked.clear();
        self.pending.sent.retain(waiting);
        (self.hand, self.repair) = (None, None);
    }

    /// The stores as they will be once what is `committed` is applied.
    pub(crate) fn preview(&self, committed: &Commits) -> Option<Stores> {
        self.applied(committed, self.stores.clone()?)
    }

    fn add_to_pieces(&mut self, writes: &[(WriteName, u32)]) {
        let Some(stores) = &self.stores else { return };
        let zeros = || self.parts.iter().map(|part| Piece::zero(&part.layout)).collect();
        self.pending.for_each_batch(writes, |part, agreement, batch, weight| {
            let piece = &mut self.pieces.get_or_insert_with(zeros)[part];
            piece.add(&self.parts[part], &stores[part], agreement, batch, weight);
        });
    }

    fn applied(&self, committed: &Commits, mut stores: Stores) -> Option<Stores> {
        if committed.is_behind {
            return None;
        }
        if let Some(hand) =
            self.hand.as_ref().filter(|own| committed.dealing.as_ref() == Some(&own.dealing))
        {
            for ((store, part), sum) in
                stores.iter_mut().zip(self.parts.iter()).zip(hand.sums(&self.parts)?)
            {
                Arc::make_mut(store).add_sum(part, &sum);
            }
        }
        if !self.has_pieces {
            self.pending.for_each_batch(&committed.writes, |part, agreement, batch, weight| {
                Arc::make_mut(&mut stores[part]).apply(&self.parts[part], agreement, batch, weight);
            });
        }
        Some(stores)
    }
}
