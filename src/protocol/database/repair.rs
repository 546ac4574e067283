//! Rebuilding a lost store without showing anyone a secret.
//!
//! Each helper deals random polynomials that vanish at the lost database's point. Each adds all
//! that it is dealt to its own shares and sends the sum. The sums lie on polynomials that agree
//! with the stored ones at that point, and are uniform otherwise.
//!
//! An open model needs no masks. Each helper sends its copy, and those must agree.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::store::Store;
use crate::error::Result;
use crate::field::{Fq, add};
use crate::ids::{DatabaseId, Round, by_part};
use crate::protocol::algebra::codeword::{Codewords, Inconsistent};
use crate::protocol::algebra::polynomial::alpha;
use crate::protocol::algebra::sharing::{Dealer, Shares};
use crate::protocol::layout::bundle::transposed;
use crate::protocol::layout::geometry::Layout;
use crate::protocol::schemes::parts::Parts;
use crate::protocol::schemes::stored_part::StoredPart;
use crate::streams::{Entropy, Purpose};

/// The public terms of one repair.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Repair {
    pub round: Round,
    pub lost: DatabaseId,
    /// More than the degree of the storage. Any beyond that let the sums be checked.
    pub helpers: Vec<DatabaseId>,
}

impl Repair {
    /// One helper's masks, for each helper: for so many shares of the model, then of the reverser.
    pub(crate) fn masks_of_part(
        &self,
        layout: &Layout,
        lengths: [usize; 2],
        dealer: DatabaseId,
        entropy: &dyn Entropy,
    ) -> Vec<Shares> {
        let key = layout.key(Purpose::RepairMask).database(dealer).round(self.round);
        let mut masks = vec![Shares::default(); self.helpers.len()];
        for (index, (symbols, degree)) in blocks(layout, lengths).into_iter().enumerate() {
            let key = key.lost(self.lost).attempt(index as u32);
            let mut dealer = Dealer::new(&self.helpers, degree, entropy, key);
            dealer.deal_at(alpha(self.lost), &vec![Fq::ZERO; symbols]);
            for (mask, block) in masks.iter_mut().zip(dealer.finish()) {
                mask.0.extend(block.0);
            }
        }
        masks
    }

    /// The same for all `parts`: for each helper, a mask of each part.
    pub(crate) fn masks(
        &self,
        parts: &Parts,
        dealer: DatabaseId,
        entropy: &dyn Entropy,
    ) -> Vec<Vec<Shares>> {
        let masks =
            |part: &StoredPart| self.masks_of_part(&part.layout, lengths(part), dealer, entropy);
        transposed(parts.iter().map(masks))
    }

    /// Whether there are helpers to spare, so that wrong sums would show.
    pub(crate) fn is_checked(&self, parts: &Parts) -> bool {
        self.helpers.len() >= helpers_for_a_check(parts)
    }

    fn recover(
        &self,
        part: &StoredPart,
        sums: &[(DatabaseId, &Shares)],
    ) -> Result<(Store, Vec<DatabaseId>), Inconsistent> {
        let (mut consumed, mut culprits) = (0, Vec::new());
        let [model, reverser] = blocks(&part.layout, lengths(part));
        let [model, reverser, moments] =
            [model, reverser, (part.moments(), 0)].map(|(symbols, degree)| {
                let rows = sums.iter().map(|(helper, sum)| (*helper, &sum[consumed..][..symbols]));
                let mut codewords = Codewords::of_shares(rows.collect(), degree);
                consumed += symbols;
                culprits.extend(codewords.correct(part.layout.rules.degrees.query)?);
                Ok(Shares(codewords.at(alpha(self.lost))))
            });
        Ok((
            Store { database: self.lost, model: model?, reverser: reverser?, moments: moments? },
            culprits,
        ))
    }
}

/// One database's work on one repair, as a helper or as the one that is rebuilt.
#[derive(Default)]
pub(crate) struct RepairWork {
    /// For each part, its own shares with the masks so far.
    own_sums: Vec<Shares>,
    masks: usize,
    helpers_sums: BTreeMap<DatabaseId, Vec<Shares>>,
}

impl RepairWork {
    pub(crate) fn add_masks(&mut self, stores: &[Arc<Store>], masks: &[Shares]) {
        if self.masks == 0 {
            self.own_sums = all_symbols(stores);
        }
        for (sum, mask) in self.own_sums.iter_mut().zip(masks) {
            add(&mut sum.0, mask);
        }
        self.masks += 1;
    }

    /// A helper's sums, unless a mask is missing: then they would be wrong, and perhaps bare.
    pub(crate) fn into_sums(self, repair: &Repair) -> Option<Vec<Shares>> {
        (self.masks == repair.helpers.len()).then_some(self.own_sums)
    }

    pub(crate) fn take_sums(&mut self, helper: DatabaseId, sums: Vec<Shares>) {
        self.helpers_sums.insert(helper, sums);
    }

    /// The lost stores, and any helpers whose sums were wrong.
    pub(crate) fn into_stores(
        self,
        repair: &Repair,
        parts: &Parts,
    ) -> Result<(Vec<Arc<Store>>, Vec<DatabaseId>), Inconsistent> {
        // Where a check is possible, lost messages must not be allowed to skip it.
        if self.helpers_sums.len()
            < repair.helpers.len().clamp(parts.holders_needed(), helpers_for_a_check(parts))
        {
            return Err(Inconsistent);
        }
        let (mut stores, mut culprits) = (Vec::new(), Vec::new());
        for (id, part) in by_part(parts.iter()) {
            let sums = self.helpers_sums.iter().map(|(&helper, sums)| (helper, &sums[id]));
            let (store, wrong) = repair.recover(part, &sums.collect::<Vec<_>>())?;
            stores.push(Arc::new(store));
            culprits.extend(wrong);
        }
        Ok((stores, culprits))
    }
}

/// One to spare for each that may collude.
fn helpers_for_a_check(parts: &Parts) -> usize {
    parts.holders_needed() + parts.least(|part| part.layout.rules.degrees.query).max(1)
}

/// For each part, all that its store has.
pub(super) fn all_symbols(stores: &[Arc<Store>]) -> Vec<Shares> {
    let blocks =
        |store: &Arc<Store>| Shares([&store.model[..], &store.reverser, &store.moments].concat());
    stores.iter().map(blocks).collect()
}

/// Of the model's shares and of the reverser's.
fn lengths(part: &StoredPart) -> [usize; 2] {
    [part.layout.storage_symbols() as usize, part.profile.reverser_symbols as usize]
}

/// The same, each with its degree.
fn blocks(layout: &Layout, [model, reverser]: [usize; 2]) -> [(usize, usize); 2] {
    [(model, layout.rules.stored_degree()), (reverser, layout.rules.read_reverser)]
}
