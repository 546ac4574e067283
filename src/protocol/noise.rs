//! Noise for differential privacy, dealt as shares so that nobody sees a sum without it.
//!
//! Each database that is present draws its own part, and shares it like an update: groups of g
//! values, in polynomials U of degree g + Tu - 1. Every database adds shaper * U to those places. No
//! pointer is needed, so the storage keeps its degree if g + Tu - 1 + excused <= X.

use ndarray::Array2;

use super::layout::Layout;
use super::sharing::{Dealer, Shares};
use super::store::{Store, null_shaper};
use crate::field::{Fq, combine};
use crate::ids::{DatabaseId, Round};
use crate::streams::{Entropy, Purpose, StreamKey};

/// The public terms of one attempt at a round's noise.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct NoiseDeal {
    pub round: Round,
    pub attempt: u32,
    /// They are also its recipients. All other databases are excused.
    pub dealers: Vec<DatabaseId>,
}

impl NoiseDeal {
    /// Of no round, for its sizes.
    pub(crate) fn among(dealers: Vec<DatabaseId>) -> Self {
        Self { round: Round::SETUP, attempt: 0, dealers }
    }

    /// Each dealer's part of the variance. Any Tu of them can take off their own noise, and all of it is left.
    pub(crate) fn share_of_variance(&self, layout: &Layout) -> f64 {
        ((self.dealers.len() - layout.rules.degrees.update) as f64).recip()
    }

    pub(crate) fn key(&self, layout: &Layout, purpose: Purpose, dealer: DatabaseId) -> StreamKey {
        layout.key(purpose).database(dealer).round(self.round).attempt(self.attempt)
    }

    /// For each recipient, shares of `noise`, which has a row for each submodel in stored order.
    pub(crate) fn share(
        &self,
        layout: &Layout,
        dealer: DatabaseId,
        noise: &[Vec<Fq>],
        entropy: &dyn Entropy,
    ) -> Vec<Shares> {
        let key = self.key(layout, Purpose::NoiseSharing, dealer);
        let mut dealer = Dealer::new(&self.dealers, layout.rules.degrees.update, entropy, key);
        for points in Vec::from_iter(0..layout.period).chunks(self.group(layout)) {
            let mut secrets = Vec::with_capacity(points.len() * layout.submodels * layout.periods);
            for &point in points {
                noise
                    .iter()
                    .for_each(|row| secrets.extend(row[point..].iter().step_by(layout.period)));
            }
            let secrets =
                Array2::from_shape_vec((points.len(), layout.submodels * layout.periods), secrets);
            dealer.deal(
                &layout.points(points.iter().copied()),
                secrets.expect("the rows are whole").view(),
            );
        }
        dealer.finish()
    }

    /// Adds the sum of all dealers' `shares` to `store`.
    pub(super) fn add(&self, layout: &Layout, shares: &[Fq], store: &mut Store) {
        let shaper = null_shaper(layout, &self.dealers, store.database);
        let at_one_point = layout.submodels * layout.periods;
        for (point, stored) in store.model.0.chunks_mut(at_one_point).enumerate() {
            let own = &shares[point / self.group(layout) * at_one_point..][..at_one_point];
            combine(stored, &[shaper(layout.point(point))], &[own]);
        }
    }

    /// The symbols from one dealer to one recipient.
    pub(crate) fn symbols(&self, layout: &Layout) -> u128 {
        layout.period.div_ceil(self.group(layout)) as u128
            * layout.submodels as u128
            * layout.periods as u128
    }

    fn group(&self, layout: &Layout) -> usize {
        let (rules, excused) = (layout.rules, layout.rules.databases - self.dealers.len());
        layout.period.min(rules.degrees.storage + 1 - rules.degrees.update - excused)
    }
}
