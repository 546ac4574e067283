//! Rebuilding a lost store without showing anyone a secret.
//!
//! Each helper deals random polynomials that vanish at the lost database's point. Each adds all
//! that it is dealt to its own shares and sends the sum. The sums lie on polynomials that agree
//! with the stored ones at that point, and are uniform otherwise.

use super::codeword::{Codewords, Inconsistent};
use super::layout::{Layout, alpha};
use super::sharing::{Dealer, Shares};
use super::store::Store;
use crate::field::Fq;
use crate::ids::{DatabaseId, Round};
use crate::streams::{Entropy, Purpose};

/// The public terms of one repair.
#[derive(Clone, Debug)]
pub(crate) struct Repair {
    pub round: Round,
    pub lost: DatabaseId,
    /// More than the degree of the storage. Any beyond that let the sums be checked.
    pub helpers: Vec<DatabaseId>,
}

impl Repair {
    /// One helper's masks, for each helper: the model's block, then the reverser's.
    pub(crate) fn masks(
        &self,
        layout: &Layout,
        dealer: DatabaseId,
        entropy: &dyn Entropy,
    ) -> Vec<Shares> {
        let key = layout.key(Purpose::RepairNoise).database(dealer).round(self.round);
        let mut masks = vec![Shares::default(); self.helpers.len()];
        for (index, (symbols, degree)) in blocks(layout).into_iter().enumerate() {
            let key = key.lost(self.lost).attempt(index as u32);
            let mut dealer = Dealer::new(&self.helpers, degree, entropy, key);
            dealer.deal_at(alpha(self.lost), &vec![Fq::ZERO; symbols]);
            for (mask, block) in masks.iter_mut().zip(dealer.finish()) {
                mask.0.extend(block.0);
            }
        }
        masks
    }

    /// Whether there is a helper to spare, so that a wrong sum would show.
    pub(crate) fn is_checked(&self, layout: &Layout) -> bool {
        self.helpers.len() > layout.rules.degrees.storage + 1
    }

    /// The lost store, from the helpers' masked sums, and any helpers whose sums were wrong.
    pub(crate) fn recover(
        &self,
        layout: &Layout,
        sums: &[(DatabaseId, Shares)],
    ) -> Result<(Store, Vec<DatabaseId>), Inconsistent> {
        // Where a check is possible, lost messages must not be allowed to skip it.
        if sums.len() <= layout.rules.degrees.storage + usize::from(self.is_checked(layout)) {
            return Err(Inconsistent);
        }
        let (mut consumed, mut culprits) = (0, Vec::new());
        let [model, reverser] = blocks(layout).map(|(symbols, degree)| {
            let rows = sums.iter().map(|(helper, sum)| (*helper, &sum[consumed..][..symbols]));
            let mut codewords = Codewords::of_shares(rows.collect(), degree);
            consumed += symbols;
            culprits.extend(codewords.correct()?);
            Ok(Shares(codewords.at(alpha(self.lost))))
        });
        Ok((Store { database: self.lost, model: model?, reverser: reverser? }, culprits))
    }
}

/// A helper's shares while masks are added to them.
pub(crate) struct MaskedSum {
    sum: Shares,
    masks: usize,
}

impl MaskedSum {
    pub(crate) fn new(store: &Store) -> Self {
        Self { sum: Shares([&store.model[..], &store.reverser[..]].concat()), masks: 0 }
    }

    pub(crate) fn add(&mut self, mask: &Shares) {
        self.sum.0.iter_mut().zip(mask.iter()).for_each(|(sum, &mask)| *sum += mask);
        self.masks += 1;
    }

    /// The sum, unless a mask is missing: then it would be wrong, and perhaps bare.
    pub(crate) fn finish(self, repair: &Repair) -> Option<Shares> {
        (self.masks == repair.helpers.len()).then_some(self.sum)
    }
}

/// The length and the degree of the model's shares and of the reverser's.
fn blocks(layout: &Layout) -> [(usize, usize); 2] {
    [
        (layout.storage_symbols() as usize, layout.rules.degrees.storage),
        (layout.reverser_symbols() as usize, layout.rules.read_reverser),
    ]
}
