//! A report on one part of a write: a database's sketch and any balance, under the user's masks.
//!
//! 1. With its write, the user shares the masks. They serve one report only.
//! 2. Every database acknowledges the write.
//! 3. Under a proved bound, the scheduler only now draws the signs. The user shares its proof, and every
//!    database acknowledges that too.
//! 4. Only then does the scheduler draw the coefficients.
//! 5. Each database reports, and the scheduler sees whether the reports pass.

use ndarray::Array2;

use super::balance::Balancer;
use super::challenges::Challenges;
use super::sketch::{Sketcher, degrees};
use crate::field::{Fq, add};
use crate::ids::{Access, DatabaseId};
use crate::protocol::algebra::codeword::Codewords;
use crate::protocol::algebra::sharing::{Dealer, Shares};
use crate::protocol::layout::agreement::Agreement;
use crate::protocol::layout::geometry::Layout;
use crate::protocol::routes::batch::Addition;
use crate::protocol::schemes::stored_part::{SKETCH, StoredPart};
use crate::streams::{Entropy, Purpose};

/// One database's means to report on all writes that follow one agreement.
pub(crate) struct Reporter {
    sketcher: Sketcher,
    balancer: Option<Balancer>,
}

/// For each database of `agreement`. They are empty unless writes are screened.
pub(crate) fn share_masks(
    part: &StoredPart,
    agreement: &Agreement,
    access: Access,
    entropy: &dyn Entropy,
) -> Vec<Shares> {
    let layout = &part.layout;
    let mut masks = vec![Shares::default(); agreement.databases.len()];
    if !layout.is_screened() {
        return masks;
    }
    let key = layout.key(Purpose::ScreenMask).access(access);
    for (index, degree) in degrees(layout, agreement).into_iter().enumerate() {
        let mut dealer = Dealer::new(&agreement.databases, degree + 1, entropy, key.batch(index));
        dealer.deal(&[], Array2::default((0, 1)).view());
        masks.iter_mut().zip(dealer.finish()).for_each(|(own, mask)| own.0.extend(mask.0));
    }
    if part.is_balanced() {
        let mut terms = vec![Fq::ZERO; masks.len() - 1];
        entropy.uniform(key.batch(SKETCH), &mut terms);
        terms.push(-terms.iter().copied().sum::<Fq>());
        masks.iter_mut().zip(terms).for_each(|(own, term)| own.0.push(term));
    }
    masks
}

impl Reporter {
    pub(crate) fn new(
        part: &StoredPart,
        agreement: &Agreement,
        database: DatabaseId,
        challenges: Challenges,
    ) -> Self {
        Self {
            sketcher: Sketcher::new(part, agreement, database, challenges.coefficients),
            balancer: part
                .is_balanced()
                .then(|| Balancer::new(part, agreement, database, challenges)),
        }
    }

    /// On a write that fits its route, with any `bits` of its proof.
    pub(crate) fn report(&self, write: &Addition, bits: &[Fq], masks: &[Fq]) -> Shares {
        let mut report = self.sketcher.sketch(write, bits).to_vec();
        report.extend(self.balancer.as_ref().map(|balancer| balancer.balance(write, bits)));
        add(&mut report, masks);
        Shares(report)
    }
}

/// Whether the sketches of all of a write's databases lie on polynomials of the masks' degrees, and any
/// balances add up to zero.
pub(crate) fn passes(
    layout: &Layout,
    agreement: &Agreement,
    reports: &[(DatabaseId, &Shares)],
) -> bool {
    let has_its_degree = |(index, degree): (usize, usize)| {
        let symbols = reports.iter().map(|(database, report)| (*database, &report[index..=index]));
        Codewords::of_shares(symbols.collect(), degree).first_inconsistent_column().is_none()
    };
    let balance: Fq = reports.iter().filter_map(|(_, report)| report.get(SKETCH)).copied().sum();
    degrees(layout, agreement).into_iter().enumerate().all(has_its_degree) && balance == Fq::ZERO
}
